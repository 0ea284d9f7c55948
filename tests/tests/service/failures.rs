use std::time::{Duration, Instant};

use eventwire::prelude::*;
use eventwire::wiring::{DeliveryErrorKind, LossKind};
use eventwire_tests::{Latch, Log, Runner, on_every_runner};

use crate::{HOUR, ms};

on_every_runner!(
    resuming_keeps_the_state_and_tells_the_asker,
    restarting_renews_the_state_and_keeps_the_mailbox,
    passing_the_restart_limit_stops_the_wiring,
    a_start_hook_that_fails_is_tried_again,
    each_shard_restarts_by_itself,
    a_restart_drops_the_timers,
    a_failing_hook_is_named,
);

#[derive(Event, Debug)]
pub enum Order {
    Add(u32),
    Fail,
    Panic,
    /// Adds 100 after a moment, if the reactor lasts, and fails.
    FailWithTimer,
}

#[derive(Event, Debug)]
#[event(reply = u32)]
pub struct Share(#[event(key)] u32);

#[reactor(own(Order))]
pub mod till {
    use super::{Instant, Latch, Log, Order, Share, ms};

    #[state]
    #[derive(Clone)]
    pub struct Till {
        pub total: u32,
        pub latch: Latch,
        pub starts: Log<Instant>,
        pub false_starts: usize,
    }

    impl Till {
        pub fn new() -> Self {
            Self { total: 0, latch: Latch::opened(), starts: Log::default(), false_starts: 0 }
        }

        pub fn emptied(&mut self) -> Self {
            Self { total: 0, ..self.clone() }
        }
    }

    #[on(start)]
    async fn start(till: &Till, cx: &mut Cx) -> Result<(), &'static str> {
        till.starts.push(cx.now());
        till.latch.wait().await;
        if till.starts.entries().len() > till.false_starts { Ok(()) } else { Err("not yet") }
    }

    #[on]
    fn order(till: &mut Till, order: Order, cx: &mut Cx) -> Result<(), &'static str> {
        match order {
            Order::Add(amount) => till.total += amount,
            Order::Fail => return Err("jammed"),
            Order::Panic => panic!("on fire"),
            Order::FailWithTimer => {
                cx.after(ms(0), Order::Add(100));
                return Err("jammed");
            }
        }
        Ok(())
    }

    #[on(optional)]
    async fn share(till: &mut Till, share: Share) -> u32 {
        till.total += 1;
        std::future::ready(()).await;
        till.total / share.0
    }
}

use self::till::Till;

fn restart() -> Supervision<Till> {
    Supervision::restart(Till::emptied).backoff(ms(1), ms(4))
}

#[wiring(inputs(Order, Share))]
struct Restarting {
    #[supervise(restart().limit(4, HOUR))]
    till: Till,
}

fn resuming_keeps_the_state_and_tells_the_asker(runner: Runner) {
    #[wiring(inputs(Order, Share))]
    struct Resuming {
        #[supervise(Supervision::resume())]
        till: Till,
    }

    let mut app = runner.start(Resuming { till: Till::new() });
    for order in [Order::Add(5), Order::Fail, Order::Panic, Order::Add(5)] {
        app.fire(order).unwrap();
    }
    let error = app.ask(Share(0)).unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::Unhandled);
    assert_eq!(app.ask(Share(2)).unwrap(), 6);

    let monitor = app.monitor();
    let reports: Vec<_> = monitor.recent_failures().iter().map(ToString::to_string).collect();
    let expected = [
        "reactor `till` failed on `Order`: jammed",
        "reactor `till` failed on `Order`: panicked: on fire",
        "reactor `till` failed on `Share`: panicked: attempt to divide by zero",
    ];
    assert_eq!(reports, expected);
    assert_eq!(error.to_string(), expected[2]);
    app.shutdown().unwrap();
    assert_eq!((monitor.lost(LossKind::Unhandled), monitor.stats()[0].restarts), (3, 0));
}

fn restarting_renews_the_state_and_keeps_the_mailbox(runner: Runner) {
    let till = Till { latch: Latch::default(), ..Till::new() };
    let mut app = runner.start(Restarting { till: till.clone() });
    for order in [Order::Add(50), Order::Panic, Order::Add(1), Order::Add(2)] {
        app.fire(order).unwrap();
    }
    let monitor = app.monitor();
    till.latch.open();
    assert_eq!(app.shutdown().unwrap().till.total, 3);
    let stats = &monitor.stats()[0];
    assert_eq!((stats.restarts, stats.unhandled, till.starts.entries().len()), (1, 1, 2));
}

fn passing_the_restart_limit_stops_the_wiring(runner: Runner) {
    let till = Till { latch: Latch::default(), ..Till::new() };
    let mut app = runner.start(Restarting { till: till.clone() });
    (0..7).for_each(|_| app.fire(Order::Fail).unwrap());
    till.latch.open();
    let report = app.shutdown_error().to_string();
    assert_eq!(report, "reactor `till` failed on `Order`: jammed; 7 events were unhandled");

    let starts = till.starts.entries();
    let waits: Vec<_> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let least = [1, 2, 4, 4].map(ms);
    assert!(waits.len() == 4 && waits.iter().zip(least).all(|(wait, least)| *wait >= least));
    assert!(runner != Runner::Inline || waits == least, "{waits:?}");
}

#[test]
fn restarts_outside_the_window_are_forgotten() {
    let mut app = Restarting { till: Till::new() }.inline().unwrap();
    for _ in 0..20 {
        app.fire(Order::Fail).unwrap();
        app.advance(Duration::from_mins(20)).unwrap();
    }
    assert_eq!(app.monitor().stats()[0].restarts, 20);
}

fn a_start_hook_that_fails_is_tried_again(runner: Runner) {
    let mut app = runner.start(Restarting { till: Till { false_starts: 2, ..Till::new() } });
    assert_eq!(app.ask(Share(1)).unwrap(), 1);
    assert_eq!(app.monitor().stats()[0].restarts, 2);
}

fn each_shard_restarts_by_itself(runner: Runner) {
    #[wiring(inputs(Share))]
    struct Sharded {
        #[supervise(restart())]
        tills: Vec<Till>,
    }

    let mut app = runner.start(Sharded { tills: vec![Till { total: 500, ..Till::new() }; 3] });
    let failure = app.ask(Share(0)).unwrap_err().failure().cloned().unwrap();
    let tills = app.shutdown().unwrap().tills;
    let emptied: Vec<_> = (0..3).filter(|shard| tills[*shard].total != 500).collect();
    assert!(matches!(emptied[..], [shard] if failure.reactor() == format!("tills[{shard}]")));
}

fn a_restart_drops_the_timers(runner: Runner) {
    let mut app = runner.start(Restarting { till: Till::new() });
    app.fire(Order::FailWithTimer).unwrap();
    assert_eq!([app.ask(Share(1)).unwrap(), app.ask(Share(1)).unwrap()], [1, 2]);
}

fn a_failing_hook_is_named(runner: Runner) {
    #[reactor]
    mod patrol {
        #[state]
        pub struct Patrol;

        #[on(every = crate::ms(1))]
        fn look_around(_: &Patrol) -> Result<(), &'static str> {
            Err("too dark")
        }
    }

    #[wiring]
    struct Night {
        patrol: patrol::Patrol,
    }

    let mut app = runner.start(Night { patrol: patrol::Patrol });
    let ended = app.ended();
    app.until(|| ended.peek().is_some());
    let report = app.shutdown_error().to_string();
    assert_eq!(report, "reactor `patrol` failed in `look_around`: too dark");
    assert_eq!(ended.wait().unwrap_err().to_string(), report);
}

#[test]
fn main_prints_a_failure_as_a_sentence_that_says_what_to_do() {
    let actor = eventwire::actor::Actor::new();
    let failure = actor.spawn_blocking(Tokio::new(), Till::new()).map(drop).unwrap_err();
    assert_eq!(
        format!("{failure:?}"),
        "Failure(reactor `Till` failed to start: `Tokio::new()` found no tokio runtime on this thread; \
         start under `#[tokio::main]`, or use `Tokio::from(&runtime)`)"
    );
}

#[test]
fn main_prints_a_missing_reply_as_a_sentence() {
    let (responder, answer) = eventwire::event::Responder::<u32>::channel();
    drop(responder);
    let error = futures::executor::block_on(answer).unwrap_err();
    assert_eq!(format!("{error:?}"), "NoReply(the request was dropped before it was answered)");
}
