//! Shutdown refuses inputs, drains everything, runs stop hooks upstream first, and returns states.

use eventwire::event::NoReply;
use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_tests::{Latch, Log, Runner, on_every_executor, on_every_runner};
use futures::executor::block_on;

use crate::parts::{Count, Keeping, Number, OneSlot, keeper, slow, up_to};

on_every_runner!(
    follow_ups_and_asks_are_handled_during_shutdown,
    stop_hooks_run_upstream_first_and_what_they_send_is_handled,
    an_event_for_a_stopped_reactor_is_reported,
    dropping_the_wiring_shuts_it_down,
);
on_every_executor!(
    inputs_are_refused_from_the_moment_of_the_call,
    a_cancelled_shutdown_goes_on_and_keeps_the_states,
    only_one_shutdown_gets_the_states,
);

#[derive(Event)]
pub struct Forward;

/// Asks how many numbers there are, and sends that as the next.
#[reactor(emits(Number), asks(Count))]
mod forwarder {
    use super::{Count, Forward, Latch, NoReply, Number};

    #[state]
    pub struct Forwarder(pub Latch);

    #[on]
    async fn forward(forwarder: &Forwarder, _: Forward, cx: &mut Cx) -> Result<(), NoReply> {
        forwarder.0.wait().await;
        let count = cx.ask(Count).await?;
        cx.emit(Number(count.try_into().unwrap()));
        Ok(())
    }

    #[on(stop)]
    async fn stop(forwarder: &Forwarder, cx: &mut Cx) -> Result<(), NoReply> {
        forward(forwarder, Forward, cx).await
    }
}

fn follow_ups_and_asks_are_handled_during_shutdown(runner: Runner) {
    #[wiring(inputs(Forward))]
    struct App(#[mailbox(capacity = 1)] keeper::Keeper, forwarder::Forwarder);

    let latch = Latch::default();
    let mut app = runner.start(App(keeper::Keeper::default(), forwarder::Forwarder(latch.clone())));
    (0..20).for_each(|_| app.fire(Forward).unwrap());
    if let eventwire_tests::Running::Spawned(handle) = &app {
        drop(handle.shutdown());
    }
    latch.open();
    assert_eq!(app.shutdown().unwrap().0.0, up_to(21));
}

#[derive(Event)]
pub struct Stage<const N: u8>(#[event(key)] u8);

#[reactor(emits(Stage<TO>))]
mod stage {
    use super::{Log, Stage};

    #[state]
    pub struct Step<const FROM: u8, const TO: u8>(pub Log<String>);

    #[on]
    fn event<const FROM: u8, const TO: u8>(step: &Step<FROM, TO>, _: Stage<FROM>) {
        step.0.push(format!("event {FROM}"));
    }

    #[on(stop)]
    fn stop<const FROM: u8, const TO: u8>(step: &Step<FROM, TO>, cx: &mut Cx<FROM, TO>) {
        step.0.push(format!("stop {FROM}"));
        cx.emit(Stage::<TO>(0));
    }
}

fn stop_hooks_run_upstream_first_and_what_they_send_is_handled(runner: Runner) {
    use stage::Step;

    #[wiring(inputs(Stage<0>), outputs(Stage<3>))]
    struct App(Step<2, 3>, Step<0, 1>, Vec<Step<1, 2>>);

    let log = Log::default();
    let shards = vec![Step(log.clone()), Step(log.clone())];
    let app = runner.start(App(Step(log.clone()), Step(log.clone()), shards));
    app.shutdown().unwrap();
    let mut entries = log.entries();
    // The two shards stop side by side with the handling of what they send.
    entries[3..6].sort();
    assert_eq!(entries, ["stop 0", "event 1", "stop 1", "event 2", "event 2", "stop 1", "stop 2"]);
}

fn an_event_for_a_stopped_reactor_is_reported(runner: Runner) {
    #[wiring(feedback(Stage<0>))]
    struct App {
        back: stage::Step<1, 0>,
        front: stage::Step<0, 1>,
    }

    let log = Log::default();
    let app = runner.start(App { back: stage::Step(log.clone()), front: stage::Step(log.clone()) });
    let error = app.shutdown_error();
    assert_eq!(log.entries(), ["stop 0", "event 1", "stop 1"]);
    let failure = error.failure().unwrap();
    assert!(matches!(failure.cause(), Cause::AlreadyStopped), "{failure}");
    assert_eq!((failure.reactor(), failure.event()), ("front", Some("Stage<0>")));
}

fn dropping_the_wiring_shuts_it_down(runner: Runner) {
    #[wiring(inputs(Stage<0>), outputs(Stage<1>))]
    struct App(stage::Step<0, 1>);

    let log = Log::default();
    let mut app = runner.start(App(stage::Step(log.clone())));
    let mut outputs = app.subscribe::<Stage<1>>();
    app.fire(Stage(0)).unwrap();
    drop(app);
    assert!(outputs.recv_blocking().is_some());
    assert!(outputs.recv_blocking().is_none());
    assert_eq!(log.entries(), ["event 0", "stop 0"]);
}

fn inputs_are_refused_from_the_moment_of_the_call(runner: Runner) {
    let app = runner.spawn(Keeping::default());
    let shutdown = app.shutdown();
    let error = app.fire_blocking(Number(1)).unwrap_err();
    assert_eq!(error.to_string(), "`Number` was refused: its receiver is shut down");
    assert_eq!(app.try_fire(Number(2)).unwrap_err().kind(), DeliveryErrorKind::Closed);
    assert!(app.ask_blocking(Count).unwrap_err().into_event().is_some());
    assert!(block_on(shutdown).unwrap().keeper.0.is_empty());
}

fn a_cancelled_shutdown_goes_on_and_keeps_the_states(runner: Runner) {
    let slow = slow::Slow::default();
    let app = runner.spawn(OneSlot { slow: slow.clone() });
    app.fire_blocking(Number(7)).unwrap();
    assert!(futures::FutureExt::now_or_never(app.shutdown()).is_none());
    slow.latch.open();
    assert_eq!(app.shutdown_blocking().unwrap().slow.seen.entries(), [7]);
}

fn only_one_shutdown_gets_the_states(runner: Runner) {
    let app = runner.spawn(Keeping::default());
    app.clone().shutdown_blocking().unwrap();
    let error = app.shutdown_blocking().err().unwrap();
    assert_eq!(error.to_string(), "an earlier call of `shutdown` took the states");
}
