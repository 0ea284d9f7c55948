//! Size buckets, slabs and decommit.

use std::thread;

use eventwire::pool::{SlabPool, SlicePool, decommit};
use fastrand::Rng;

#[test]
fn each_length_gets_the_next_power_of_two_up_to_the_maximum() {
    let pool = SlicePool::<u16>::new(100);
    let capacities = [0, 1, 3, 64, 65, 1000].map(|len| pool.get(len).capacity());
    assert_eq!(capacities, [1, 1, 4, 64, 65, 1000]);
    assert_eq!((pool.stats().idle, pool.stats().in_use), (3, 0));
}

#[test]
fn a_vector_comes_back_empty_and_foreign_or_grown_ones_are_ignored() {
    let pool = SlicePool::<u8>::new(64);
    pool.get(8).extend([7; 8]);
    assert_eq!((pool.get(5).len(), pool.stats().hits), (0, 1));
    pool.get(8).extend([7; 9]);
    [0, 12, 128].into_iter().for_each(|capacity| pool.put(Vec::with_capacity(capacity)));
    assert_eq!(pool.stats().idle, 0);
    pool.put(vec![1; 32]);
    assert_eq!((pool.stats().idle, pool.get(32).len()), (1, 0));
}

#[test]
fn items_of_no_size_work() {
    assert_eq!(SlicePool::new(8).get_filled(5, ()).len(), 5);
    assert_eq!(SlabPool::<()>::new(8).get(100).len(), 100);
}

#[test]
fn a_slab_goes_back_as_soon_as_its_last_slice_is_dropped() {
    let pool = SlabPool::<u8>::new(10);
    let mut carver = pool.carver();
    let [first, second, third] = [4, 4, 4].map(|len| carver.get(len));
    drop(first);
    assert_eq!(pool.stats().in_use, 2);
    thread::spawn(move || drop(second)).join().unwrap();
    assert_eq!((pool.stats().in_use, pool.stats().idle), (1, 1));
    drop((carver, third));
    assert_eq!((pool.stats().in_use, pool.stats().idle), (0, 2));
}

#[test]
fn slices_that_come_and_go_stay_in_one_slab_and_start_clean() {
    let pool = SlabPool::<u8>::new(10);
    let mut carver = pool.carver();
    for _ in 0..100 {
        let mut slice = carver.get(3);
        assert_eq!(*slice, [0; 3]);
        slice.fill(9);
    }
    assert_eq!((pool.stats().misses, pool.stats().hits), (1, 0));
}

#[test]
fn slices_never_overlap_among_many_threads() {
    let pool = SlabPool::<u32>::new(64);
    let arena = pool.arena();
    let work = |seed: u32| {
        let (rng, mut held, mut lent) = (&mut Rng::with_seed(seed.into()), Vec::new(), Vec::new());
        for mark in seed * 10_000..seed * 10_000 + 3000 {
            let (mut own, borrowed) = (pool.get(rng.usize(..80)), arena.get(rng.usize(..80)));
            assert!(own.iter().chain(&*borrowed).all(|item| *item == 0));
            own.fill(mark);
            borrowed.fill(mark);
            held.push((mark, own));
            lent.push((mark, borrowed));
            if rng.bool() {
                let (mark, own) = held.swap_remove(rng.usize(..held.len()));
                assert!(own.iter().all(|item| *item == mark));
            }
        }
        assert!(lent.iter().all(|(mark, items)| items.iter().all(|item| item == mark)));
    };
    thread::scope(|scope| (1..4).for_each(|seed| drop(scope.spawn(move || work(seed)))));
    drop(arena);
    pool.clear();
    assert_eq!((pool.stats().in_use, pool.stats().idle), (0, 0));
}

#[test]
fn decommit_touches_only_the_whole_pages_inside_its_range() {
    let rng = &mut Rng::with_seed(7);
    let mut buffer = vec![0; 1 << 19];
    for len in [0, 1, 4095, 4096, 8191, 200_000, 300_001] {
        buffer.fill(0xa5);
        let start = rng.usize(1..100_000);
        let released = decommit(&mut buffer[start..start + len]);
        let changed: Vec<_> = (0..buffer.len()).filter(|at| buffer[*at] != 0xa5).collect();
        assert!(changed.iter().all(|at| (start..start + len).contains(at)));
        assert_eq!((changed.len(), released % 4096), (released, 0));
        assert!(released > 0 || len < 200_000 || !cfg!(target_os = "linux"));
    }
}
