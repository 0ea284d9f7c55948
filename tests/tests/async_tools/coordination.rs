//! Semaphores, tokens, lenders, shutdown groups, the map and fork-join.

use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use eventwire::sync::{
    AcquireError, CancelToken, Cancelled, ConcurrentMap, ForkError, ForkJoin, Lender, Semaphore,
    ShutdownGroup,
};
use eventwire::time::Clock;
use eventwire_tests::{Latch, Log, Task, with_watchdog};
use futures::executor::block_on;

use crate::{SECOND, logger, panics};

#[test]
fn a_woken_waiter_that_is_dropped_leaves_the_permit_to_the_next() {
    let semaphore = Semaphore::new(1);
    let held = semaphore.try_acquire(1).unwrap();
    let [first, mut second] = [(); 2].map(|()| Task::waiting(semaphore.acquire(1)));
    drop((held, first));
    assert!(second.finish().is_ok());
}

#[test]
fn a_large_request_is_not_overtaken_until_it_gives_up() {
    let semaphore = Semaphore::new(3);
    let _held = semaphore.try_acquire(1).unwrap();
    let [large, mut small] = [3, 2].map(|count| Task::waiting(semaphore.acquire(count)));
    assert_eq!(semaphore.try_acquire(1).unwrap_err(), AcquireError::Busy);
    drop(large);
    let _permit = small.finish().unwrap();
    let mut late = Task::waiting(semaphore.acquire(1));
    semaphore.close();
    assert_eq!(late.finish().unwrap_err(), AcquireError::Closed);
}

#[test]
fn asking_or_releasing_more_than_the_size_is_an_error() {
    let semaphore = Semaphore::new(2);
    assert_eq!(
        semaphore.acquire_blocking(3).unwrap_err().to_string(),
        "3 permits, where the most is 2"
    );
    assert_eq!(
        (semaphore.release(1), semaphore.available()),
        (Err(AcquireError::TooMany { count: 1, most: 0 }), 2)
    );
}

#[test]
fn cancelling_goes_down_through_dropped_handles_and_never_up() {
    let (root, other, log) = (CancelToken::new(), CancelToken::new(), Log::default());
    let (grandchild, sibling) = (root.child().child(), root.child());
    let merged = CancelToken::merge([&grandchild, &other]);
    let hook = |token: &CancelToken, name: &'static str| {
        let note = logger(&log);
        token.on_cancel(move || note(&name))
    };
    hook(&root.child(), "dropped").detach();
    let _kept = hook(&merged.child(), "kept");
    sibling.cancel();
    let mut waiting = Task::waiting(merged.cancelled());
    root.cancel();
    drop(hook(&root.child(), "late"));
    assert_eq!((waiting.finish(), other.is_cancelled()), (Cancelled::OnRequest, false));
    assert_eq!(log.entries(), ["kept", "late"]);
}

#[test]
fn a_deadline_cancels_a_token_and_is_inherited() {
    let clock = Clock::manual();
    let parent = clock.enter(|| CancelToken::new().child_with_timeout(SECOND));
    let child = clock.enter(|| parent.child_with_timeout(5 * SECOND));
    assert_eq!((child.deadline(), child.check()), (Some(clock.now() + SECOND), Ok(())));
    clock.advance(SECOND);
    assert_eq!(child.check(), Err(Cancelled::ByDeadline));
    assert!(CancelToken::new().child_with_timeout(std::time::Duration::ZERO).is_cancelled());
}

#[test]
fn a_long_line_of_tokens_is_cancelled_and_dropped_without_a_deep_stack() {
    with_watchdog(|| {
        let root = CancelToken::new();
        let last = (0..100_000).fold(root.clone(), |parent, _| parent.child());
        root.cancel();
        assert!(last.is_cancelled());
    });
}

#[test]
fn a_lender_serves_in_turn_and_closing_waits_for_the_loan() {
    let (lender, token, mut other) = (Lender::new(1), CancelToken::new(), 2);
    block_on(lender.swap(&mut other)).unwrap();
    assert_eq!((other, block_on(lender.read(|value| *value))), (1, Ok(2)));
    let first = lender.try_acquire().unwrap();
    let mut impatient = Task::waiting(lender.acquire_until(&token));
    let [mut second, mut third] = [(); 2].map(|()| Task::waiting(lender.acquire()));
    token.cancel();
    assert_eq!(impatient.finish().unwrap_err(), AcquireError::Cancelled(Cancelled::OnRequest));
    drop(first);
    let mut loan = second.finish().unwrap();
    let mut closing = Task::waiting(lender.close());
    assert_eq!(third.finish().unwrap_err(), AcquireError::Closed);
    *loan += 1;
    drop(loan);
    assert_eq!((closing.finish(), lender.close_blocking()), (Some(3), None));
}

#[test]
fn a_shutdown_group_stops_its_members_concurrently_and_returns_every_error() {
    with_watchdog(|| {
        let (group, latch) = (ShutdownGroup::new(), Latch::default());
        let opened = latch.wait();
        group.add("waits", async { (opened.await, Err("first")).1 });
        group.add_on_thread("opens", move || (latch.open(), Ok::<_, &str>(())).1);
        group.add_on_thread("panics", || -> Result<(), &str> { panic!("second") });
        let report = "`waits` failed to stop: first; `panics` failed to stop: panicked: second";
        assert_eq!(
            [(); 2].map(|()| group.shutdown_blocking().unwrap_err().to_string()),
            [report; 2]
        );
        assert!(!group.add("late", async { Ok::<_, &str>(()) }));
    });
}

#[test]
fn compare_and_swap_loses_no_update_between_threads() {
    let map = ConcurrentMap::new();
    let increment = |key: u32| {
        while {
            let (seen, _) = map.get_or_insert(key, 0);
            map.compare_and_swap(&key, &seen, seen + 1).is_err()
        } {}
    };
    thread::scope(|scope| {
        (0..4).for_each(|_| drop(scope.spawn(|| (0..2000).for_each(|at| increment(at % 2)))));
    });
    // Changing the map while going through it cannot deadlock.
    map.entries()
        .iter()
        .for_each(|(key, count)| assert_eq!(map.insert(*key, *key), Some(4000), "{count}"));
    assert_eq!([0, 1].map(|key| map.compare_and_remove(&key, &1)), [None, Some(1)]);
    assert_eq!((map.entries(), map.remove(&0), map.is_empty()), (vec![(0, 0)], Some(0), true));
}

#[test]
fn fork_join_uses_exactly_its_workers_and_keeps_the_order() {
    with_watchdog(|| {
        let (all_three, threads) = (Barrier::new(3), ConcurrentMap::new());
        let keys: Vec<_> = (0..30).collect();
        let doubled = ForkJoin::new().workers(50).workers(3).map(&keys, |key| {
            threads.insert(thread::current().id(), ());
            all_three.wait();
            key * 2
        });
        assert_eq!((doubled, threads.len()), (Ok((0..60).step_by(2).collect()), 3));
    });
}

#[test]
fn fork_join_stops_at_an_error_a_panic_or_a_cancellation() {
    let (keys, calls, token) =
        ((0..1000).collect::<Vec<u32>>(), AtomicUsize::new(0), CancelToken::new());
    let failed =
        ForkJoin::new().workers(4).try_map(&keys, |&key| if key < 5 { Ok(()) } else { Err(key) });
    assert_eq!(failed, Err(ForkError::Failed { index: 5, error: 5 }));
    assert!(panics(|| ForkJoin::new().map(&keys, |key| assert_ne!(*key, 7))));
    let cancelled = ForkJoin::new().workers(0).until(&token).map(&keys, |_| {
        if calls.fetch_add(1, Ordering::Relaxed) == 2 {
            token.cancel();
        }
    });
    assert_eq!((cancelled, calls.into_inner()), (Err(Cancelled::OnRequest), 3));
}

#[test]
fn fork_join_calls_each_key_once_and_keeps_the_order_at_any_length() {
    for len in [0, 1, 2, 63, 64, 65, 127, 129, 1000, 20_011] {
        for workers in [0, 1, 2, 5] {
            let (keys, calls) = ((0..len).collect::<Vec<usize>>(), AtomicUsize::new(0));
            let fork_join = ForkJoin::new().workers(workers);
            let copy = |key: &usize| {
                calls.fetch_add(1, Ordering::Relaxed);
                *key
            };
            assert_eq!(fork_join.map(&keys, copy).as_ref(), Ok(&keys));
            assert_eq!(fork_join.try_map(&keys, |key| Ok::<_, ()>(copy(key))).as_ref(), Ok(&keys));
            assert_eq!(calls.into_inner(), 2 * len);
        }
    }
    assert_eq!(ForkJoin::new().workers(usize::MAX).map(&[1, 2], |key| *key), Ok(vec![1, 2]));
}

#[test]
fn a_call_that_blocks_holds_up_no_other_key_of_a_fork_join() {
    with_watchdog(|| {
        let keys: Vec<usize> = (0..10_000).collect();
        for blocked in [0, 5000, 9999] {
            let (others, all_done) = (AtomicUsize::new(0), Latch::default());
            let copies = ForkJoin::new().workers(2).map(&keys, |&key| {
                if key == blocked {
                    block_on(all_done.wait());
                } else if others.fetch_add(1, Ordering::Relaxed) == keys.len() - 2 {
                    all_done.open();
                }
                key
            });
            assert_eq!(copies.as_ref(), Ok(&keys));
        }
    });
}

#[test]
fn fork_join_starts_every_key_before_one_that_fails() {
    with_watchdog(|| {
        let (keys, has_failed) = ((0..10_000).collect::<Vec<usize>>(), Latch::default());
        let failed = ForkJoin::new().workers(2).try_map(&keys, |&key| {
            if key == 0 {
                block_on(has_failed.wait());
            } else if key >= 5 {
                has_failed.open();
                return Err(key);
            }
            Ok(())
        });
        assert_eq!(failed, Err(ForkError::Failed { index: 5, error: 5 }));
    });
}

#[test]
fn a_semaphore_keeps_its_size_whatever_is_taken() {
    let semaphore = Semaphore::new(5);
    let _held = semaphore.try_acquire(2).unwrap();
    semaphore.try_acquire(1).unwrap().forget();
    assert_eq!((semaphore.size(), semaphore.available()), (5, 2));
    semaphore.close();
    assert_eq!(semaphore.size(), 5);
}
