//! The pool of costly resources.

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use eventwire::pool::{Bounded, BoundedPool, PoolBuilder, PoolError};
use eventwire::time::Clock;
use eventwire_tests::{Latch, Log, Task, eventually, with_watchdog};
use futures::FutureExt;

use crate::Census;

const SECOND: Duration = Duration::from_secs(1);

/// A pool of the numbers from 0 upward.
fn numbers(max_size: usize) -> PoolBuilder<usize, Bounded<usize, Infallible>> {
    let next = AtomicUsize::new(0);
    BoundedPool::builder(max_size, move || Ok(next.fetch_add(1, Ordering::Relaxed)))
}

fn counted(census: &Census, max_size: usize) -> PoolBuilder<Arc<()>, Bounded<Arc<()>, ()>> {
    let origin = Arc::downgrade(&census.0);
    BoundedPool::builder(max_size, move || origin.upgrade().ok_or(()))
}

#[test]
fn waiters_are_served_in_turn_and_nobody_jumps_the_line() {
    let pool = numbers(1).build_blocking().unwrap();
    let held = pool.try_get_blocking().unwrap();
    let [mut first, mut second] = [(); 2].map(|()| Task::waiting(pool.get()));
    drop(held);
    assert_eq!(pool.try_get_blocking(), Err(PoolError::Busy));
    second.assert_waiting();
    drop(first.finish());
    assert_eq!(*second.finish().unwrap(), 0);
}

#[test]
fn a_woken_waiter_that_is_dropped_passes_its_turn_on() {
    let pool = numbers(1).build_blocking().unwrap();
    let held = pool.try_get_blocking().unwrap();
    let [first, mut second] = [(); 2].map(|()| Task::waiting(pool.get()));
    drop(held);
    drop(first);
    assert_eq!(*second.finish().unwrap(), 0);
}

#[test]
fn close_wakes_the_waiters_and_drops_values_as_they_come_back() {
    let census = Census::default();
    let pool = counted(&census, 1).build_blocking().unwrap();
    let held = pool.try_get_blocking().unwrap();
    let mut waiter = Task::waiting(pool.get());
    pool.close();
    assert_eq!(
        (waiter.finish(), pool.try_get_blocking()),
        (Err(PoolError::Closed), Err(PoolError::Closed))
    );
    drop(held);
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_get_times_out_on_its_clock_or_in_real_time() {
    let (pool, clock) = (numbers(1).build_blocking().unwrap(), Clock::manual());
    let held = pool.try_get_blocking().unwrap();
    let mut waiter = Task::waiting(clock.enter(|| pool.get_timeout(SECOND)));
    clock.advance(SECOND / 2);
    waiter.assert_waiting();
    clock.advance(SECOND / 2);
    assert_eq!(waiter.finish(), Err(PoolError::TimedOut));
    assert_eq!(pool.get_timeout_blocking(SECOND / 1000), Err(PoolError::TimedOut));
    drop(held);
    assert!(pool.get_timeout_blocking(Duration::ZERO).is_ok());
    assert!(pool.get_timeout(Duration::MAX).now_or_never().unwrap().is_ok());
}

#[test]
fn a_failed_cancelled_or_panicking_factory_frees_its_place() {
    let (latch, calls) = (Latch::default(), AtomicUsize::new(0));
    let factory = move || {
        let (call, never) = (calls.fetch_add(1, Ordering::Relaxed), latch.wait());
        async move {
            match call {
                0 => return Err("refused"),
                1 => never.await,
                2 => panic!("the factory panics"),
                _ => {}
            }
            Ok(call)
        }
    };
    let pool = BoundedPool::builder_async(1, factory).build_blocking().unwrap();
    let error = pool.get_blocking().unwrap_err();
    assert_eq!(error.to_string(), "cannot create a value for the pool: refused");
    drop(Task::waiting(pool.try_get()));
    assert!(catch_unwind(AssertUnwindSafe(|| pool.try_get_blocking())).is_err());
    assert_eq!(*pool.try_get_blocking().unwrap(), 3);
}

#[test]
fn a_detached_or_rejected_value_makes_room_for_a_new_one() {
    let pool = numbers(1).reuse_if(|number| *number != 1).build_blocking().unwrap();
    let held = pool.try_get_blocking().unwrap();
    let mut waiter = Task::waiting(pool.get());
    assert_eq!(eventwire::pool::Pooled::detach(held), 0);
    assert_eq!(*waiter.finish().unwrap(), 1);
    assert_eq!([(); 2].map(|()| *pool.try_get_blocking().unwrap()), [2, 2]);
}

#[test]
fn an_unhealthy_value_is_rejected_and_the_next_is_tried() {
    let builders = [
        numbers(3).health_check(|number| *number == 0),
        numbers(3).health_check_async(|number| async { *number == 0 }.boxed()),
    ];
    for builder in builders {
        let rejected = Log::default();
        let observer = rejected.clone();
        let builder = builder.initial_size(3).on_reject(move |number| observer.push(number));
        let pool = builder.build_blocking().unwrap();
        let held = [(); 2].map(|()| pool.try_get_blocking().unwrap());
        assert_eq!((held.map(|number| *number), rejected.entries()), ([0, 3], vec![2, 1]));
    }
}

#[test]
fn it_starts_with_its_initial_size_and_keeps_at_most_max_idle() {
    let census = Census::default();
    let pool = counted(&census, 5).initial_size(1).max_idle(2).build_blocking().unwrap();
    assert_eq!(census.alive(), 1);
    drop([(); 5].map(|()| pool.try_get_blocking().unwrap()));
    assert_eq!((census.alive(), pool.stats().idle, pool.stats().hits), (2, 2, 1));
    drop(pool);
    assert_eq!(census.alive(), 0);
}

#[test]
fn options_that_cannot_hold_are_refused() {
    let refusal =
        |builder: PoolBuilder<_, Bounded<usize, _>>| builder.build_blocking().unwrap_err();
    assert_eq!(refusal(numbers(0)).to_string(), "cannot build the pool: its maximum size is 0");
    assert!(matches!(refusal(numbers(1).initial_size(2)), PoolError::Options(_)));
}

#[test]
fn idle_values_are_evicted_when_their_time_is_up_without_any_call() {
    let (census, clock) = (Census::default(), Clock::manual());
    let builder = counted(&census, 3).initial_size(3).idle_timeout(10 * SECOND);
    let pool = clock.enter(|| builder.build_blocking()).unwrap();
    clock.advance(6 * SECOND);
    drop(pool.try_get_blocking());
    let alive_after = |seconds: u32| {
        clock.advance(seconds * SECOND);
        census.alive()
    };
    assert_eq!([3, 1, 5, 1].map(alive_after), [3, 1, 1, 0]);
    assert_eq!((pool.stats().idle, pool.stats().in_use), (0, 0));
}

#[test]
fn eviction_also_runs_on_the_system_clock() {
    let census = Census::default();
    let _pool =
        counted(&census, 2).initial_size(2).idle_timeout(SECOND / 100).build_blocking().unwrap();
    eventually(|| census.alive() == 0);
}

#[test]
fn many_threads_never_see_more_values_than_the_maximum() {
    with_watchdog(|| {
        let census = Census::default();
        let builder = counted(&census, 3).max_idle(2).idle_timeout(Duration::from_micros(20));
        let pool = builder.build_blocking().unwrap();
        let work = || {
            for round in 0..2000 {
                let _held = pool.get_timeout_blocking(Duration::from_micros(round % 100));
                assert!(census.alive() <= 3);
                thread::yield_now();
            }
        };
        thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(work))));
        assert_eq!([(); 3].map(|()| pool.get_blocking()).map(|held| held.is_ok()), [true; 3]);
    });
}
