//! The adapters for closures.

use std::thread;

use eventwire::sync::{HandlerExt, ProducerExt};
use eventwire::time::Clock;
use eventwire_tests::Log;

use crate::SECOND;

fn counter() -> impl FnMut() -> u32 {
    let mut count = 0;
    move || {
        count += 1;
        count
    }
}

fn four<T>(mut produce: impl FnMut() -> T) -> [T; 4] {
    [(); 4].map(|()| produce())
}

#[test]
fn producers_remember_for_ever_for_a_time_or_for_some_calls() {
    assert_eq!([four(counter().once()), four(counter().memoize_calls(3))], [[1; 4], [1, 1, 1, 2]]);
    let clock = Clock::manual();
    let timed = clock.enter(|| counter().memoize_for(2 * SECOND));
    assert_eq!(four(timed.after(|_| clock.advance(SECOND))), [1, 1, 2, 2]);
}

#[test]
fn producers_take_conditions_hooks_and_partners() {
    let (mut turn, log) = (counter(), Log::default());
    let hooked = counter().before(|| log.push(0)).after(|number| log.push(*number));
    let merged = hooked.when(|| turn() > 2).merge(counter(), |first, second| (first, second));
    assert_eq!(four(merged), [(None, 1), (None, 2), (Some(1), 3), (Some(2), 4)]);
    assert_eq!(log.entries(), [0, 1, 0, 2]);
    let mut risky = counter().after(|number| assert!(*number != 1, "oops")).catch_panics();
    assert_eq!((risky().unwrap_err().message(), risky()), ("oops", Ok(2)));
}

#[test]
fn locked_closures_are_shared_between_threads() {
    let mut sum = 0;
    let (next, add) = (counter().locked(), (|number| sum += number).locked());
    thread::scope(|scope| {
        (0..4).for_each(|_| drop(scope.spawn(|| (0..25).for_each(|_| add(next())))));
    });
    drop(add);
    assert_eq!(sum, 5050);
}

#[test]
fn handlers_chain_capture_and_catch_panics() {
    let log = Log::default();
    let note = |number: u32| log.push(number);
    note.once().chain(note.map_input(|number: u32| number * 10).skip(1)).run_over([1, 2, 3]);
    four(note.skip(3).capture(7));
    note.map_input(|number: u32| 8 / number).catch_panics(|_| log.push(0)).run_over([0, 2]);
    assert_eq!(log.entries(), [1, 20, 30, 7, 0, 4]);
}

#[test]
fn a_hook_after_catch_panics_runs_after_a_panic_too() {
    let log = Log::default();
    let risky = counter().after(|number| assert!(number % 2 == 1, "{number} is even"));
    let results = four(risky.catch_panics().after(|result| {
        log.push(result.clone().map_err(|panic| panic.message().to_owned()));
    }));
    assert_eq!(results.map(Result::ok), [Some(1), None, Some(3), None]);
    assert_eq!(log.entries(), [Ok(1), Err("2 is even".into()), Ok(3), Err("4 is even".into())]);
}
