//! A reactor gives back what a burst took, and keeps what a steady stream needs.

use std::iter::repeat_n;
use std::sync::mpsc;

use eventwire::actor::Actor;
use eventwire::prelude::*;
use eventwire::wiring::{HasInput, SendWiring};
use eventwire_tests::{Runner, eventually, on_every_runner, on_runners};
use futures::executor::block_on;
use stats_alloc::Region;

use crate::{ALLOCATOR, NOISE, NOISE_BYTES, allocations, alone};

on_every_runner!(a_wiring_gives_back_what_a_burst_took);
on_runners!(a_stream_of_bursts_allocates_nothing: inline Inline, threads Threads, tokio Tokio);

#[derive(Event, Clone)]
pub struct Row(#[expect(dead_code, reason = "only its size matters")] [u8; 256]);

/// Becomes this many rows, from an async handler if its argument is 1.
#[derive(Event)]
pub struct Replay<const IS_ASYNC: u8>(u32);

#[reactor(emits(Row))]
mod log {
    use super::{Replay, Row};

    #[state]
    pub struct Log;

    #[on]
    fn now(_: &Log, replay: Replay<0>, cx: &mut Cx) {
        (0..replay.0).for_each(|_| cx.emit(Row([0; 256])));
    }

    #[on]
    async fn later(log: &Log, replay: Replay<1>, cx: &mut Cx) {
        now(log, Replay(replay.0), cx);
        cx.flush().await;
    }
}

#[reactor]
mod sink {
    #[state]
    pub struct Sink;

    #[on]
    fn row(_: &Sink, _: &super::Row) {}
}

#[wiring(inputs(Replay<0>, Replay<1>))]
struct App(log::Log, sink::Sink);

fn kept(since: &Region<'_, std::alloc::System>) -> usize {
    let change = since.change();
    change.bytes_allocated.saturating_sub(change.bytes_deallocated)
}

fn a_wiring_gives_back_what_a_burst_took(runner: Runner) {
    let _alone = alone();
    let mut app = runner.start(App(log::Log, sink::Sink));
    let (monitor, start) = (app.monitor(), Region::new(ALLOCATOR));
    app.fire(Replay::<0>(50_000)).unwrap();
    app.fire(Replay::<1>(50_000)).unwrap();
    app.until(|| monitor.stats()[1].handled == 100_000);
    app.until(|| kept(&start) < NOISE_BYTES);
}

fn a_stream_of_bursts_allocates_nothing(runner: Runner) {
    let _alone = alone();
    let mut app = runner.start(App(log::Log, sink::Sink));
    let monitor = app.monitor();
    let mut stream = |bursts: u64| {
        let end = monitor.stats()[1].handled + bursts * 5000;
        (0..bursts).for_each(|_| app.fire(Replay::<0>(5000)).unwrap());
        // Seldom, as reading the counts allocates.
        while monitor.stats()[1].handled < end {
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
    };
    stream(5);
    let count = allocations(|| stream(100));
    assert!(count < NOISE, "{count} allocations");
}

#[wiring(inputs(Replay<0>, Replay<1>, Row), together)]
struct Together(log::Log, sink::Sink);

#[test]
fn a_together_wiring_and_a_senders_lanes_give_back_what_a_burst_took() {
    let _alone = alone();
    for threads in [Threads::new(), Threads::new().busy_poll()] {
        let app = Together(log::Log, sink::Sink).spawn(threads).unwrap();
        let (mut sender, start) = (app.sender(), Region::new(ALLOCATOR));
        sender.fire_blocking(Replay::<0>(50_000)).unwrap();
        sender.fire_blocking(Replay::<1>(50_000)).unwrap();
        sender.fire_all_blocking(repeat_n(Row([0; 256]), 50_000)).unwrap();
        block_on(app.caught_up()).unwrap();
        eventually(|| kept(&start) < NOISE_BYTES);
        assert!(app.shutdown_blocking().is_ok());
    }
}

/// Holds its handler up until the other end is dropped.
#[derive(Event)]
pub struct Hold(mpsc::Receiver<()>);

#[reactor]
mod slow {
    use super::{Hold, Row};

    #[state]
    pub struct Slow;

    #[on]
    fn hold(_: &Slow, hold: Hold) {
        hold.0.recv().unwrap_err();
    }

    #[on]
    fn row(_: &Slow, _: &Row) {}
}

#[test]
fn a_lane_gives_back_a_burst_that_was_its_last_batch() {
    #[wiring(inputs(Hold, Row))]
    struct Apart(slow::Slow);

    #[wiring(inputs(Hold, Row), together)]
    struct Shared(slow::Slow);

    fn check<W: SendWiring + HasInput<Hold> + HasInput<Row>>(wiring: W, threads: Threads) {
        let (app, (release, held)) = (wiring.spawn(threads).unwrap(), mpsc::channel());
        let (mut sender, start) = (app.sender(), Region::new(ALLOCATOR));
        sender.fire_blocking(Hold(held)).unwrap();
        eventually(|| app.monitor().stats()[0].handled == 1);
        sender.fire_all_blocking(repeat_n(Row([0; 256]), 1000)).unwrap();
        drop(release);
        eventually(|| kept(&start) < NOISE_BYTES);
        assert!(app.shutdown_blocking().is_ok());
    }

    let _alone = alone();
    for threads in [Threads::new(), Threads::new().busy_poll()] {
        check(Apart(slow::Slow), threads.clone());
        check(Shared(slow::Slow), threads);
    }
}

#[test]
fn a_stream_through_a_sender_allocates_nothing() {
    let _alone = alone();
    let app = Together(log::Log, sink::Sink).spawn(Threads::new()).unwrap();
    let mut sender = app.sender();
    let mut stream = |events| sender.fire_all_blocking(repeat_n(Row([0; 256]), events)).unwrap();
    stream(20_000);
    let count = allocations(|| stream(300_000));
    assert!(count < NOISE, "{count} allocations");
    assert!(app.shutdown_blocking().is_ok());
}

#[test]
fn senders_that_come_and_go_leave_nothing_behind() {
    let _alone = alone();
    let app = Together(log::Log, sink::Sink).spawn(Threads::new()).unwrap();
    let start = Region::new(ALLOCATOR);
    for _ in 0..20_000 {
        app.sender().fire_blocking(Row([0; 256])).unwrap();
    }
    block_on(app.caught_up()).unwrap();
    eventually(|| kept(&start) < NOISE_BYTES);
    assert_eq!(app.monitor().stats()[1].handled, 20_000);
}

#[test]
fn idle_actors_give_back_what_a_burst_took() {
    let (_alone, start) = (alone(), Region::new(ALLOCATOR));
    let actors = [(); 10].map(|()| Runner::Tokio.actor(Actor::new(), sink::Sink).unwrap());
    for actor in &actors {
        (0..5000).for_each(|_| actor.fire_blocking(Row([0; 256])).unwrap());
    }
    eventually(|| kept(&start) < NOISE_BYTES + actors.len() * (20 << 10));
}

#[test]
fn a_subscription_gives_back_what_a_burst_took() {
    #[wiring(inputs(Replay<0>, Replay<1>), outputs(Row))]
    struct Open(log::Log);

    let _alone = alone();
    let mut app = Open(log::Log).inline().unwrap();
    let (mut rows, start) = (app.subscribe::<Row>().unwrap(), Region::new(ALLOCATOR));
    app.fire(Replay::<0>(50_000)).unwrap();
    assert_eq!(std::iter::from_fn(|| rows.try_recv()).count(), 50_000);
    eventually(|| rows.try_recv().is_none() && kept(&start) < NOISE_BYTES);
}
