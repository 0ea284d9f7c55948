//! A blocking call that could never return says so.

use eventwire::actor::Actor;
use eventwire::prelude::*;
use eventwire::wiring::{DeliveryErrorKind, Handle};
use eventwire_tests::{Runner, on_every_executor, with_watchdog};

use crate::{Number, current_thread};

on_every_executor!(a_handler_cannot_wait_for_its_own_reactor);

/// Is answered with what the closure returns.
#[derive(Event)]
#[event(reply = bool)]
pub struct Call(Box<dyn FnOnce() -> bool + Send>);

fn call(work: impl FnOnce() -> bool + Send + 'static) -> Call {
    Call(Box::new(work))
}

#[reactor(emits(super::Number))]
mod echo {
    #[state]
    pub struct Echo;

    #[on(start)]
    fn start(_: &Echo) {}

    #[on]
    fn call(_: &Echo, call: super::Call) -> bool {
        call.0()
    }

    #[on]
    fn alert(_: &Echo, _: super::Alert, cx: &mut Cx) {
        cx.emit(super::Number(1));
    }
}

#[derive(Event)]
pub struct Alert;

#[wiring(inputs(Call, Alert), outputs(Number), capacity = 1)]
struct App(echo::Echo);

/// Makes each blocking call, none of which can be served.
fn all_are_refused(app: &Handle<App>) -> bool {
    let error = app.ask_blocking(call(|| true)).unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::Deadlock);
    assert!(
        error.to_string().contains("would block the only thread") && error.into_event().is_some()
    );
    app.fire_blocking(Alert).unwrap();
    assert_eq!(app.fire_blocking(Alert).unwrap_err().kind(), DeliveryErrorKind::Deadlock);
    app.shutdown_blocking()
        .is_err_and(|error| error.to_string().contains("would block the only thread"))
}

fn a_handler_cannot_wait_for_its_own_reactor(runner: Runner) {
    let app = runner.spawn(App(echo::Echo));
    let own = app.clone();
    assert!(app.ask_blocking(call(move || all_are_refused(&own))).unwrap());
    app.shutdown_blocking().unwrap();

    let actor = runner.actor(Actor::new().outputs_with(drop), echo::Echo).unwrap();
    let own = actor.downgrade();
    let ask_itself = move || {
        let own = own.upgrade().unwrap();
        own.ask_blocking(call(|| true)).is_err() && own.shutdown_blocking().is_err()
    };
    assert!(actor.ask_blocking(call(ask_itself)).unwrap());
}

#[test]
fn the_only_thread_of_a_runtime_cannot_wait_for_its_tasks() {
    with_watchdog(|| {
        current_thread().block_on(async {
            let app = App(echo::Echo).spawn(Tokio::new()).unwrap();
            let mut numbers = app.subscribe::<Number>().unwrap();
            assert!(numbers.recv_blocking().is_none() && !numbers.has_ended());
            assert!(all_are_refused(&app));
            app.shutdown().await.unwrap();
            assert_eq!(numbers.recv_blocking(), Some(Number(1)));

            let actor = || Actor::new().capacity(1).outputs_with(drop);
            assert!(actor().spawn_blocking(Tokio::new(), echo::Echo).is_err());
            let actor = actor().spawn(Tokio::new(), echo::Echo).await.unwrap();
            actor.fire_blocking(Alert).unwrap();
            assert_eq!(actor.fire_blocking(Alert).unwrap_err().kind(), DeliveryErrorKind::Deadlock);
        });
    });
}

#[test]
fn another_thread_may_block_on_such_a_runtime() {
    current_thread().block_on(async {
        let app = App(echo::Echo).spawn(Tokio::new()).unwrap();
        let asking = tokio::task::spawn_blocking(move || app.ask_blocking(call(|| true)).unwrap());
        assert!(asking.await.unwrap());
    });
}

#[test]
fn the_thread_of_an_inline_wiring_cannot_wait_for_its_output() {
    with_watchdog(|| {
        let app = App(echo::Echo).inline().unwrap();
        let mut numbers = app.subscribe::<Number>().unwrap();
        assert!(numbers.recv_blocking().is_none() && !numbers.has_ended());
    });
}
