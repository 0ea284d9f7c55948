//! Nobody waits for ever on something that has gone.

use std::task::{Context, Waker};

use eventwire::event::NoReply;
use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::wiring::{DeliveryErrorKind, LossKind};
use eventwire_tests::{Runner, on_every_executor, on_every_runner, with_watchdog};
use futures::FutureExt;
use futures::executor::{LocalPool, block_on};

use crate::parts::{Count, Keeping, Number, OneSlot, slow};

on_every_runner!(
    an_asker_learns_that_the_responder_panicked,
    an_asking_reactor_learns_that_the_responder_panicked,
);
on_every_executor!(a_waiting_sender_gets_its_event_back_at_shutdown);

#[reactor]
mod oracle {
    #[state]
    pub struct Oracle;

    #[on]
    fn count(_: &Oracle, _: super::Count) -> usize {
        panic!("beyond counting")
    }
}

fn an_asker_learns_that_the_responder_panicked(runner: Runner) {
    #[wiring(inputs(Count))]
    struct App {
        oracle: oracle::Oracle,
    }

    let mut app = runner.start(App { oracle: oracle::Oracle });
    let error = app.ask(Count).unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::Unhandled);
    assert_eq!(error.to_string(), "reactor `oracle` failed on `Count`: panicked: beyond counting");
    let error = app.ask(Count).unwrap_err();
    assert_eq!((error.kind(), error.failure().is_some()), (DeliveryErrorKind::Closed, true));
}

#[reactor(asks(Count))]
mod pilgrim {
    use super::{Count, NoReply, Number};

    #[state]
    pub struct Pilgrim(pub Vec<Result<usize, NoReply>>);

    #[on]
    async fn number(pilgrim: &mut Pilgrim, _: Number, cx: &mut Cx) {
        let (first, second) = futures::future::join(cx.ask(Count), cx.ask(Count)).await;
        pilgrim.0 = vec![first, second, cx.ask(Count).await];
    }
}

fn an_asking_reactor_learns_that_the_responder_panicked(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(pilgrim::Pilgrim, oracle::Oracle);

    let mut app = runner.start(App(pilgrim::Pilgrim(Vec::new()), oracle::Oracle));
    let monitor = app.monitor();
    assert_eq!(app.fire(Number(0)).is_err(), runner == Runner::Inline);
    let replies = app.shutdown_error().into_states().unwrap().0.0;
    assert!(matches!(replies[..], [Err(_), Err(_), Err(_)]), "{replies:?}");
    assert_eq!(monitor.lost(LossKind::Unhandled), 3);
}

fn a_waiting_sender_gets_its_event_back_at_shutdown(runner: Runner) {
    let slow = slow::Slow::default();
    let app = runner.spawn(OneSlot { slow: slow.clone() });
    app.fire_blocking(Number(0)).unwrap();
    app.fire_blocking(Number(1)).unwrap();
    let mut waiting = app.fire(Number(2)).boxed();
    assert!(waiting.poll_unpin(&mut Context::from_waker(Waker::noop())).is_pending());
    drop(app.shutdown());
    // The handler is still stuck.
    assert_eq!(block_on(waiting).unwrap_err().into_event(), Some(Number(2)));
    slow.latch.open();
    app.shutdown_blocking().unwrap();
    assert_eq!(slow.seen.entries(), [0, 1]);
}

#[test]
fn handles_report_that_tokio_was_dropped_under_a_waiting_handler() {
    with_watchdog(|| {
        let runtime = tokio::runtime::Builder::new_multi_thread().build().unwrap();
        let slow = slow::Slow::default();
        let app = OneSlot { slow: slow.clone() }.spawn(Tokio::from(&runtime)).unwrap();
        app.fire_blocking(Number(0)).unwrap();
        app.fire_blocking(Number(1)).unwrap();
        slow.seen.wait_for(1);
        drop(runtime);

        assert_eq!(app.fire_blocking(Number(2)).unwrap_err().into_event(), Some(Number(2)));
        let error = app.shutdown_blocking().err().unwrap();
        assert!(matches!(error.failure().unwrap().cause(), Cause::Abandoned));
        assert_eq!(app.monitor().lost(LossKind::Unhandled), 2);
        assert!(error.into_states().is_some());
    });
}

#[test]
fn an_asker_learns_that_an_executor_was_dropped_before_it_ever_ran() {
    with_watchdog(|| {
        let pool = LocalPool::new();
        let app = Keeping::default().spawn(pool.spawner()).unwrap();
        let mut asking = app.ask(Count).boxed();
        assert!(asking.poll_unpin(&mut Context::from_waker(Waker::noop())).is_pending());
        drop(pool);
        let error = block_on(asking).unwrap_err();
        assert!(matches!(error.failure().unwrap().cause(), Cause::Abandoned));
    });
}

#[test]
fn spawning_on_an_executor_that_is_gone_is_an_error() {
    let spawner = LocalPool::new().spawner();
    assert_eq!(Keeping::default().spawn(spawner).unwrap_err().reactor(), "keeper");
    let outside_a_runtime = Keeping::default().spawn(Tokio::new()).unwrap_err();
    assert!(outside_a_runtime.to_string().starts_with("reactor `keeper` failed to start: "));
}

#[test]
fn dropping_an_inline_wiring_abandons_a_handler_that_would_wait_for_ever() {
    with_watchdog(|| {
        let mut app = OneSlot { slow: slow::Slow::default() }.inline().unwrap();
        let monitor = app.monitor();
        app.fire(Number(0)).unwrap();
        app.fire(Number(1)).unwrap();
        drop(app);
        assert!(matches!(monitor.failure().unwrap().cause(), Cause::Abandoned));
        assert_eq!(monitor.lost(LossKind::Unhandled), 2);
    });
}
