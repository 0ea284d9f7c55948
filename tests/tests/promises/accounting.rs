//! An accepted event is handled, or reported as unhandled. A refused event comes back.

use std::error::Error;
use std::sync::Barrier;
use std::{io, thread};

use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::wiring::{DeliveryErrorKind, LossKind};
use eventwire_tests::{Latch, Runner, eventually, on_every_executor, on_every_runner};

use crate::parts::{Burst, Number, keeper, source};

on_every_runner!(
    a_failure_names_its_place_and_counts_what_it_left,
    a_panic_is_a_failure_with_its_message,
    events_on_their_way_to_a_failed_reactor_are_counted,
    a_failed_start_hook_is_reported,
    a_panic_in_clone_fails_the_sender,
    an_empty_set_of_shards_is_refused,
);
on_every_executor!(senders_that_race_a_shutdown_lose_nothing);

const FAILS: u32 = 3;
const PANICS: u32 = 1_000_000;

#[reactor]
mod fragile {
    use super::{FAILS, Latch, Number, PANICS, io};

    #[state]
    pub struct Fragile(pub Latch, pub u64);

    #[on]
    async fn number(fragile: &mut Fragile, number: Number) -> io::Result<()> {
        fragile.0.wait().await;
        assert!(number.0 != PANICS, "too large");
        if number.0 == FAILS {
            return Err(io::Error::other("disk on fire"));
        }
        fragile.1 += 1;
        Ok(())
    }
}

#[wiring(inputs(Number))]
struct Breaking {
    disk: fragile::Fragile,
}

fn a_failure_names_its_place_and_counts_what_it_left(runner: Runner) {
    let latch = Latch::default();
    let mut app = runner.start(Breaking { disk: fragile::Fragile(latch.clone(), 0) });
    (0..10).for_each(|number| app.fire(Number(number)).unwrap());
    latch.open();
    let mut accepted = 10;
    let refusal = loop {
        match app.fire(Number(0)) {
            Ok(()) => accepted += 1,
            Err(error) => break error,
        }
    };
    assert_eq!(refusal.kind(), DeliveryErrorKind::Closed);
    assert_eq!(refusal.into_event(), Some(Number(0)));

    let error = app.shutdown_error();
    let left = accepted - FAILS;
    let report = "reactor `disk` failed on `Number`: disk on fire";
    assert_eq!(error.to_string(), format!("{report}; {left} events were unhandled"));
    let cause = error.failure().unwrap().cause();
    assert!(matches!(cause, Cause::Error(error) if error.is::<io::Error>()));
    assert_eq!(error.into_states().unwrap().disk.1, u64::from(FAILS));
}

fn a_panic_is_a_failure_with_its_message(runner: Runner) {
    let mut app = runner.start(Breaking { disk: fragile::Fragile(Latch::opened(), 0) });
    assert_eq!(app.fire(Number(PANICS)).is_err(), runner == Runner::Inline);
    let expected = "reactor `disk` failed on `Number`: panicked: too large; 1 event was unhandled";
    assert_eq!(app.shutdown_error().to_string(), expected);
}

fn events_on_their_way_to_a_failed_reactor_are_counted(runner: Runner) {
    #[wiring(inputs(Burst), capacity = 2)]
    struct App(source::Source, fragile::Fragile, keeper::Keeper);

    let disk = fragile::Fragile(Latch::opened(), 0);
    let mut app = runner.start(App(source::Source::default(), disk, keeper::Keeper::default()));
    let monitor = app.monitor();
    assert_eq!(app.fire(Burst(500)).is_err(), runner == Runner::Inline);
    let App(_, disk, keeper) = app.shutdown_error().into_states().unwrap();
    assert_eq!((disk.1, monitor.lost(LossKind::Unhandled), keeper.0.len()), (3, 497, 500));
}

#[reactor]
mod stillborn {
    #[state]
    pub struct Stillborn;

    #[on(start)]
    fn start(_: &Stillborn) -> Result<(), Box<dyn super::Error>> {
        Err("no licence".into())
    }

    #[on]
    fn number(_: &Stillborn, _: super::Number) {}
}

fn a_failed_start_hook_is_reported(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App {
        printer: stillborn::Stillborn,
    }

    let failure = match runner.try_start(App { printer: stillborn::Stillborn }) {
        Err(failure) => failure,
        Ok(app) => app.shutdown_error().failure().unwrap().clone(),
    };
    assert_eq!(failure.to_string(), "reactor `printer` failed to start: no licence");
}

#[derive(Event)]
pub struct Unique;

impl Clone for Unique {
    fn clone(&self) -> Self {
        panic!("there is only one")
    }
}

#[reactor(emits(Unique))]
mod maker {
    use super::{Number, Unique};

    #[state]
    pub struct Maker;

    #[on]
    fn number(_: &Maker, _: Number, cx: &mut Cx) {
        cx.emit(Unique);
    }
}

#[reactor]
mod taker {
    #[state]
    pub struct Taker;

    #[on]
    fn unique(_: &Taker, _: super::Unique) {}
}

fn a_panic_in_clone_fails_the_sender(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(maker::Maker, taker::Taker, taker::Taker);

    let mut app = runner.start(App(maker::Maker, taker::Taker, taker::Taker));
    assert_eq!(app.fire(Number(0)).is_err(), runner == Runner::Inline);
    let error = app.shutdown_error();
    let report = "reactor `0` failed to send `Unique`: panicked: there is only one";
    assert_eq!(error.to_string(), format!("{report}; 1 event was unhandled"));
}

fn an_empty_set_of_shards_is_refused(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App {
        keepers: Vec<keeper::Keeper>,
    }

    let failure = runner.try_start(App { keepers: Vec::new() }).err().unwrap();
    let expected = "reactor `keepers` failed to start: its `Vec` of shards is empty";
    assert_eq!(failure.to_string(), expected);
}

fn senders_that_race_a_shutdown_lose_nothing(runner: Runner) {
    #[wiring(inputs(Number), capacity = 2)]
    #[derive(Default)]
    struct Pair(keeper::Keeper, keeper::Keeper);

    #[wiring(inputs(Number), capacity = 2)]
    #[derive(Default)]
    struct Single(keeper::Keeper);

    fn race<W>(runner: Runner, head_start: u32, kept: impl Fn(W) -> Vec<Vec<u32>>)
    where
        W: eventwire::wiring::SendWiring + eventwire::wiring::HasInput<Number> + Default,
    {
        let (app, start) = (runner.spawn(W::default()), Barrier::new(4));
        let send = |sender: u32| {
            start.wait();
            let numbers = (0..).map(|at| at * 3 + sender);
            let accepted = numbers.take_while(|&number| match app.fire_blocking(Number(number)) {
                Ok(()) => true,
                Err(error) => {
                    assert_eq!(error.into_event(), Some(Number(number)));
                    false
                }
            });
            accepted.collect::<Vec<_>>()
        };
        thread::scope(|scope| {
            let senders = [0, 1, 2].map(|sender| scope.spawn(move || send(sender)));
            start.wait();
            (0..head_start).for_each(|_| thread::yield_now());
            let states = app.shutdown_blocking().unwrap();
            eventually(|| senders.iter().all(thread::ScopedJoinHandle::is_finished));
            let mut accepted = senders.map(|sender| sender.join().unwrap()).concat();
            accepted.sort_unstable();
            for mut handled in kept(states) {
                handled.sort_unstable();
                assert_eq!(handled, accepted);
            }
        });
    }

    for head_start in 0..40 {
        race(runner, head_start, |Single(only)| vec![only.0]);
        race(runner, head_start, |Pair(left, right)| vec![left.0, right.0]);
    }
}
