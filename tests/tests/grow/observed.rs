//! Observers and taps.

use eventwire::prelude::*;
use eventwire::wiring::{LossKind, Tap};
use eventwire_tests::{Log, Runner, on_every_runner};

on_every_runner!(
    observers_before_and_after_the_responder_see_a_request_and_do_not_answer,
    an_observer_that_fails_does_not_fail_the_asker,
    a_tap_sees_each_delivery_with_both_its_ends,
    a_nested_tap_sees_only_its_own_copy,
    a_panic_in_a_tap_is_the_failure_of_the_sender,
);

#[derive(Event, Clone)]
pub struct Add(#[event(key)] u32);

#[derive(Event)]
pub struct Changed(u32);

#[derive(Event, Clone)]
#[event(reply = u32)]
pub struct Total;

#[reactor(emits(Changed))]
mod counter {
    use super::*;

    #[state]
    #[derive(Default)]
    pub struct Counter(u32);

    #[on]
    fn add(counter: &mut Counter, add: Add, cx: &mut Cx) {
        counter.0 += add.0;
        cx.emit(Changed(counter.0));
    }

    #[on(optional)]
    fn total(counter: &Counter, _: Total) -> u32 {
        counter.0
    }
}

#[reactor]
mod logger {
    use super::*;

    #[state]
    #[derive(Default)]
    pub struct Logger {
        pub seen: Vec<&'static str>,
        pub is_broken: bool,
    }

    #[on(observe)]
    fn add(logger: &mut Logger, _: &Add) {
        logger.seen.push("add");
    }

    #[on(observe)]
    fn total(logger: &mut Logger, _: &Total) -> std::io::Result<()> {
        logger.seen.push("total");
        if logger.is_broken { Err(std::io::Error::other("disk full")) } else { Ok(()) }
    }
}

#[wiring(inputs(Add, Total), outputs(Changed))]
#[derive(Default)]
struct Logged {
    #[supervise(Supervision::resume())]
    before: logger::Logger,
    counter: counter::Counter,
    after: logger::Logger,
}

fn observers_before_and_after_the_responder_see_a_request_and_do_not_answer(runner: Runner) {
    let mut app = runner.start(Logged::default());
    app.fire(Add(2)).unwrap();
    assert_eq!(app.ask(Total).unwrap(), 2);
    assert_eq!(app.ask_all(Total).unwrap(), [2]);
    let end = app.shutdown().unwrap();
    assert_eq!([end.before.seen, end.after.seen], [["add", "total", "total"]; 2]);
}

fn an_observer_that_fails_does_not_fail_the_asker(runner: Runner) {
    let before = logger::Logger { seen: Vec::new(), is_broken: true };
    let mut app = runner.start(Logged { before, ..Logged::default() });
    let monitor = app.monitor();
    assert_eq!(app.ask(Total).unwrap(), 0);
    app.shutdown().unwrap();
    assert_eq!(monitor.recent_failures()[0].reactor(), "before");
}

#[wiring(inputs(Add), outputs(Changed))]
struct Tapped {
    counter: counter::Counter,
    tap: Option<Tap>,
}

fn tap_into(log: &Log<String>) -> Tap {
    let log = log.clone();
    Tap::new(move |passage| {
        let amount =
            passage.downcast_ref().map_or(String::new(), |Changed(total)| format!(" {total}"));
        log.push(format!("{passage}{amount}"));
    })
}

fn a_tap_sees_each_delivery_with_both_its_ends(runner: Runner) {
    #[wiring(inputs(Add, Total), outputs(Changed))]
    struct App {
        tap: Tap,
        logged: Logged,
    }

    let log = Log::default();
    let mut app = runner.start(App { tap: tap_into(&log), logged: Logged::default() });
    app.fire(Add(2)).unwrap();
    app.ask(Total).unwrap();
    app.shutdown().unwrap();
    let mut seen = log.entries();
    seen.sort();
    let expected = [
        "inputs -> logged.after: Add",
        "inputs -> logged.after: Total",
        "inputs -> logged.before: Add",
        "inputs -> logged.before: Total",
        "inputs -> logged.counter: Add",
        "inputs -> logged.counter: Total",
        "logged.counter -> outputs: Changed 2",
    ];
    assert_eq!(seen, expected);
}

fn a_nested_tap_sees_only_its_own_copy(runner: Runner) {
    #[wiring(inputs(Add), outputs(Changed))]
    struct App(Vec<Tapped>);

    let log = Log::default();
    let shards = [None, Some(tap_into(&log))]
        .map(|tap| Tapped { counter: counter::Counter::default(), tap });
    let mut app = runner.start(App(shards.into()));
    let monitor = app.monitor();
    (0..20).for_each(|key| app.fire(Add(key)).unwrap());
    let end = app.shutdown().unwrap();
    assert_eq!((end.0[0].tap.is_some(), end.0[1].tap.is_some()), (false, true));
    assert_eq!(log.entries().len() as u64, 2 * monitor.stats()[1].handled);
    assert!(log.entries().iter().all(|line| line.contains("0[1].counter")));
}

fn a_panic_in_a_tap_is_the_failure_of_the_sender(runner: Runner) {
    let tap = Tap::new(|passage| assert!(passage.sender().is_none()));
    let mut app = runner.start(Tapped { counter: counter::Counter::default(), tap: Some(tap) });
    let monitor = app.monitor();
    let _fails_inline = app.fire(Add(1));
    assert_eq!(app.shutdown_error().failure().unwrap().reactor(), "counter");
    assert_eq!(monitor.lost(LossKind::Unhandled), 1);
}

#[test]
fn a_diagram_shows_observers_and_taps() {
    assert!(Logged::diagram().mermaid().contains("inputs -.->|\"ask Total, observed\"| r0\n"));
    assert!(Tapped::diagram().mermaid().contains("r1([\"tap: Tap, optional\"])\n"));
}
