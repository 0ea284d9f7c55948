use std::sync::Arc;
use std::time::{Duration, Instant};

use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use eventwire::reactor::{Cause, Scheduled};
use eventwire::time;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_tests::{Log, Runner, eventually, on_every_executor, on_every_runner};

use crate::{HOUR, Number, ms};

on_every_runner!(
    timers_fire_in_the_order_of_their_times_and_never_early,
    a_cancelled_timer_never_fires,
    a_repeating_timer_goes_on_until_it_is_cancelled,
    a_periodic_hook_runs_without_any_event,
    timers_end_with_their_reactor,
    a_hundred_thousand_timers_can_be_rearmed,
    an_ask_from_outside_times_out,
    an_ask_from_a_handler_times_out,
);
on_every_executor!(a_flood_starves_neither_a_timer_nor_a_shutdown);

#[derive(Event, Clone)]
pub struct Ring(&'static str, Option<Arc<()>>);

/// Does something with the alarm clock's context.
#[derive(Event)]
pub struct Set(fn(&mut alarm::Alarm, &mut alarm::Cx));

#[reactor(own(Ring))]
pub mod alarm {
    use super::{Arc, Instant, Log, Number, Ring, Scheduled, Set};

    #[state]
    #[derive(Default)]
    pub struct Alarm {
        pub rung: Log<(&'static str, Instant)>,
        pub timers: Vec<Scheduled>,
        pub token: Arc<()>,
    }

    #[on]
    fn set(alarm: &mut Alarm, set: Set, cx: &mut Cx) {
        set.0(alarm, cx);
    }

    #[on]
    fn ring(alarm: &Alarm, Ring(name, _token): Ring, cx: &mut Cx) {
        alarm.rung.push((name, cx.now()));
    }

    #[on]
    fn number(_: &Alarm, number: Number) {
        (0..200).for_each(|_| _ = std::hint::black_box(number));
    }
}

#[wiring(inputs(Set, Number))]
#[derive(Default)]
struct Bedroom(alarm::Alarm);

fn bedroom() -> (Bedroom, Log<(&'static str, Instant)>) {
    let bedroom = Bedroom::default();
    let rung = bedroom.0.rung.clone();
    (bedroom, rung)
}

fn names(rung: &Log<(&'static str, Instant)>) -> Vec<&'static str> {
    rung.entries().into_iter().map(|(name, _)| name).collect()
}

fn timers_fire_in_the_order_of_their_times_and_never_early(runner: Runner) {
    let (bedroom, rung) = bedroom();
    let mut app = runner.start(bedroom);
    let set = Set(|alarm, cx| {
        let now = cx.now();
        alarm.rung.push(("set", now));
        cx.after(ms(20), Ring("last", None));
        cx.at(now + ms(10), Ring("first", None));
        cx.at(now + ms(10), Ring("second", None));
        cx.after(Duration::MAX, Ring("never", None));
    });
    app.fire(set).unwrap();
    app.until(|| rung.entries().len() == 4);
    assert_eq!(names(&rung), ["set", "first", "second", "last"]);
    let times: Vec<_> = rung.entries().into_iter().map(|(_, time)| time).collect();
    assert!(times[1] >= times[0] + ms(10) && times[3] >= times[0] + ms(20));
}

fn a_cancelled_timer_never_fires(runner: Runner) {
    let (bedroom, rung) = bedroom();
    let mut app = runner.start(bedroom);
    let set = Set(|alarm, cx| {
        let due = cx.after(Duration::ZERO, Ring("cancelled", None));
        alarm.timers.push(cx.after(ms(2), Ring("kept", None)));
        assert!(cx.cancel(due) && !cx.cancel(due));
    });
    app.fire(set).unwrap();
    app.until(|| !rung.entries().is_empty());
    app.fire(Set(|alarm, cx| assert!(!cx.cancel(alarm.timers[0])))).unwrap();
    app.shutdown().unwrap();
    assert_eq!(names(&rung), ["kept"]);
}

fn a_repeating_timer_goes_on_until_it_is_cancelled(runner: Runner) {
    let (bedroom, rung) = bedroom();
    let mut app = runner.start(bedroom);
    app.fire(Set(|alarm, cx| alarm.timers.push(cx.every(ms(1), Ring("tick", None))))).unwrap();
    app.until(|| rung.entries().len() >= 5);
    let cancel = Set(|alarm, cx| {
        assert!(cx.cancel(alarm.timers[0]));
        alarm.rung.push(("cancelled", cx.now()));
        cx.after(ms(5), Ring("end", None));
    });
    app.fire(cancel).unwrap();
    app.until(|| names(&rung).contains(&"end"));
    assert!(names(&rung).ends_with(&["tick", "cancelled", "end"]));
}

fn timers_end_with_their_reactor(runner: Runner) {
    let mut app = runner.start(Bedroom::default());
    let set = Set(|alarm, cx| {
        cx.after(HOUR, Ring("once", Some(alarm.token.clone())));
        cx.every(HOUR, Ring("often", Some(alarm.token.clone())));
    });
    app.fire(set).unwrap();
    let Bedroom(alarm) = app.shutdown().unwrap();
    assert_eq!((Arc::strong_count(&alarm.token), alarm.rung.entries().len()), (1, 0));
}

fn a_hundred_thousand_timers_can_be_rearmed(runner: Runner) {
    let (bedroom, rung) = bedroom();
    let mut app = runner.start(bedroom);
    let arm = Set(|alarm, cx| {
        alarm.timers = (0..100_000).map(|_| cx.after(HOUR, Ring("stale", None))).collect();
    });
    let rearm = Set(|alarm, cx| {
        for timer in &alarm.timers {
            assert!(cx.cancel(*timer));
            cx.after(ms(1), Ring("fresh", None));
        }
    });
    app.fire(arm).and_then(|()| app.fire(rearm)).unwrap();
    let monitor = app.monitor();
    app.until(|| monitor.stats()[0].handled == 100_002);
    app.shutdown().unwrap();
    assert_eq!(names(&rung), vec!["fresh"; 100_000]);
}

fn a_flood_starves_neither_a_timer_nor_a_shutdown(runner: Runner) {
    let (bedroom, rung) = bedroom();
    let app = runner.spawn(bedroom);
    app.fire_blocking(Set(|_, cx| _ = cx.every(ms(1), Ring("tick", None)))).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| while app.fire_blocking(Number(0)).is_ok() {});
        eventually(|| app.monitor().stats()[0].handled > 5000);
        rung.wait_for(rung.entries().len() + 10);
        app.shutdown_blocking().unwrap();
    });
}

#[test]
fn dropping_the_executor_under_timers_is_reported() {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).build().unwrap();
    let (bedroom, rung) = bedroom();
    let app = bedroom.spawn(Tokio::from(&runtime)).unwrap();
    app.fire_blocking(Set(|_, cx| _ = cx.every(ms(1), Ring("tick", None)))).unwrap();
    rung.wait_for(2);
    drop(runtime);
    assert!(app.ended().wait().unwrap_err().into_error().is_some());
    let error = app.fire_blocking(Number(1)).unwrap_err();
    assert!(matches!(error.failure().unwrap().cause(), Cause::Abandoned));
}

#[reactor]
pub mod metronome {
    use super::{Duration, Instant, Log, ms, time};

    #[state]
    pub struct Metronome(pub Log<Instant>, pub Duration);

    #[on(every = ms(10))]
    async fn tick(metronome: &Metronome, cx: &mut Cx) {
        metronome.0.push(cx.now());
        time::sleep(metronome.1).await;
    }
}

#[wiring]
struct Practice(metronome::Metronome);

fn a_periodic_hook_runs_without_any_event(runner: Runner) {
    let ticks = Log::default();
    let mut app = runner.start(Practice(metronome::Metronome(ticks.clone(), Duration::ZERO)));
    app.until(|| ticks.entries().len() >= 3);
    app.shutdown().unwrap();
}

/// The times of the ticks within `span`, from the start, if the handler takes `work` for each.
fn ticks(work: Duration, span: Duration) -> Vec<Duration> {
    let ticks = Log::default();
    let mut app = Practice(metronome::Metronome(ticks.clone(), work)).inline().unwrap();
    let start = app.now();
    app.advance(span).unwrap();
    ticks.entries().into_iter().map(|time| time - start).collect()
}

#[test]
fn tick_n_is_due_at_the_start_plus_n_periods() {
    let expected: Vec<_> = (1..=1000).map(|tick| ms(10 * tick)).collect();
    assert_eq!(ticks(ms(7), ms(10_000)), expected);
}

#[test]
fn a_slow_handler_gets_one_late_tick_and_misses_the_others() {
    assert_eq!(ticks(ms(35), ms(120)), [10, 45, 80, 115].map(ms));
}

#[derive(Event, Debug)]
#[event(reply = u32)]
pub struct Riddle;

#[derive(Event, Debug)]
#[event(reply = bool)]
pub struct GivesUp;

#[reactor]
pub mod sphinx {
    use super::{Answer, Responder, Riddle};

    #[state]
    #[derive(Default)]
    pub struct Sphinx(Vec<Responder<u32>>);

    #[on]
    fn riddle(sphinx: &mut Sphinx, _: Riddle) -> Answer<u32> {
        let (responder, answer) = Responder::channel();
        sphinx.0.push(responder);
        answer
    }
}

#[reactor(asks(Riddle))]
pub mod traveller {
    use super::{GivesUp, Riddle, ms};

    #[state]
    #[derive(Default)]
    pub struct Traveller;

    #[on]
    async fn gives_up(_: &Traveller, _: GivesUp, cx: &mut Cx) -> bool {
        cx.ask(Riddle).timeout(ms(5)).await.is_err_and(|error| error.is_timeout())
    }
}

#[wiring(inputs(Riddle, GivesUp))]
#[derive(Default)]
struct Thebes(traveller::Traveller, sphinx::Sphinx);

fn an_ask_from_outside_times_out(runner: Runner) {
    let mut app = runner.start(Thebes::default());
    let error = app.ask_timeout(Riddle, ms(5)).unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::TimedOut);
    assert_eq!(error.to_string(), "`Riddle` was not answered in time");
    app.shutdown().unwrap();
}

fn an_ask_from_a_handler_times_out(runner: Runner) {
    let mut app = runner.start(Thebes::default());
    assert!(app.ask_timeout(GivesUp, HOUR).unwrap());
    app.shutdown().unwrap();
}
