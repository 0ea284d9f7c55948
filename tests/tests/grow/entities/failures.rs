//! A failure ends, or restarts, only its own entity.

use std::hash::{Hash, Hasher};
use std::time::Duration;

use eventwire::prelude::*;
use eventwire::reactor::{Cause, Supervision};
use eventwire::wiring::{Entities, LossKind};
use eventwire_tests::{Runner, on_every_runner};

use super::{apart_and_together, cause, placements, stats};

const NO_FACTORY: u8 = 100;
const NO_START: u8 = 101;
const NO_STOP: u8 = 102;
const NO_HASH: u8 = 103;
const NO_DROP: u8 = 104;
const STOPS_AT_START: u8 = 105;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Id(u8);

impl Hash for Id {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        assert_ne!(self.0, NO_HASH);
        hasher.write_u8(self.0);
    }
}

#[derive(Event)]
#[event(reply = u32)]
pub struct Add(#[event(key)] Id, &'static str);

#[reactor]
mod sum {
    use super::*;

    #[state]
    pub struct Sum(pub u8, pub u32);

    impl Drop for Sum {
        fn drop(&mut self) {
            assert_ne!(self.0, NO_DROP);
        }
    }

    #[on(start)]
    fn start(sum: &Sum, cx: &mut Cx) {
        assert_ne!(sum.0, NO_START);
        if sum.0 == STOPS_AT_START {
            cx.stop();
        }
    }

    #[on(create)]
    fn add(sum: &mut Sum, add: Add) -> Result<u32, std::num::ParseIntError> {
        sum.1 += add.1.parse::<u32>()?;
        Ok(sum.1)
    }

    #[on(stop)]
    fn stop(sum: &Sum) {
        assert_ne!(sum.0, NO_STOP);
    }
}

type Sums = Entities<Id, sum::Sum>;

placements!(inputs(Add), outputs(), { sums: Sums }, |sums: Sums|);

fn sums() -> Sums {
    Entities::new(|&Id(id)| {
        assert_ne!(id, NO_FACTORY);
        sum::Sum(id, 0)
    })
}

apart_and_together!(
    by_default_a_failure_ends_its_entity_alone,
    a_panic_in_the_code_around_a_handler_is_reported,
    a_stop_hook_that_fails_in_a_shutdown_fails_that,
    an_entity_that_stops_at_its_start_still_gets_its_event,
);

fn by_default_a_failure_ends_its_entity_alone<W: Placed>(runner: Runner) {
    let mut app = runner.start(W::new(sums()));
    (1..=2).for_each(|id| assert_eq!(app.ask(Add(Id(id), "5")).unwrap(), 5));
    let error = app.ask(Add(Id(1), "x")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "reactor `sums` failed on `Add` for the key Id(1): invalid digit found in string"
    );
    assert_eq!([1, 2].map(|id| app.ask(Add(Id(id), "1")).unwrap()), [1, 6]);
    let monitor = app.monitor();
    assert_eq!(monitor.recent_failures()[0].key(), Some("Id(1)"));
    assert_eq!(monitor.lost(LossKind::Unhandled), 1);
    app.shutdown().unwrap();
}

fn a_panic_in_the_code_around_a_handler_is_reported<W: Placed>(runner: Runner) {
    let mut app = runner.start(W::new(sums()));
    for id in [NO_FACTORY, NO_HASH] {
        assert!(matches!(cause(&app.ask(Add(Id(id), "1")).unwrap_err()), Cause::Panicked(_)));
    }
    let error = app.ask(Add(Id(NO_START), "1")).unwrap_err();
    assert!(error.to_string().ends_with("the entity has failed to start"), "{error}");
    app.ask(Add(Id(NO_DROP), "x")).unwrap_err();
    assert_eq!(app.ask(Add(Id(1), "1")).unwrap(), 1);
    let monitor = app.monitor();
    assert_eq!(app.shutdown().unwrap().into_fields().0.len(), 1);
    assert_eq!((monitor.recent_failures().len(), monitor.lost(LossKind::Unhandled)), (5, 4));
}

fn a_stop_hook_that_fails_in_a_shutdown_fails_that<W: Placed>(runner: Runner) {
    let mut app = runner.start(W::new(sums()));
    [NO_STOP, 1].into_iter().for_each(|id| _ = app.ask(Add(Id(id), "1")).unwrap());
    let error = app.shutdown_error();
    assert_eq!(error.failure().unwrap().key(), Some("Id(102)"));
    assert_eq!(error.into_states().unwrap().into_fields().0.len(), 2);
}

fn an_entity_that_stops_at_its_start_still_gets_its_event<W: Placed>(runner: Runner) {
    let mut app = runner.start(W::new(sums()));
    assert_eq!([(); 2].map(|()| app.ask(Add(Id(STOPS_AT_START), "1")).unwrap()), [1, 1]);
    assert!(app.shutdown().unwrap().into_fields().0.is_empty());
}

const BACKOFF: Duration = Duration::from_millis(5);

#[wiring(inputs(Add))]
struct Restarted {
    #[supervise(
        Supervision::restart(|failed: &mut sum::Sum| sum::Sum(failed.0, 100))
            .backoff(BACKOFF, 100 * BACKOFF)
            .limit(2, Duration::from_hours(1))
    )]
    sums: Sums,
}

#[wiring(inputs(Add))]
struct Resumed {
    #[supervise(Supervision::resume())]
    sums: Sums,
}

on_every_runner!(each_entity_has_its_own_limit_of_restarts, a_resumed_entity_keeps_its_state);

fn each_entity_has_its_own_limit_of_restarts(runner: Runner) {
    let mut app = runner.start(Restarted { sums: sums() });
    for expected in [101, 101, 1] {
        for id in 1..=2 {
            app.ask(Add(Id(id), "x")).unwrap_err();
            assert_eq!(app.ask(Add(Id(id), "1")).unwrap(), expected);
        }
    }
    let monitor = app.monitor();
    app.shutdown().unwrap();
    assert_eq!(stats(&monitor).restarts, 4);
}

fn a_resumed_entity_keeps_its_state(runner: Runner) {
    let mut app = runner.start(Resumed { sums: sums() });
    let replies = ["2", "x", "3"].map(|text| app.ask(Add(Id(1), text)).ok());
    assert_eq!(replies, [Some(2), None, Some(5)]);
}

#[test]
fn one_that_backs_off_holds_up_no_other() {
    let mut app = Restarted { sums: sums() }.inline().unwrap();
    let began = app.now();
    app.ask(Add(Id(1), "x")).unwrap_err();
    assert_eq!((app.ask(Add(Id(2), "1")).unwrap(), app.now()), (1, began));
    assert_eq!((app.ask(Add(Id(1), "1")).unwrap(), app.now()), (101, began + BACKOFF));
}
