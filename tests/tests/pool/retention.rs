//! How much a pool keeps, and for how long.

use eventwire::prelude::*;
use fastrand::Rng;

use crate::{Census, churn};

#[test]
fn a_pool_keeps_exactly_its_capacity() {
    for capacity in [0, 1, 2, 3, 17, 100, 1024, 5000] {
        let census = Census::default();
        let pool = census.pool().max_idle(capacity).build();
        churn(&pool, capacity + 50);
        assert_eq!((census.alive(), pool.stats().idle), (capacity, capacity as u64));
        churn(&pool, capacity);
        assert_eq!(pool.stats().hits, capacity as u64);
    }
}

#[test]
fn a_vast_capacity_reserves_nothing_and_drops_without_recursion() {
    let census = Census::default();
    let pool = census.pool().max_idle(usize::MAX).build();
    churn(&pool, 300_000);
    assert_eq!(census.alive(), 300_000);
    drop(pool);
    assert_eq!(census.alive(), 0);
}

#[test]
fn what_goes_unused_for_two_collections_is_freed() {
    let census = Census::default();
    let pool = census.pool().build();
    churn(&pool, 100);
    pool.collect();
    assert_eq!(census.alive(), 100);
    churn(&pool, 3);
    pool.collect();
    assert_eq!(census.alive(), 3);
    pool.collect();
    assert_eq!((census.alive(), pool.stats().misses), (0, 100));
}

#[test]
fn a_rule_on_the_generations_runs_collections() {
    let census = Census::default();
    let pool =
        census.pool().collect_when(|young, old| young >= 10 || (old > 0 && young >= 2)).build();
    churn(&pool, 10);
    assert_eq!(census.alive(), 10);
    churn(&pool, 2);
    assert_eq!(census.alive(), 2);
}

#[test]
fn a_cleared_pool_fills_again_and_a_disposed_one_does_not() {
    let census = Census::default();
    let pool = census.pool().build();
    churn(&pool, 50);
    pool.clear();
    assert_eq!(census.alive(), 0);
    churn(&pool, 5);
    let straggler = pool.get();
    assert_eq!(census.alive(), 5);
    pool.dispose();
    drop(straggler);
    churn(&pool, 50);
    assert_eq!(census.alive(), 0);
}

#[test]
fn one_huge_use_is_let_go_at_once() {
    let pool = Pool::<Vec<u8>>::new();
    pool.get().reserve(256 << 20);
    assert_eq!(pool.get().capacity(), 0);
}

#[test]
fn a_large_value_stays_while_it_is_needed_and_goes_after_small_uses() {
    #[derive(Reset, Default)]
    struct Request {
        body: Box<(String, u8)>,
    }

    let capacity_after = |pool: &Pool<Request>, uses: usize, len: usize| {
        (0..uses).for_each(|_| pool.get().body.0.push_str(&"x".repeat(len)));
        pool.get().body.0.capacity()
    };
    let pool = Pool::new();
    assert!(capacity_after(&pool, 200, 1 << 20) >= 1 << 20);
    assert_eq!(pool.stats().misses, 1);
    assert!(capacity_after(&pool, 64, 10) < 100);

    let keeping = Pool::builder().keep_large().build();
    capacity_after(&keeping, 1, 1 << 20);
    assert!(capacity_after(&keeping, 200, 10) >= 1 << 20);
}

#[test]
fn a_value_that_was_made_large_is_kept_however_little_is_used() {
    let pool = Pool::builder().create(|| Vec::<u8>::with_capacity(1 << 20)).build();
    (0..200).for_each(|_| pool.get().push(1));
    assert_eq!(pool.stats().misses, 1);
}

#[test]
fn random_use_keeps_the_statistics_and_the_capacity_exact() {
    let rng = &mut Rng::with_seed(6);
    for capacity in [0, 1, 5, 40, 300] {
        let census = Census::default();
        let (pool, mut held) = (census.pool().max_idle(capacity).build(), Vec::new());
        let mut shard = pool.shard();
        for _ in 0..3000 {
            match rng.u8(..40) {
                0 => pool.collect(),
                1 if rng.u8(..8) == 0 => pool.clear(),
                2 => drop(held.pop().map(Pooled::detach)),
                3 => pool.put(census.0.clone()),
                4 => shard = pool.shard(),
                5..10 => held.push(shard.get()),
                10..16 => held.pop().into_iter().for_each(|value| shard.put(value)),
                16..28 => held.extend((0..rng.u8(..30)).map(|_| pool.get())),
                _ => held.truncate(rng.usize(..=held.len())),
            }
            let idle = census.alive() - held.len();
            assert!(idle <= capacity);
            assert_eq!((pool.stats().idle, pool.stats().in_use), (idle as u64, held.len() as u64));
        }
    }
}

#[test]
fn a_value_with_its_own_reset_is_let_go_once_it_is_measured() {
    use eventwire::reset::Footprint;

    let builder = Pool::builder_with(Vec::<u8>::new, Vec::clear);
    let pool =
        builder.footprint(|bytes| Footprint::of::<u8>(bytes.len(), bytes.capacity())).build();
    pool.get().push(1);
    assert_eq!((pool.get().len(), pool.stats().hits), (0, 1));
    pool.get().reserve(256 << 20);
    assert_eq!(pool.get().capacity(), 0);
}
