//! Replies that are given later, when a shutdown or a failure comes between.

use std::task::Poll;

use eventwire::event::{Answer, NoReply, Responder};
use eventwire::prelude::*;
use eventwire::sync::CancelToken;
use eventwire::time;
use eventwire_tests::{Latch, Runner, on_every_executor, on_every_runner};
use futures::executor::block_on;

use crate::{Number, ms};

on_every_runner!(
    a_reply_that_is_given_during_a_shutdown_arrives,
    a_shutdown_waits_for_the_work_that_gives_a_reply,
    a_reply_that_is_given_before_a_failure_arrives,
    a_reply_that_never_comes_does_not_hold_up_a_shutdown,
);
on_every_executor!(a_shutdown_reaches_a_responder_that_is_falling_asleep);

/// What the oracle does with a request, besides keeping its responder.
type Plan = Box<dyn FnOnce(&mut oracle::Oracle, &mut oracle::Cx) + Send>;

#[derive(Event)]
#[event(reply = u32)]
pub struct Question(Plan);

/// Is asked as a `Question`, with this `Number` after it.
#[derive(Event)]
pub struct Visit(Plan, Option<u32>);

#[reactor(emits(Number), asks(Question))]
pub mod pilgrim {
    use super::{Latch, NoReply, Number, Question, Visit};

    #[state]
    pub struct Pilgrim(pub Latch, pub Option<Result<u32, NoReply>>);

    #[on]
    async fn visit(pilgrim: &mut Pilgrim, Visit(plan, number): Visit, cx: &mut Cx) {
        pilgrim.0.wait().await;
        let answer = cx.ask(Question(plan));
        number.into_iter().for_each(|number| cx.emit(Number(number)));
        pilgrim.1 = Some(answer.await);
    }
}

#[reactor(own(Number))]
pub mod oracle {
    use super::{Answer, Number, Question, Responder};

    #[state]
    #[derive(Default)]
    pub struct Oracle(pub Vec<Responder<u32>>);

    #[on]
    fn question(oracle: &mut Oracle, question: Question, cx: &mut Cx) -> Answer<u32> {
        let (responder, answer) = Responder::channel();
        oracle.0.push(responder);
        question.0(oracle, cx);
        answer
    }

    /// Replies, and then fails if the number is 13.
    #[on]
    fn number(oracle: &mut Oracle, Number(number): Number) -> Result<(), &'static str> {
        oracle.0.drain(..).for_each(|responder| responder.send(number));
        if number == 13 { Err("unlucky") } else { Ok(()) }
    }
}

#[wiring(inputs(Visit))]
struct Delphi {
    pilgrim: pilgrim::Pilgrim,
    #[supervise(Supervision::restart(|_| oracle::Oracle::default()))]
    oracle: oracle::Oracle,
}

fn delphi(latch: Latch) -> Delphi {
    Delphi { pilgrim: pilgrim::Pilgrim(latch, None), oracle: oracle::Oracle::default() }
}

/// The reply to a visit that takes place after the shutdown has begun.
fn reply_during_shutdown(runner: Runner, visit: Visit) -> Option<u32> {
    let latch = Latch::default();
    let mut app = runner.start(delphi(latch.clone()));
    app.fire(visit).unwrap();
    let states = match app {
        eventwire_tests::Running::Spawned(handle) => {
            let shutdown = handle.shutdown();
            latch.open();
            block_on(shutdown)
        }
        inline @ eventwire_tests::Running::Inline(_) => {
            latch.open();
            inline.shutdown()
        }
    };
    states.unwrap().pilgrim.1.unwrap().ok()
}

fn a_reply_that_is_given_during_a_shutdown_arrives(runner: Runner) {
    let plan: Plan = Box::new(|oracle, _| oracle.0.remove(0).send(7));
    assert_eq!(reply_during_shutdown(runner, Visit(plan, None)), Some(7));
}

fn a_shutdown_waits_for_the_work_that_gives_a_reply(runner: Runner) {
    let work = async {
        time::sleep(ms(5)).await;
        Number(7)
    };
    let plan: Plan = Box::new(|_, cx| _ = cx.spawn(work));
    assert_eq!(reply_during_shutdown(runner, Visit(plan, None)), Some(7));
}

fn a_reply_that_never_comes_does_not_hold_up_a_shutdown(runner: Runner) {
    assert_eq!(reply_during_shutdown(runner, Visit(Box::new(|_, _| ()), None)), None);
}

fn a_reply_that_is_given_before_a_failure_arrives(runner: Runner) {
    let mut app = runner.start(delphi(Latch::opened()));
    app.fire(Visit(Box::new(|_, _| ()), Some(13))).unwrap();
    let monitor = app.monitor();
    app.until(|| monitor.stats()[1].restarts == 1);
    assert_eq!(app.shutdown().unwrap().pilgrim.1.unwrap().ok(), Some(13));
}

/// A source is polled just before its reactor sleeps, so this one begins the shutdown then.
fn a_shutdown_reaches_a_responder_that_is_falling_asleep(runner: Runner) {
    for polls in 0..6 {
        let (app, token) = (runner.spawn(delphi(Latch::opened())), CancelToken::new());
        app.shutdown_on(&token);
        let mut polls_left = polls;
        let source = futures::stream::poll_fn(move |task| {
            if polls_left == 0 {
                token.cancel();
            } else {
                polls_left -= 1;
                task.waker().wake_by_ref();
            }
            Poll::<Option<Number>>::Pending
        });
        app.fire_blocking(Visit(Box::new(|_, cx| _ = cx.attach(source)), None)).unwrap();
        app.ended().wait().unwrap();
        assert!(app.shutdown_blocking().unwrap().pilgrim.1.unwrap().is_err());
    }
}
