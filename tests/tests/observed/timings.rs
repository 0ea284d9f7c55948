//! Percentiles in the monitor, and their `metrics`.

use std::time::{Duration, Instant};

use eventwire::journal::Journal;
use eventwire::prelude::*;
use eventwire::wiring::{Entities, Monitor, Timing};
use eventwire_tests::{Latch, Runner, Scratch, eventually, on_every_executor, on_every_runner};
use metrics_util::debugging::{DebugValue, DebuggingRecorder};

on_every_runner!(
    the_wait_and_the_handler_are_timed_apart,
    an_entitys_wait_includes_its_backlog,
    a_rare_event_is_timed_in_a_flood_of_others,
    own_events_have_no_wait,
    samples_are_exported_as_histograms,
);
on_every_executor!(the_depth_of_a_stuck_mailbox_is_a_gauge);

const HELD: Duration = Duration::from_millis(40);

#[derive(Event, Packet)]
pub struct Slow(#[event(key)] u8);

#[derive(Event, Packet)]
pub struct Quick(#[event(key)] u8);

#[reactor]
mod desk {
    use super::{Latch, Quick, Slow};

    #[state]
    pub struct Desk(pub Latch);

    #[on(create)]
    async fn slow(desk: &Desk, _: Slow) {
        desk.0.wait().await;
    }

    #[on(create)]
    fn quick(_: &Desk, _: Quick) {}
}

#[wiring(inputs(Slow, Quick))]
struct Office {
    desk: desk::Desk,
}

#[wiring(inputs(Slow, Quick))]
struct Floor {
    desk: Entities<u8, desk::Desk>,
}

fn timings(monitor: &Monitor) -> [Timing; 2] {
    let timings: [Timing; 2] = monitor.timings().try_into().unwrap();
    assert_eq!(
        timings.each_ref().map(|it| (it.reactor(), it.event())),
        [("desk", "Slow"), ("desk", "Quick")]
    );
    timings
}

/// A `Quick` waits behind a `Slow`, which takes at least `HELD`.
macro_rules! check_one_behind_another {
    ($app:expr, $latch:expr) => {
        let mut app = $app;
        let (monitor, began) = (app.monitor(), Instant::now());
        app.fire(Slow(0)).unwrap();
        eventually(|| monitor.stats()[0].handled == 1);
        let slow_began = began.elapsed();
        app.fire(Quick(0)).unwrap();
        let queued = Instant::now();
        eventually(|| queued.elapsed() > HELD);
        let opened = Instant::now();
        $latch.open();
        app.shutdown().unwrap();

        let [slow, quick] = timings(&monitor);
        assert_eq!([&slow, &quick].map(|timing| (timing.count(), timing.samples())), [(1, 1); 2]);
        assert!((HELD..began.elapsed()).contains(&slow.handler(100.0).unwrap()), "{slow:?}");
        assert!((HELD..began.elapsed()).contains(&quick.wait(100.0).unwrap()), "{quick:?}");
        assert!(slow.wait(100.0).unwrap() <= slow_began + HELD / 2, "{slow:?}");
        assert!(quick.handler(100.0).unwrap() <= opened.elapsed(), "{quick:?}");
    };
}

fn the_wait_and_the_handler_are_timed_apart(runner: Runner) {
    let latch = Latch::default();
    check_one_behind_another!(runner.start(Office { desk: desk::Desk(latch.clone()) }), latch);
}

fn an_entitys_wait_includes_its_backlog(runner: Runner) {
    let latch = Latch::default();
    let kept = latch.clone();
    check_one_behind_another!(
        runner.start(Floor { desk: Entities::new(move |_| desk::Desk(kept.clone())) }),
        latch
    );
}

#[derive(Event, Packet)]
pub struct Flood<const KIND: u8>;

#[reactor]
mod sink {
    use super::{Flood, Packet};

    #[state]
    #[derive(Packet)]
    pub struct Sink;

    #[on]
    fn frequent(_: &Sink, _: Flood<0>) {}

    // Two kinds may happen to be sampled as one, but hardly three.
    #[on]
    fn rare(_: &Sink, _: Flood<1>) {}

    #[on]
    fn also_rare(_: &Sink, _: Flood<2>) {}
}

#[wiring(together, inputs(Flood<0>, Flood<1>, Flood<2>))]
struct Drain {
    sink: sink::Sink,
}

fn a_rare_event_is_timed_in_a_flood_of_others(runner: Runner) {
    let mut app = runner.start(Drain { sink: sink::Sink });
    let monitor = app.monitor();
    for _ in 0..20 {
        (0..2500).for_each(|_| app.fire(Flood::<0>).unwrap());
        app.fire(Flood::<1>).unwrap();
        app.fire(Flood::<2>).unwrap();
    }
    app.shutdown().unwrap();
    let [frequent, rare, also_rare]: [Timing; 3] = monitor.timings().try_into().unwrap();
    assert_eq!([frequent.count(), rare.count(), also_rare.count()], [50_000, 20, 20]);
    assert_eq!(rare.samples().max(also_rare.samples()), 20);
    assert!((32..25_000).contains(&frequent.samples()), "{}", frequent.samples());
}

#[test]
fn the_reactors_of_a_journaled_wiring_are_timed_too() {
    let folder = Scratch::default();
    let mut app =
        Journal::folder(&folder).start(Drain { sink: sink::Sink }).unwrap().inline().unwrap();
    app.fire(Flood::<1>).unwrap();
    let timed = app.monitor().timings().into_iter().filter(|timing| timing.samples() > 0);
    let timed: Vec<_> = timed
        .map(|timing| format!("{} {} {}", timing.reactor(), timing.event(), timing.count()))
        .collect();
    assert_eq!(timed, ["Drain Flood<1> 1", "sink Flood<1> 1"]);
}

#[derive(Event)]
pub struct Echo;

#[reactor(own(Echo))]
mod echo {
    use super::{Duration, Echo, Quick};

    #[state]
    pub struct Echoes;

    #[on(create)]
    fn quick(_: &Echoes, _: Quick, cx: &mut Cx) {
        cx.after(Duration::from_millis(1), Echo);
    }

    #[on]
    fn echo(_: &Echoes, _: Echo) {}
}

#[wiring(inputs(Quick))]
struct Cave(Entities<u8, echo::Echoes>);

fn own_events_have_no_wait(runner: Runner) {
    let mut app = runner.start(Cave(Entities::new(|_| echo::Echoes)));
    let monitor = app.monitor();
    app.fire(Quick(0)).unwrap();
    app.until(|| monitor.timings()[1].samples() == 1);
    let echo = &monitor.timings()[1];
    assert_eq!((echo.event(), echo.count(), echo.wait(50.0)), ("Echo", 1, None));
    assert!(echo.handler(50.0).is_some());
}

/// The metrics with this name, by their labels.
fn exported(recorder: &DebuggingRecorder, names: &[&str]) -> Vec<(String, DebugValue)> {
    let all = recorder.snapshotter().snapshot().into_vec().into_iter();
    let spell = |key: &metrics::Key| {
        key.labels().fold(key.name().to_owned(), |text, label| {
            format!("{text} {}={}", label.key(), label.value())
        })
    };
    all.filter(|(key, ..)| names.contains(&key.key().name()))
        .map(|(key, _, _, value)| (spell(key.key()), value))
        .collect()
}

fn samples_are_exported_as_histograms(runner: Runner) {
    let (recorder, latch) = (DebuggingRecorder::new(), Latch::default());
    let mut app = metrics::with_local_recorder(&recorder, || {
        runner.start(Office { desk: desk::Desk(latch.clone()) })
    });
    let monitor = app.monitor();
    app.fire(Slow(0)).unwrap();
    latch.open();
    app.shutdown().unwrap();

    let [slow, _] = timings(&monitor);
    let mut histograms =
        exported(&recorder, &["eventwire_wait_seconds", "eventwire_handler_seconds"]);
    histograms.retain(|(_, value)| *value != DebugValue::Histogram(Vec::new()));
    histograms.sort_by(|one, other| one.0.cmp(&other.0));
    let only =
        |time: Option<Duration>| DebugValue::Histogram(vec![time.unwrap().as_secs_f64().into()]);
    let expected = [
        ("eventwire_handler_seconds reactor=desk event=Slow".into(), only(slow.handler(100.0))),
        ("eventwire_wait_seconds reactor=desk event=Slow".into(), only(slow.wait(100.0))),
    ];
    assert_eq!(histograms, expected);
}

fn the_depth_of_a_stuck_mailbox_is_a_gauge(runner: Runner) {
    let (recorder, latch) = (DebuggingRecorder::new(), Latch::default());
    let mut app = metrics::with_local_recorder(&recorder, || {
        runner.start(Office { desk: desk::Desk(latch.clone()) })
    });
    // A snapshot of this recorder has the change since the last.
    let mut depth = 0.0;
    let mut await_depth = |expected: f64| {
        eventually(|| {
            let [(name, DebugValue::Gauge(change))] =
                &exported(&recorder, &["eventwire_queued"])[..]
            else {
                panic!()
            };
            assert_eq!(name, "eventwire_queued reactor=desk");
            depth += change.0;
            (depth - expected).abs() < 0.5
        });
    };
    app.fire(Slow(0)).unwrap();
    for queued in [3, 6] {
        (0..3).for_each(|_| app.fire(Quick(0)).unwrap());
        await_depth(queued.into());
    }
    latch.open();
    await_depth(0.0);
}
