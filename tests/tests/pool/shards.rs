//! The locality hint, and what is built on it.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use eventwire::shard::{Sharded, ShardedCounter, locality_hint, with_scrambled_locality};

#[test]
fn scrambled_hints_vary_in_index_and_bound_and_stay_valid() {
    let hints: Vec<_> = with_scrambled_locality(1, || (0..1000).map(|_| locality_hint()).collect());
    assert!(hints.iter().all(|hint| hint.index() < hint.bound()));
    let bounds: HashSet<_> = hints.iter().map(|hint| hint.bound()).collect();
    assert!(bounds.contains(&1) && bounds.iter().any(|bound| *bound > 256));
    assert!(hints.iter().map(|hint| hint.index()).collect::<HashSet<_>>().len() > 50);
}

#[test]
fn a_counter_loses_nothing_while_it_is_taken_from_whatever_the_hints() {
    let count = || {
        let (counter, mut taken) = (ShardedCounter::new(), 0);
        thread::scope(|scope| {
            (0..4).for_each(|_| drop(scope.spawn(|| (0..20_000).for_each(|_| counter.add(2)))));
            (0..100).for_each(|_| taken += counter.take());
        });
        taken + counter.sum()
    };
    assert_eq!([count(), with_scrambled_locality(2, count)], [160_000; 2]);
}

#[test]
fn shards_lie_on_separate_cache_lines_and_are_all_visited() {
    let mut sharded = Sharded::<AtomicU64>::default();
    with_scrambled_locality(3, || {
        (0..500).for_each(|_| _ = sharded.local().fetch_add(1, Ordering::Relaxed));
    });
    let lines: HashSet<_> = sharded.iter().map(|shard| shard.as_ptr().addr() / 64).collect();
    assert_eq!(lines.len(), sharded.iter_mut().len());
    assert_eq!(sharded.into_vec().into_iter().map(AtomicU64::into_inner).sum::<u64>(), 500);
}
