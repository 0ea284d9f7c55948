use std::ops::ControlFlow;

use eventwire::prelude::*;
use eventwire::wiring::{DeliveryErrorKind, HasInput, LossKind, SendWiring};
use eventwire_tests::{Latch, Log, Runner, Running, on_every_executor, on_every_runner};

use futures::FutureExt;

use crate::Number;

on_every_runner!(
    a_refusing_mailbox_gives_the_event_back,
    a_mailbox_can_drop_the_newest,
    a_mailbox_can_drop_the_oldest,
    what_a_reactor_sends_to_a_refusing_mailbox_is_counted,
    a_cycle_through_a_mailbox_that_does_not_wait_runs,
    the_end_of_a_batch_flushes_once_for_many,
    a_loop_hook_runs_between_events_until_it_breaks,
);

on_every_executor!(
    catching_up_waits_for_follow_ups_and_their_batch_hooks,
    catching_up_is_not_put_off_by_a_flood
);

/// Takes no mail until its latch is open.
#[reactor]
pub mod late {
    use super::{Latch, Log, Number};

    #[state]
    #[derive(Default, Clone)]
    pub struct Late {
        pub latch: Latch,
        pub pending: Vec<u32>,
        pub flushed: Log<Vec<u32>>,
    }

    #[on(start)]
    async fn start(late: &Late) {
        late.latch.wait().await;
    }

    #[on]
    fn number(late: &mut Late, number: Number) {
        late.pending.push(number.0);
    }

    #[on(batch_end)]
    fn flush(late: &mut Late) {
        late.flushed.push(std::mem::take(&mut late.pending));
    }
}

/// Lets `offer` send to a mailbox that is not being read. Returns the batches, and the count of drops.
fn overfill<W: SendWiring>(
    runner: Runner,
    wiring: fn(late::Late) -> W,
    offer: impl FnOnce(&mut Running<W>),
) -> (Vec<Vec<u32>>, u64) {
    let late = late::Late::default();
    let mut app = runner.start(wiring(late.clone()));
    offer(&mut app);
    let monitor = app.monitor();
    late.latch.open();
    app.shutdown().unwrap();
    let dropped = monitor.lost(LossKind::Dropped);
    assert_eq!(monitor.stats()[0].dropped, dropped);
    (late.flushed.entries(), dropped)
}

fn ten<W: Wiring + HasInput<Number>>(app: &mut Running<W>) {
    (0..10).for_each(|number| app.fire(Number(number)).unwrap());
}

fn a_refusing_mailbox_gives_the_event_back(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(#[mailbox(capacity = 3, overflow = refuse)] late::Late);

    let offer = |app: &mut Running<App>| {
        (0..3).for_each(|number| app.fire(Number(number)).unwrap());
        let error = app.fire(Number(3)).unwrap_err();
        assert_eq!((error.kind(), error.into_event()), (DeliveryErrorKind::Full, Some(Number(3))));
    };
    assert_eq!(overfill(runner, App, offer), (vec![vec![0, 1, 2]], 0));
}

fn a_mailbox_can_drop_the_newest(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(#[mailbox(capacity = 3, overflow = drop_newest)] late::Late);

    assert_eq!(overfill(runner, App, ten), (vec![vec![0, 1, 2]], 7));
}

fn a_mailbox_can_drop_the_oldest(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(#[mailbox(capacity = 3, overflow = drop_oldest)] late::Late);

    assert_eq!(overfill(runner, App, ten), (vec![vec![7, 8, 9]], 7));
}

fn the_end_of_a_batch_flushes_once_for_many(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(late::Late);

    assert_eq!(overfill(runner, App, ten), (vec![(0..10).collect()], 0));

    // A lone event is flushed without waiting for another.
    let late = late::Late { latch: Latch::opened(), ..Default::default() };
    let mut app = runner.start(App(late.clone()));
    app.fire(Number(1)).unwrap();
    app.until(|| late.flushed.entries() == [[1]]);
}

#[derive(Event)]
pub struct Countdown(u32);

#[reactor(emits(Number))]
pub mod caller {
    use super::{Countdown, Number};

    #[state]
    pub struct Caller;

    #[on]
    fn countdown(_: &Caller, countdown: Countdown, cx: &mut Cx) {
        cx.emit(Number(countdown.0));
    }
}

#[reactor(emits(Countdown))]
pub mod lowerer {
    use super::{Countdown, Number};

    #[state]
    pub struct Lowerer(pub u32);

    #[on]
    fn number(lowerer: &mut Lowerer, number: Number, cx: &mut Cx) {
        lowerer.0 += 1;
        number.0.checked_sub(1).into_iter().for_each(|lower| cx.emit(Countdown(lower)));
    }
}

fn what_a_reactor_sends_to_a_refusing_mailbox_is_counted(runner: Runner) {
    #[wiring(inputs(Countdown))]
    struct App(#[mailbox(capacity = 2, overflow = refuse)] late::Late, caller::Caller);

    let offer = |app: &mut Running<App>| {
        (0..5).for_each(|number| app.fire(Countdown(number)).unwrap());
        let monitor = app.monitor();
        app.until(|| monitor.lost(LossKind::Dropped) == 3);
    };
    assert_eq!(overfill(runner, |late| App(late, caller::Caller), offer), (vec![vec![0, 1]], 3));
}

fn a_cycle_through_a_mailbox_that_does_not_wait_runs(runner: Runner) {
    #[wiring(inputs(Countdown))]
    struct App(caller::Caller, #[mailbox(overflow = drop_oldest)] lowerer::Lowerer);

    let mut app = runner.start(App(caller::Caller, lowerer::Lowerer(0)));
    app.fire(Countdown(99)).unwrap();
    assert_eq!(app.shutdown().unwrap().1.0, 100);
}

#[wiring(inputs(Countdown), capacity = 16)]
struct Relay(late::Late, caller::Caller);

fn catching_up_waits_for_follow_ups_and_their_batch_hooks(runner: Runner) {
    let late = late::Late::default();
    let app = runner.spawn(Relay(late.clone(), caller::Caller));
    app.fire_blocking(Countdown(0)).unwrap();
    let mut caught_up = std::pin::pin!(app.caught_up());
    assert!(caught_up.as_mut().now_or_never().is_none());
    late.latch.open();
    futures::executor::block_on(caught_up).unwrap();
    for number in 1..1000 {
        assert_eq!(late.flushed.entries().last(), Some(&vec![number - 1]));
        app.fire_blocking(Countdown(number)).unwrap();
        futures::executor::block_on(app.caught_up()).unwrap();
    }
}

fn catching_up_is_not_put_off_by_a_flood(runner: Runner) {
    let late = late::Late { latch: Latch::opened(), ..Default::default() };
    let app = runner.spawn(Relay(late.clone(), caller::Caller));
    std::thread::scope(|scope| {
        scope.spawn(|| while app.fire_blocking(Countdown(0)).is_ok() {});
        let is_flushed = |number: &u32| {
            app.fire_blocking(Countdown(*number)).unwrap();
            futures::executor::block_on(app.caught_up()).unwrap();
            late.flushed.entries().iter().any(|batch| batch.contains(number))
        };
        let flushed = (1..=20).filter(is_flushed).count();
        app.shutdown_blocking().unwrap();
        assert_eq!(flushed, 20);
    });
}

#[reactor]
pub mod worker {
    use super::{ControlFlow, Log, Number};

    /// It loops until it gets a number, and then twice more.
    #[state]
    pub struct Worker(pub Log<&'static str>, pub Option<u32>);

    #[on]
    fn number(worker: &mut Worker, number: Number) {
        worker.0.push("event");
        worker.1.get_or_insert(number.0);
    }

    #[on(loop)]
    fn step(worker: &mut Worker) -> ControlFlow<()> {
        worker.0.push("step");
        worker.1 = worker.1.map(|left| left - 1);
        if worker.1 == Some(0) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

fn a_loop_hook_runs_between_events_until_it_breaks(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(worker::Worker);

    let log = Log::default();
    let mut app = runner.start(App(worker::Worker(log.clone(), None)));
    app.until(|| log.entries().len() > 3);
    app.fire(Number(2)).unwrap();
    app.until(|| log.entries().ends_with(&["event", "step", "step"]));
    app.fire(Number(0)).unwrap();
    app.shutdown().unwrap();
    assert!(log.entries().ends_with(&["event", "step", "step", "event"]));
}
