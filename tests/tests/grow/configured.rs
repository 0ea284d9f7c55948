//! Periods that come from the state.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use eventwire::actor::Actor;
use eventwire::prelude::*;
use eventwire::reactor::{Cause, Failure};
use eventwire_tests::{Runner, on_every_executor, on_every_runner};

const MS: Duration = Duration::from_millis(1);
const HOUR: Duration = Duration::from_hours(1);

#[derive(Event)]
pub struct SetPeriod(Duration);

#[derive(Event)]
pub struct Crash;

#[reactor]
mod poller {
    use super::*;

    #[state]
    #[derive(Clone, Default)]
    pub struct Poller {
        pub period: Option<Duration>,
        /// The start hook parses it into `period`.
        pub seconds: Option<&'static str>,
        pub panics: bool,
        pub polls: Arc<AtomicU32>,
    }

    impl Poller {
        fn period(&self) -> Option<Duration> {
            assert!(!self.panics, "no such setting");
            self.period
        }
    }

    #[on(start)]
    fn start(poller: &mut Poller) {
        if let Some(seconds) = poller.seconds {
            poller.period = seconds.parse().ok().map(Duration::from_secs);
        }
    }

    #[on(every = |poller| poller.period())]
    fn poll(poller: &Poller) {
        poller.polls.fetch_add(1, SeqCst);
    }

    #[on]
    fn set_period(poller: &mut Poller, period: SetPeriod) {
        poller.period = Some(period.0);
    }

    #[on]
    fn crash(_: &Poller, _: Crash) -> Result<(), &'static str> {
        Err("crashed")
    }
}

use poller::Poller;

#[wiring(inputs(SetPeriod, Crash))]
struct Resuming {
    #[supervise(Supervision::resume())]
    poller: Poller,
}

#[wiring(inputs(SetPeriod, Crash), together)]
struct Together {
    poller: Poller,
}

#[wiring(inputs(SetPeriod, Crash))]
struct Restarting {
    #[supervise(Supervision::restart(|old: &mut Poller| old.clone()).backoff(MS, MS))]
    poller: Poller,
}

fn every(period: Duration) -> Poller {
    Poller { period: Some(period), ..Poller::default() }
}

fn failure_of<W: eventwire::wiring::SendWiring>(runner: Runner, wiring: W) -> Failure {
    match runner.try_start(wiring) {
        Ok(mut running) => {
            let ended = running.ended();
            running.until(|| ended.peek().is_some());
            ended.wait().unwrap_err().into_error().unwrap()
        }
        Err(failure) => failure,
    }
}

fn a_hook_runs_at_the_period_in_the_state(runner: Runner) {
    let (apart, together) = (every(MS), every(MS));
    let polls = [apart.polls.clone(), together.polls.clone()];
    runner.start(Resuming { poller: apart }).until(|| polls[0].load(SeqCst) >= 3);
    runner.start(Together { poller: together }).until(|| polls[1].load(SeqCst) >= 3);
}

fn a_period_out_of_range_is_a_failure_to_start(runner: Runner) {
    for period in [Duration::ZERO, Duration::from_micros(99), 367 * 24 * HOUR, Duration::MAX] {
        let expected = format!(
            "reactor `poller` failed to start: the period of `poll` is {period:?}, but must be from 100µs to 366 days"
        );
        assert_eq!(failure_of(runner, Resuming { poller: every(period) }).to_string(), expected);
        assert_eq!(failure_of(runner, Together { poller: every(period) }).to_string(), expected);
    }
}

fn restarting_with_a_bad_period_comes_to_an_end(runner: Runner) {
    let failure = failure_of(runner, Restarting { poller: every(Duration::ZERO) });
    assert!(failure.to_string().contains("the period of `poll` is 0ns"), "{failure}");
}

fn a_panic_in_reading_the_period_is_reported(runner: Runner) {
    let failure = failure_of(runner, Resuming { poller: Poller { panics: true, ..every(MS) } });
    assert!(matches!(failure.cause(), Cause::Panicked(message) if message == "no such setting"));
}

fn the_period_is_read_again_after_a_restart(runner: Runner) {
    let poller = every(HOUR);
    let polls = poller.polls.clone();
    let mut app = runner.start(Restarting { poller });
    app.fire(SetPeriod(MS)).unwrap();
    app.fire(Crash).unwrap();
    app.until(|| polls.load(SeqCst) >= 3);
}

fn an_actor_with_a_bad_period_does_not_start(runner: Runner) {
    let failure = runner.actor(Actor::new(), every(Duration::ZERO)).unwrap_err();
    assert!(failure.to_string().contains("failed to start: the period of `poll`"), "{failure}");
}

on_every_runner!(
    a_hook_runs_at_the_period_in_the_state,
    a_period_out_of_range_is_a_failure_to_start,
    restarting_with_a_bad_period_comes_to_an_end,
    a_panic_in_reading_the_period_is_reported,
    the_period_is_read_again_after_a_restart,
);
on_every_executor!(an_actor_with_a_bad_period_does_not_start);

fn polls_within(time: Duration, poller: Poller) -> u32 {
    let mut app = Resuming { poller }.inline().unwrap();
    app.fire(SetPeriod(MS)).unwrap();
    app.advance(time).unwrap();
    app.shutdown().unwrap().poller.polls.load(SeqCst)
}

#[test]
fn the_period_is_read_once_after_the_start_hook() {
    assert_eq!(polls_within(HOUR, Poller { seconds: Some("600"), ..every(HOUR) }), 6);
}

#[test]
fn no_period_turns_the_hook_off() {
    assert_eq!(polls_within(HOUR, Poller::default()), 0);
}

#[test]
fn the_ends_of_the_range_are_allowed() {
    assert_eq!(polls_within(MS, every(Duration::from_micros(100))), 10);
    assert_eq!(polls_within(366 * 24 * HOUR, every(366 * 24 * HOUR)), 1);
}
