//! A pool's tiers. Loom also fails a model in which two threads reach one tier at once.

use loom::sync::Arc;

use crate::cache::{Cache, Prefetch, ThreadSlot};
use crate::support::shim::with_revoked_fence;
use crate::{model, spawn};

impl Prefetch for u8 {
    fn prefetch(&self) {}
    fn set_follower(&mut self, _: &Self) {}
    fn prefetch_follower(&mut self) {}
}

/// Each model gives each index to one thread.
#[expect(unsafe_code, reason = "the models hand out thread slots themselves")]
fn thread_slot(index: usize) -> ThreadSlot<'static> {
    // SAFETY: see above.
    unsafe { ThreadSlot::new(index) }
}

fn push(cache: &Cache<u8, ()>, thread_slot: ThreadSlot<'_>, item: u8) -> Vec<u8> {
    cache.push(thread_slot, item).err().into_iter().collect()
}

fn pop(cache: &Cache<u8, ()>, thread_slot: ThreadSlot<'_>) -> Vec<u8> {
    cache.pop(thread_slot).into_iter().collect()
}

fn sorted(parts: &[Vec<u8>]) -> Vec<u8> {
    let mut all = parts.concat();
    all.sort_unstable();
    all
}

#[test]
fn a_value_goes_to_its_holder_or_to_a_visitor_and_never_to_both() {
    model(|| {
        let cache = Arc::new(Cache::new(4, [(); 1]));
        assert_eq!(push(&cache, thread_slot(0), 1), []);
        let holder = spawn(&cache, |cache| {
            let popped = cache.tier(thread_slot(0)).and_then(|mut tier| tier.pop());
            [popped.into_iter().collect(), push(cache, thread_slot(0), 2)].concat()
        });
        let cleared = cache.clear(ThreadSlot::NONE);
        assert_eq!(
            sorted(&[cleared, holder.join().unwrap(), cache.clear(ThreadSlot::NONE)]),
            [1, 2]
        );
    });
}

#[test]
fn nothing_stays_in_a_cache_that_closes_under_a_return() {
    for index in [0, usize::MAX] {
        model(move || {
            let cache = Arc::new(Cache::new(2, [(); 1]));
            let returner = spawn(&cache, move |cache| {
                [push(cache, thread_slot(index), 1), push(cache, thread_slot(index), 2)].concat()
            });
            let closed = cache.close(ThreadSlot::NONE);
            assert_eq!(sorted(&[closed, returner.join().unwrap()]), [1, 2]);
        });
    }
}

#[test]
fn nothing_stays_in_a_cache_that_closes_under_a_collection() {
    model(|| {
        let cache = Arc::new(Cache::new(2, [(); 1]));
        assert_eq!([push(&cache, thread_slot(0), 1), push(&cache, thread_slot(0), 2)].concat(), []);
        let collector = spawn(&cache, |cache| cache.collect(ThreadSlot::NONE));
        let closed = cache.close(ThreadSlot::NONE);
        assert_eq!(sorted(&[closed, collector.join().unwrap()]), [1, 2]);
    });
}

#[test]
fn two_threads_never_keep_more_than_the_capacity_between_them() {
    model(|| {
        let cache = Arc::new(Cache::new(2, [(); 2]));
        let other =
            spawn(&cache, |cache| [3, 4].map(|item| push(cache, thread_slot(1), item)).concat());
        let refused = [1, 2].map(|item| push(&cache, thread_slot(0), item)).concat();
        let refused = [refused, other.join().unwrap()].concat();
        assert_eq!(refused.len(), 2);
        assert_eq!(sorted(&[refused, cache.clear(ThreadSlot::NONE)]), [1, 2, 3, 4]);
    });
}

#[test]
fn a_refill_under_a_collection_loses_no_value_and_no_room() {
    model(|| {
        let cache = Arc::new(Cache::new(4, [(); 2]));
        // The second thread's values go to the shared tier as one batch, and the first has a lease.
        assert_eq!([1, 2].map(|item| push(&cache, thread_slot(1), item)).concat(), []);
        assert_eq!(cache.vacate(thread_slot(1)), []);
        assert_eq!(push(&cache, thread_slot(0), 3), []);
        assert_eq!(pop(&cache, thread_slot(0)), [3]);

        let getter = spawn(&cache, |cache| pop(cache, thread_slot(0)));
        let collected = cache.collect(ThreadSlot::NONE);
        assert_eq!(
            sorted(&[collected, getter.join().unwrap(), cache.clear(ThreadSlot::NONE)]),
            [1, 2]
        );
        assert_eq!([1, 2, 3, 4, 5].map(|item| push(&cache, ThreadSlot::NONE, item)).concat(), [5]);
    });
}

#[test]
fn a_tier_that_is_missed_for_want_of_the_fence_is_freed_by_its_holder() {
    model(|| {
        let cache = Arc::new(with_revoked_fence(|| Cache::new(4, [(); 1])));
        assert_eq!(push(&cache, thread_slot(0), 1), []);
        let holder = spawn(&cache, |cache| {
            let (refused, missed) =
                (push(cache, thread_slot(0), 2), cache.free_missed(thread_slot(0)));
            [refused, missed, push(cache, thread_slot(0), 3)].concat()
        });
        let freed = [cache.clear(ThreadSlot::NONE), cache.close(ThreadSlot::NONE)].concat();
        let held = holder.join().unwrap();
        assert_eq!(sorted(&[freed, held, cache.free_missed(thread_slot(0))]), [1, 2, 3]);
    });
}

#[test]
fn nothing_stays_with_a_thread_that_ends_while_the_fence_is_refused() {
    model(|| {
        let cache = Arc::new(with_revoked_fence(|| Cache::new(4, [(); 1])));
        assert_eq!(push(&cache, thread_slot(0), 1), []);
        let holder = spawn(&cache, |cache| cache.vacate(thread_slot(0)));
        let closed = cache.close(ThreadSlot::NONE);
        assert_eq!(sorted(&[closed, holder.join().unwrap()]), [1]);
    });
}
