//! Pools among threads that come and go.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier, mpsc};
use std::thread;

use eventwire::prelude::*;

use crate::{Census, churn};

#[test]
fn thousands_of_short_lived_threads_reuse_a_few_values() {
    let census = Census::default();
    let (pool, (sender, receiver)) = (census.pool().build(), mpsc::channel());
    for _ in 0..2000 {
        let (pool, sender) = (pool.clone(), sender.clone());
        let work = move || {
            churn(&pool, 2);
            sender.send(pool.get()).unwrap();
        };
        thread::spawn(work).join().unwrap();
        drop(receiver.recv().unwrap());
    }
    let stats = pool.stats();
    assert!(stats.misses < 150 && stats.hits + stats.misses == 6000, "{stats:?}");
    assert_eq!(census.alive() as u64, stats.idle);
}

#[test]
fn the_tier_of_a_sleeping_thread_is_reached_by_every_way_of_freeing() {
    let ways: [fn(Pool<Arc<()>>) -> Option<Pool<Arc<()>>>; 3] = [
        |pool| Some(pool).inspect(Pool::clear),
        |pool| Some(pool).inspect(Pool::collect).inspect(Pool::collect),
        |_dropped| None,
    ];
    for free in ways {
        let (census, step) = (Census::default(), Barrier::new(2));
        let pool = census.pool().build();
        thread::scope(|scope| {
            let (theirs, step) = (pool.clone(), &step);
            scope.spawn(move || {
                churn(&{ theirs }, 5);
                step.wait();
                step.wait();
            });
            step.wait();
            let (before, _kept) = (census.alive(), free(pool));
            let after = census.alive();
            step.wait();
            assert_eq!((before, after), (5, 0));
        });
    }
}

#[test]
fn a_value_may_be_dropped_by_a_thread_local_or_after_its_pool() {
    thread_local!(static HELD: RefCell<Vec<Pooled<Arc<()>>>> = RefCell::default());

    let census = Census::default();
    let pool = census.pool().build();
    // The order of a thread's destructors follows the order of first use, so both are tried.
    for local_first in [false, true] {
        let pool = pool.clone();
        let work = move || {
            if local_first {
                HELD.take();
            }
            churn(&pool, 2);
            HELD.with_borrow_mut(|held| held.push(pool.get()));
        };
        thread::spawn(work).join().unwrap();
    }
    assert_eq!((pool.stats().in_use, pool.stats().idle, census.alive()), (0, 2, 2));
    let orphan = pool.get();
    drop(pool);
    assert_eq!(census.alive(), 1);
    drop(orphan);
    assert_eq!(census.alive(), 0);
}

#[test]
fn more_threads_than_tiers_share_one_capacity() {
    let (census, all_hold) = (Census::default(), Barrier::new(600));
    let pool = census.pool().max_idle(64).build();
    thread::scope(|scope| {
        for _ in 0..600 {
            scope.spawn(|| {
                let value = pool.get();
                all_hold.wait();
                drop(value);
                all_hold.wait();
                assert!((32..=64).contains(&census.alive()));
            });
        }
    });
}

#[test]
fn no_value_is_lent_twice_while_another_thread_collects() {
    let (pool, done) = (Pool::<Vec<usize>>::builder().max_idle(32).build(), AtomicBool::new(false));
    let work = |id: usize| {
        for round in 0..20_000 {
            let mut values: Vec<_> = (0..=round % 12).map(|_| pool.get()).collect();
            values.iter_mut().for_each(|value| value.push(id));
            assert!(values.iter().all(|value| **value == [id]));
        }
    };
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                pool.collect();
                thread::yield_now();
            }
        });
        let outcomes =
            [1, 2, 3].map(|id| scope.spawn(move || work(id))).map(thread::ScopedJoinHandle::join);
        done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    pool.assert_all_returned();
}

#[test]
fn returns_that_race_the_end_of_the_pool_leak_nothing() {
    for _ in 0..300 {
        let (census, start) = (Census::default(), Barrier::new(2));
        let pool = census.pool().max_idle(40).build();
        let values: Vec<_> = (0..40).map(|_| pool.get()).collect();
        thread::scope(|scope| {
            let returner = scope.spawn(|| {
                start.wait();
                drop(values);
            });
            start.wait();
            drop(pool);
            // The scope alone would not wait for the thread-local destructor that empties its tier.
            returner.join().unwrap();
        });
        assert_eq!(census.alive(), 0);
    }
}

#[test]
fn values_that_one_thread_gets_and_another_drops_are_reused_and_counted_exactly() {
    let pool = Pool::<Vec<u8>>::new();
    let ((fill, filled), (done, was_done)) = (mpsc::channel::<Vec<_>>(), mpsc::channel());
    thread::scope(|scope| {
        scope.spawn(move || filled.iter().map(drop).for_each(|()| done.send(()).unwrap()));
        for _ in 0..200 {
            let mut batch: Vec<_> = (0..100).map(|_| pool.get()).collect();
            assert!(batch.iter().all(|value| value.is_empty()));
            batch.iter_mut().for_each(|value| value.push(1));
            // Those that go back have a note of these, which are freed first.
            batch.drain(98..).for_each(|value| drop(Pooled::detach(value)));
            fill.send(batch).unwrap();
            was_done.recv().unwrap();
        }
        let stats = pool.stats();
        assert_eq!((stats.hits + stats.misses, stats.in_use), (20_000, 0));
        // One batch and the other thread's tier are all that is ever needed.
        assert!(stats.idle == stats.misses - 400 && stats.idle <= 100 + 128, "{stats:?}");
        drop(fill);
    });
}
