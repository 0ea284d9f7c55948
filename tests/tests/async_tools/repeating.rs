//! Signals and observables.

use std::thread;

use eventwire::future::{PromiseError, Signal, SignalPanics};
use eventwire::stream::Observable;
use eventwire_tests::{Log, Task};
use futures::StreamExt;
use futures::executor::block_on;

use crate::{logger, panics};

#[test]
fn a_signal_tells_each_kind_of_callback_and_keeps_a_bounded_history() {
    let (signal, log) = (Signal::<u8, u8>::new(2, SignalPanics::PassOn), Log::default());
    let finally = logger(&log);
    let _listeners = (signal.on_finally(move |_| finally(&0)), signal.on_success(logger(&log)));
    let errors = signal.on_error(logger(&log));
    assert!(signal.succeed(1) && signal.fail(2));
    drop(errors);
    signal.fail(3);
    assert_eq!((log.entries(), signal.history()), (vec![1, 0, 2, 0, 0], vec![Err(2), Err(3)]));
    signal.clear_history();
    let mut released = Task::waiting(signal.released());
    signal.close();
    assert_eq!((released.finish(), signal.succeed(4)), (Ok(()), false));
    assert_eq!((signal.count(), signal.history()), (3, vec![]));
}

#[test]
fn a_panic_in_a_signals_callback_is_contained_or_passed_on_by_choice() {
    for choice in [SignalPanics::Contain, SignalPanics::PassOn] {
        let (signal, log) = (Signal::<u8>::new(0, choice), Log::default());
        let _listeners = (signal.on_success(|_| panic!("oops")), signal.on_success(logger(&log)));
        assert_eq!(panics(|| signal.succeed(1)), choice == SignalPanics::PassOn);
        assert_eq!((signal.panics(), log.entries()), (1, vec![1]));
    }
}

#[test]
fn a_set_value_is_read_back_at_once_even_inside_a_callback() {
    let (level, log) = (Observable::new(0), Log::default());
    let (inner, note) = (level.clone(), logger(&log));
    let _listener = level.on_change(move |&seen| {
        if seen < 3 {
            inner.set(seen + 1);
            assert_eq!(inner.get(), seen + 1);
        }
        note(&seen);
    });
    level.set(1);
    assert_eq!((level.get(), log.entries()), (3, vec![1, 2, 3]));
}

#[test]
fn concurrent_updates_lose_nothing_and_are_told_in_order() {
    let count = Observable::new(0);
    let (changes, doubled) = (count.changes().subscribe(), count.map(|count| count * 2));
    thread::scope(|scope| {
        (0..4).for_each(|_| {
            drop(scope.spawn(|| (0..2000).for_each(|_| count.update(|count| count + 1))));
        });
    });
    assert_eq!((count.get(), doubled.get()), (8000, 16_000));
    drop(count);
    assert_eq!(block_on(changes.collect::<Vec<_>>()), (1..=8000).collect::<Vec<_>>());
}

#[test]
fn an_observable_derived_during_changes_ends_up_right() {
    for _ in 0..200 {
        let count = Observable::new(0);
        let derived = thread::scope(|scope| {
            scope.spawn(|| (1..=50).for_each(|number| count.set(number)));
            count.map(|count| count + 1).map(|count| count * 2)
        });
        assert_eq!(derived.get(), 102);
    }
}

#[test]
fn next_change_gives_one_value_or_learns_that_there_will_be_none() {
    let level = Observable::new(0);
    let (next, derived) = (level.next_change(), level.map(|level| level + 10).next_change());
    level.set(1);
    level.set(2);
    let never = level.next_change();
    drop(level);
    assert_eq!(
        [next, derived, never].map(|next| next.wait()),
        [Ok(1), Ok(11), Err(PromiseError::Abandoned)]
    );
}
