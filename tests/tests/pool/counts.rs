//! The sizes of pools, and resetting their counts.

use std::thread;

use eventwire::buffer::{ChunkPool, RopeBuilder};
use eventwire::pool::{BoundedPool, PoolStats, SlabPool, SlicePool, stats_by_pool};
use eventwire::prelude::*;

use crate::churn;

fn counts(stats: PoolStats) -> [u64; 4] {
    [stats.hits, stats.misses, stats.idle, stats.in_use]
}

#[test]
fn a_pool_tells_its_limit_and_how_many_values_it_has() {
    let pool = Pool::<String>::builder().max_idle(4).build();
    churn(&pool, 10);
    let _held = pool.get();
    assert_eq!((pool.max_idle(), pool.stats().size(), pool.stats().idle), (4, 4, 3));
    assert_eq!(Pool::<String>::new().max_idle(), 1024);

    let options = BoundedPool::builder(5, || "7".parse::<u8>()).initial_size(2).max_idle(3);
    let bounded = options.build_blocking().unwrap();
    let _held = bounded.get_blocking().unwrap();
    assert_eq!((bounded.max_size(), bounded.stats().size()), (5, 2));
}

#[test]
fn a_reset_restarts_hits_and_misses_and_keeps_what_is_idle_and_in_use() {
    let pool = Pool::<String>::builder().name("reset counts").build();
    churn(&pool, 3);
    let held = pool.get();
    assert_eq!([pool.reset_stats(), pool.stats()].map(counts), [[1, 3, 2, 1], [0, 0, 2, 1]]);
    churn(&pool, 3);
    drop(held);
    assert_eq!(counts(pool.stats()), [2, 1, 4, 0]);
    assert!(stats_by_pool().contains(&("reset counts".into(), pool.stats())));
    assert_eq!([pool.reset_stats(), pool.stats()].map(counts), [[2, 1, 4, 0], [0, 0, 4, 0]]);
}

#[test]
fn every_kind_of_pool_resets_its_counts() {
    let bounded = BoundedPool::builder(1, || "7".parse::<u8>()).build_blocking().unwrap();
    let (slices, slabs, chunks) =
        (SlicePool::<u8>::new(64), SlabPool::<u8>::new(4), ChunkPool::new(8));
    for _ in 0..3 {
        drop((bounded.get_blocking().unwrap(), slices.get(4), slices.get(64), slabs.get(4)));
        RopeBuilder::with_pool(&chunks).write_text("text");
    }
    let before =
        [bounded.reset_stats(), slices.reset_stats(), slabs.reset_stats(), chunks.reset_stats()];
    assert_eq!(before.map(counts), [[2, 1, 1, 0], [4, 2, 2, 0], [2, 1, 1, 0], [2, 1, 1, 0]]);
    let after = [bounded.stats(), slices.stats(), slabs.stats(), chunks.stats()];
    assert_eq!(after.map(counts), [[0, 0, 1, 0], [0, 0, 2, 0], [0, 0, 1, 0], [0, 0, 1, 0]]);
}

#[test]
fn each_get_is_reported_by_one_reset_while_threads_get_and_reset() {
    let pool = Pool::<String>::new();
    let gets = |stats: PoolStats| stats.hits + stats.misses;
    let work = || {
        let round = |_| {
            churn(&pool, 10);
            gets(pool.reset_stats())
        };
        (0..1000).map(round).sum::<u64>()
    };
    let reported: u64 = thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(work)).map(|worker| worker.join().unwrap()).iter().sum()
    });
    assert_eq!(reported + gets(pool.stats()), 30_000);
}
