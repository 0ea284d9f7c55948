//! Values and callers that try the `unsafe` code.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock};
use std::{mem, thread};

use eventwire::pool::{SlabPool, decommit_spare};
use eventwire::prelude::*;

use crate::{Census, churn};

#[test]
fn a_destructor_may_use_its_own_pool_and_then_panic() {
    struct Value {
        armed: bool,
    }

    impl Drop for Value {
        fn drop(&mut self) {
            if self.armed {
                POOL.clear();
                drop(POOL.get());
                panic!("the destructor panics");
            }
        }
    }

    static POOL: Pool<Value> = Pool::lazy(|| Pool::builder_with(|| Value { armed: false }, |_| {}));
    POOL.get().armed = true;
    assert!(catch_unwind(|| POOL.clear()).is_err());
    assert!(!POOL.get().armed);
    POOL.assert_all_returned();
}

#[test]
fn a_thread_local_may_borrow_while_its_thread_ends() {
    struct Last(Pool<Arc<()>>);

    impl Drop for Last {
        fn drop(&mut self) {
            churn(&self.0, 3);
            self.0.shard().with(|_| {});
            self.0.collect();
        }
    }

    thread_local!(static LAST: RefCell<Option<Last>> = RefCell::default());

    let census = Census::default();
    let pool = census.pool().build();
    // The thread takes its seat before the local, after it, or only in its destructor.
    for (before, after) in [(2, 0), (0, 2), (0, 0)] {
        let pool = pool.clone();
        let work = move || {
            churn(&pool, before);
            LAST.set(Some(Last(pool.clone())));
            churn(&pool, after);
        };
        thread::spawn(work).join().unwrap();
    }
    pool.assert_all_returned();
    pool.clear();
    assert_eq!(census.alive(), 0);
}

#[test]
fn the_values_of_a_forgotten_shard_can_still_be_freed() {
    let census = Census::default();
    let pool = census.pool().build();
    let mut shard = pool.shard();
    shard.with(|_| {});
    mem::forget(shard);
    assert_eq!(census.alive(), 1);
    drop(pool);
    assert_eq!(census.alive(), 0);
}

#[test]
fn slices_of_aligned_items_are_aligned_and_outlive_their_pool() {
    #[derive(Clone, Copy, Default)]
    #[repr(align(256))]
    struct Wide(u8);

    for slab_len in [0, 1, 4] {
        let pool = SlabPool::<Wide>::new(slab_len);
        let (mut slices, arena) = ([0, 1, 3, 9].map(|len| pool.get(len)), pool.arena());
        assert!(catch_unwind(AssertUnwindSafe(|| arena.get(usize::MAX).len())).is_err());
        drop(pool);
        for slice in &mut slices {
            let lent = arena.get(slice.len());
            assert!(slice.as_ptr().is_aligned() && lent.as_ptr().is_aligned());
            assert!(slice.iter().chain(&*lent).all(|item| item.0 == 0));
            slice.fill(Wide(9));
            lent.fill(Wide(9));
        }
    }
}

#[test]
fn a_default_may_use_its_own_slab_pool_and_may_panic() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    struct Item(u8);

    impl Default for Item {
        fn default() -> Self {
            match TRICK.take() {
                1 => POOL.get(2).fill(Self(9)),
                2 => panic!("the default panics"),
                _ => {}
            }
            Self(0)
        }
    }

    thread_local!(static TRICK: Cell<u8> = const { Cell::new(0) });
    static POOL: LazyLock<SlabPool<Item>> = LazyLock::new(|| SlabPool::new(8));

    let mut held = POOL.get(2);
    held.fill(Item(5));
    TRICK.set(1);
    assert_eq!(*POOL.get(2), [Item(0); 2]);
    TRICK.set(2);
    assert!(catch_unwind(|| POOL.get(2).len()).is_err());
    assert_eq!((&*POOL.get(8), &*held), (&[Item(0); 8][..], &[Item(5); 2][..]));
}

#[test]
fn the_range_of_a_leaked_slice_is_never_carved_again() {
    let pool = SlabPool::<u8>::new(10);
    let mut carver = pool.carver();
    let leaked = &mut Box::leak(Box::new(carver.get(4)))[..];
    leaked.fill(5);
    (0..20).for_each(|_| carver.get(4).fill(9));
    drop((carver, pool));
    assert_eq!(leaked, [5; 4]);
}

#[test]
fn decommitting_spare_room_keeps_items_of_any_size() {
    assert_eq!(decommit_spare(&mut vec![(); 3]), 0);
    let mut items = vec![[7_u8; 4099]; 64];
    items.truncate(3);
    decommit_spare(&mut items);
    assert_eq!(items, [[7; 4099]; 3]);
}

/// Not a pinned compiler message: that one quotes `std`, in words that depend on whether its source is installed.
#[test]
fn a_pool_crosses_threads_only_if_its_values_do() {
    use eventwire::pool::{Pool, PoolShard, Pooled};

    // The inherent constant hides the trait's wherever its bound holds.
    struct Probe<T>(std::marker::PhantomData<T>);
    impl<T: Send> Probe<T> {
        const SEND: bool = true;
    }
    trait Otherwise {
        const SEND: bool = false;
    }
    impl<T> Otherwise for Probe<T> {}

    type Local = std::rc::Rc<u8>;
    assert_eq!(
        [Probe::<Pool<u8>>::SEND, Probe::<PoolShard<u8>>::SEND, Probe::<Pooled<u8>>::SEND],
        [true; 3]
    );
    assert_eq!(
        [Probe::<Pool<Local>>::SEND, Probe::<PoolShard<Local>>::SEND, Probe::<Pooled<Local>>::SEND],
        [false; 3]
    );
}
