//! Reactors that keep their handlers in other files.

mod bounded;
mod housekeeping;
mod orders;
mod reports;

use std::time::Duration;

use eventwire::actor::Harness;
use eventwire::prelude::*;
use eventwire_tests::{Runner, on_every_runner};

use self::bounded::{Put, Total};
use self::orders::events::{Cancelled, Placed};

#[derive(Event, Debug, PartialEq)]
pub struct Filled(u32);

#[derive(Event)]
#[event(reply = u32)]
pub struct Price;

#[derive(Event)]
pub struct Note(&'static str);

#[reactor(
    emits(Filled),
    asks(Price),
    own(Expired),
    parts(orders::handlers, super::reports::handlers, crate::large::housekeeping::hooks)
)]
mod book {
    #[deny(unused_imports, reason = "`own(..)` uses it")]
    use super::orders::events::Expired;
    use super::{Duration, Filled, Note, Price, orders};

    #[state]
    #[derive(Default)]
    pub struct Book {
        pub(super) open: u32,
        pub(super) flushed: u32,
        pub(super) is_warm: bool,
        pub(super) sweep: Option<Duration>,
        pub(super) log: Vec<&'static str>,
    }

    #[on(optional)]
    fn note(book: &mut Book, note: Note) {
        book.log.push(note.0);
    }
}

#[reactor]
mod prices {
    #[state]
    pub struct Prices;

    #[on]
    fn price(_: &Prices, _: super::Price) -> u32 {
        10
    }
}

#[wiring(inputs(Placed, Cancelled, Note, reports::Value), outputs(Filled))]
struct Exchange {
    book: book::Book,
    prices: prices::Prices,
}

fn exchange() -> Exchange {
    Exchange { book: book::Book::default(), prices: prices::Prices }
}

fn handlers_and_hooks_in_other_files_run_as_the_reactors_own(runner: Runner) {
    let mut exchange = runner.start(exchange());
    let mut fills = exchange.subscribe::<Filled>();
    exchange.fire(Placed(5)).unwrap();
    exchange.fire(Note("noted")).unwrap();
    exchange.fire(Cancelled(2)).unwrap();
    assert_eq!(exchange.ask(reports::Value).unwrap(), 30);
    assert_eq!(exchange.shutdown().unwrap().book.log, ["start", "noted", "stop"]);
    assert_eq!(fills.recv_blocking(), Some(Filled(5)));
}

fn the_error_of_a_handler_in_another_file_is_reported(runner: Runner) {
    let mut exchange = runner.start(exchange());
    let _seen_at_shutdown = exchange.fire(Cancelled(1));
    let error = exchange.shutdown_error().to_string();
    assert!(error.contains("reactor `book` failed on `Cancelled`: nothing is open"), "{error}");
}

on_every_runner!(
    handlers_and_hooks_in_other_files_run_as_the_reactors_own,
    the_error_of_a_handler_in_another_file_is_reported,
    a_generic_state_has_parts_with_bounds_of_their_own,
);

#[test]
fn timers_and_periods_in_other_files_use_the_names_of_those_files() {
    let mut exchange = exchange();
    exchange.book.sweep = Some(Duration::from_mins(25));
    let mut exchange = exchange.inline().unwrap();
    exchange.fire(Placed(1)).unwrap();
    exchange.advance(Duration::from_hours(1)).unwrap();
    let book = exchange.shutdown().unwrap().book;
    assert_eq!((book.flushed, book.is_warm), (1, true));
    assert_eq!(book.log, ["start", "expired", "sweep", "sweep", "hourly", "stop"]);
}

#[test]
fn the_variants_of_input_are_named_after_the_events_of_parts() {
    assert_eq!(format!("{:?}", book::Input::Placed(Placed(1))), "Placed(..)");
}

#[derive(Event)]
pub struct Sum<T>(T);

#[reactor(emits(Sum<T>), parts(super::bounded::handlers))]
mod adder {
    use super::Sum;

    #[state]
    pub struct Adder<T, const N: usize>(pub Vec<T>);
}

#[wiring(inputs(Put<u8>, Total), outputs(Sum<u8>))]
struct Sums(adder::Adder<u8, 2>);

fn a_generic_state_has_parts_with_bounds_of_their_own(runner: Runner) {
    let mut sums = runner.start(Sums(adder::Adder(Vec::new())));
    let mut emitted = sums.subscribe::<Sum<u8>>();
    (1..=3).for_each(|number| sums.fire(Put::<u8>(number)).unwrap());
    assert_eq!(sums.ask(Total).unwrap(), "3");
    sums.shutdown().unwrap();
    assert_eq!(emitted.recv_blocking().unwrap().0, 3);
}

#[reactor(parts(first, second))]
mod nested {
    use super::*;

    #[state]
    pub struct Nested(u32);

    #[reactor(part)]
    mod first {
        use super::*;

        pub(super) const STEP: u32 = 2;

        #[on]
        fn handle(nested: &mut Nested, _: Note) {
            nested.0 += STEP;
        }
    }

    #[reactor(part)]
    mod second {
        use super::first::*;
        use super::*;

        #[on(observe, urgent, any_shard, optional)]
        fn watch(_: &Nested, _: &Filled) {}

        #[on]
        fn handle(nested: &Nested, _: Price) -> u32 {
            nested.0 * STEP
        }
    }

    #[test]
    fn parts_may_be_inside_their_reactor_and_import_each_other() {
        let mut nested = Harness::new(Nested(1));
        nested.fire(Note("")).unwrap();
        assert_eq!(nested.ask(Price).unwrap(), 6);
    }

    #[test]
    fn the_checks_see_the_options_of_a_parts_handler() {
        let watch = &<Nested as eventwire::reactor::Reactor>::SPEC.handlers[1];
        assert!(watch.observe && watch.urgent && watch.any_shard && watch.optional);
    }
}

/// `expect` fails the lint check unless the compiler warns of the forgotten part.
#[reactor(part)]
#[expect(dead_code, reason = "no reactor lists it")]
mod forgotten {
    #[on(stop)]
    fn flush(_: &mut super::book::Book) {}
}
