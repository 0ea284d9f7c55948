//! Waits that nothing would end, and that the library has to end by itself.

use std::error::Error;
use std::ops::ControlFlow;
use std::thread;

use eventwire::actor::Actor;
use eventwire::event::{Answer, Responder};
use eventwire::executor::Executor;
use eventwire::prelude::*;
use eventwire_tests::{Latch, Log, Runner, on_runners, with_watchdog};
use futures::FutureExt;
use futures::executor::block_on;
use futures::future::BoxFuture;

use crate::{HOUR, Number, ms};

on_runners!(a_shutdown_ends_a_wait_for_a_reply_that_it_cannot_see: inline Inline, tokio Tokio);

/// Is answered by the loop hook, if that runs long enough.
#[derive(Event)]
#[event(reply = u32)]
pub struct Next;

#[derive(Event)]
pub struct Done;

#[reactor(emits(Number))]
mod desk {
    use super::{Answer, ControlFlow, Latch, Next, Number, Responder};

    #[state]
    #[derive(Default)]
    pub struct Desk {
        pub rounds: std::ops::Range<u32>,
        pub waiting: Vec<Responder<u32>>,
        pub all_have_left: Option<Latch>,
    }

    #[on]
    fn next(desk: &mut Desk, _: Next) -> Answer<u32> {
        let (responder, answer) = Responder::channel();
        desk.waiting.push(responder);
        answer
    }

    #[on(loop)]
    fn round(desk: &mut Desk, cx: &mut Cx) -> ControlFlow<()> {
        let Some(round) = desk.rounds.next() else { return ControlFlow::Break(()) };
        cx.emit(Number(round));
        if desk.rounds.is_empty() {
            desk.waiting.drain(..).for_each(|responder| responder.send(round));
        }
        ControlFlow::Continue(())
    }

    #[on(stop)]
    async fn stop(desk: &mut Desk) {
        if let Some(latch) = &desk.all_have_left {
            latch.wait().await;
        }
    }
}

#[reactor(asks(Next), own(Done))]
mod visitor {
    use super::{Done, FutureExt, Latch, Next};

    #[state]
    pub struct Visitor(pub u32);

    /// The second piece of work waits for the reply only through the first.
    #[on(start)]
    fn start(_: &Visitor, cx: &mut Cx) {
        let (latch, answer) = (Latch::default(), cx.ask(Next));
        cx.spawn(latch.wait().map(|()| Done));
        cx.spawn(answer.map(move |_| latch.open()).map(|()| Done));
    }

    #[on]
    fn done(visitor: &mut Visitor, _: Done) {
        visitor.0 += 1;
    }
}

fn a_shutdown_ends_a_wait_for_a_reply_that_it_cannot_see(runner: Runner) {
    #[wiring(outputs(Number))]
    struct App(visitor::Visitor, desk::Desk);

    let app = runner.start(App(visitor::Visitor(0), desk::Desk::default()));
    assert_eq!(app.shutdown().unwrap().0.0, 2);
}

#[test]
fn a_stop_hook_may_wait_for_those_who_wait_for_its_reactors_replies() {
    with_watchdog(|| {
        let latch = Latch::default();
        let desk = desk::Desk { all_have_left: Some(latch.clone()), ..Default::default() };
        let desk = Actor::new().outputs_with(drop).spawn_blocking(Threads::new(), desk).unwrap();
        let mut asking = desk.ask(Next).boxed();
        assert!((&mut asking).now_or_never().is_none());
        desk.stop();
        assert!(block_on(asking).is_err());
        latch.open();
        desk.shutdown_blocking().unwrap();
    });
}

#[test]
fn an_inline_ask_does_not_wait_for_ever_for_a_reader_on_its_own_thread() {
    #[wiring(inputs(Next), outputs(Number), capacity = 16)]
    struct App(desk::Desk);

    with_watchdog(|| {
        let mut app = App(desk::Desk { rounds: 0..50, ..Default::default() }).inline().unwrap();
        let _unread = app.subscribe::<Number>().unwrap();
        assert_eq!(app.ask(Next).unwrap(), 49);
        assert!(app.ask(Next).unwrap_err().into_event().is_some());
    });
}

/// Runs each task to its end, and never drops it.
struct Hoarder;

impl Executor for Hoarder {
    fn execute(
        &self,
        _: &str,
        mut task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        thread::spawn(move || {
            block_on(&mut task);
            std::mem::forget(task);
        });
        Ok(())
    }
}

#[test]
fn an_actor_ends_although_its_executor_keeps_the_finished_task() {
    with_watchdog(|| {
        let desk = Actor::new().outputs_with(drop).spawn_blocking(Hoarder, desk::Desk::default());
        assert!(desk.unwrap().shutdown_blocking().is_ok());
    });
}

#[reactor]
mod mill {
    use super::{ControlFlow, Log, ms, thread};

    #[state]
    pub struct Mill(pub Log<&'static str>);

    #[on(every = ms(1))]
    fn tick(_: &Mill) {}

    #[on(batch_end)]
    fn flush(mill: &Mill) {
        mill.0.push("flush");
        thread::sleep(ms(3));
    }

    #[on(loop)]
    fn round(mill: &Mill) -> ControlFlow<()> {
        mill.0.push("round");
        thread::sleep(ms(3));
        ControlFlow::Continue(())
    }
}

#[test]
fn a_timer_that_is_always_due_does_not_starve_the_loop_hook() {
    let log = Log::default();
    let _mill = Actor::new().spawn_blocking(Threads::new(), mill::Mill(log.clone())).unwrap();
    log.wait_for(40);
    let log = log.entries();
    assert!(log[20..].contains(&"round"), "{log:?}");
}

#[reactor(emits(Number))]
mod echo {
    use super::Number;

    #[state]
    pub struct Echo;

    #[on]
    fn number(_: &Echo, number: Number, cx: &mut Cx) {
        cx.emit(number);
    }
}

#[reactor(emits(Number))]
mod caller {
    use super::Number;

    #[state]
    pub struct Caller;

    #[on(stop)]
    fn stop(_: &Caller, cx: &mut Cx) {
        cx.emit(Number(0));
    }
}

#[wiring(feedback(Number))]
struct Canyon {
    caller: caller::Caller,
    echo: echo::Echo,
}

#[test]
fn a_deadline_ends_feedback_that_circles_and_names_its_reactor() {
    with_watchdog(|| {
        let canyon = || Canyon { caller: caller::Caller, echo: echo::Echo };
        let error = canyon().inline().unwrap().shutdown_timeout(ms(500)).err().unwrap();
        assert_eq!(error.failure().unwrap().reactor(), "echo");

        let app = canyon().spawn(Threads::new()).unwrap();
        assert!(app.shutdown_timeout_blocking(ms(50)).err().unwrap().into_states().is_none());
        assert!(app.shutdown_timeout_blocking(HOUR).err().unwrap().into_states().is_some());
    });
}
