//! Calling a handler: catching its panic, and passing on its reply or its error.

use std::error::Error;
use std::mem::{self, ManuallyDrop};
use std::ops::ControlFlow;
use std::panic::AssertUnwindSafe;
use std::thread;

use futures::FutureExt;
use futures::future::BoxFuture;

use super::agenda::Items;
use super::failure::{Cause, Fault, Stage};
use super::lists::Sends;
use super::{Cx, Job};
use crate::event::message::{Fired, Kind, Message, ReplyTo};
use crate::event::reply::LateReply;
use crate::event::stand_in::StandIn;
use crate::event::{Answer, Event};
use crate::support::lock::guard;
use crate::support::queue::take;
use crate::time::Clock;

/// How a handler or a hook ended.
pub type Outcome = Result<(), Box<Fault>>;

/// What a handler returned, in one shape.
#[derive(Debug)]
pub enum Returned<T> {
    /// Its reply.
    Now(T),
    /// The future of its reply.
    Later(Answer<T>),
    /// Its error.
    Error(Box<dyn Error + Send + Sync>),
}

/// A type that the handler of `E` in reactor `R` may return. `How` tells the impls apart.
#[diagnostic::on_unimplemented(
    message = "the handler of `{E}` in `{R}` must return `{Reply}`, not `{Self}`",
    label = "expected `{Reply}`, or a `Result` of it whose error is `Error + Send + Sync`",
    note = "a handler returns what its event declares in `#[event(reply = ..)]`, or else nothing"
)]
pub trait HandlerReturn<R, E, Reply, How> {
    /// Separates a reply from an error.
    fn into_returned(self) -> Returned<Reply>;
}

macro_rules! returns {
    ($($how:literal: [$($error:ident)?] $type:ty, |$value:ident| $returned:expr;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl<R, E, T $(, $error: Into<Box<dyn Error + Send + Sync>>)?>
            HandlerReturn<R, E, T, super::lists::At<$how>> for $type
        {
            #[inline]
            fn into_returned(self) -> Returned<T> {
                let $value = self;
                $returned
            }
        }
    )+};
}

fn failed<T>(error: impl Into<Box<dyn Error + Send + Sync>>) -> Returned<T> {
    Returned::Error(error.into())
}

returns! {
    0: [] T, |reply| Returned::Now(reply);
    1: [X] Result<T, X>, |result| result.map_or_else(failed, Returned::Now);
    2: [] Answer<T>, |answer| Returned::Later(answer);
    3: [X] Result<Answer<T>, X>, |result| result.map_or_else(failed, Returned::Later);
    // Such an error cannot leave its thread, so only its text does.
    4: [] Result<T, Box<dyn Error>>, |result| result.map_or_else(|error| failed(error.to_string()), Returned::Now);
}

/// The handler's event is in error, so what it returns is not judged.
#[diagnostic::do_not_recommend]
impl<R, E, T> HandlerReturn<R, E, StandIn, StandIn> for T {
    fn into_returned(self) -> Returned<StandIn> {
        unreachable!()
    }
}

/// A type that an observer of `E` may return. `How` tells the impls apart.
#[diagnostic::on_unimplemented(
    message = "an observer of `{E}` must return `()`, not `{Self}`",
    label = "expected `()`, or a `Result` of it whose error is `Error + Send + Sync`",
    note = "an observer never gives the reply; to answer a request, remove `observe`"
)]
pub trait ObserverReturn<E, How> {
    /// Separates an error from a plain end.
    fn into_returned(self) -> Returned<()>;
}

#[diagnostic::do_not_recommend]
impl<E> ObserverReturn<E, ()> for () {
    #[inline]
    fn into_returned(self) -> Returned<()> {
        Returned::Now(())
    }
}

#[diagnostic::do_not_recommend]
impl<E, X, How> ObserverReturn<E, How> for Result<(), X>
where
    Self: HandlerReturn<(), E, (), How>,
{
    #[inline]
    fn into_returned(self) -> Returned<()> {
        HandlerReturn::into_returned(self)
    }
}

/// Stands for the event of a hook in messages.
#[derive(Debug)]
pub enum Hook {}

/// What is left to do when a handler or a hook has returned a `T`.
///
/// It names no trait of the event. If it did, rustc could not show an async handler's future to be
/// `Send` when the event has an argument such as `&'static str`.
pub struct Ending<R, T> {
    stage: Stage,
    conclude: fn(Stage, R, thread::Result<Returned<T>>, &Clock) -> Late,
}

/// The reply that a handler has put off, if it has.
type Late = Result<Option<PutOff>, Box<Fault>>;

enum PutOff {
    /// It has been passed on, or is sure to be.
    Forwarded,
    /// This reactor or another of its wiring is to give it.
    Inside(LateReply),
    /// It has been asked for elsewhere. A shutdown waits for this, which passes it on.
    Outside(BoxFuture<'static, ()>),
}

/// The ending of the handler of `E`.
#[inline]
#[must_use]
pub fn handler<E: Event>() -> Ending<<E::Kind as Kind>::Responder, ReplyTo<E>> {
    Ending { stage: Stage::Event(E::TYPE_NAME), conclude: conclude::<E::Kind> }
}

/// The ending of an observer of `E`, which drops the responder of its copy unused.
#[inline]
#[must_use]
pub fn observer<E: Event>() -> Ending<<E::Kind as Kind>::Responder, ()> {
    Ending {
        stage: Stage::Event(E::TYPE_NAME),
        conclude: |stage, _, result, clock| conclude::<Fired>(stage, (), result, clock),
    }
}

/// The ending of a hook.
#[must_use]
pub fn hook(stage: Stage) -> Ending<(), ()> {
    Ending { stage, conclude: conclude::<Fired> }
}

/// Takes the event out of `job`, in which `select` finds it, and leaves its responder in `responder`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn open<E: Event, I>(
    job: &mut Option<Job<I>>,
    select: impl FnOnce(I) -> Message<E>,
    responder: &mut Option<<E::Kind as Kind>::Responder>,
) -> E {
    let Some(Job::Event(input)) = job.take() else { unreachable!() };
    let opened = E::Kind::open(select(input));
    mem::forget(responder.replace(opened.1));
    opened.0
}

/// Runs a handler or a hook.
///
/// # Errors
///
/// If it panics.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn catch<T>(call: impl FnOnce() -> Returned<T>) -> thread::Result<Returned<T>> {
    // A debug build would keep each of the copies of a large reply on the stack.
    if cfg!(debug_assertions) { guard(call) } else { catch_in_parts(call) }
}

/// Returned whole through the guard, the result would be copied in pieces that stall the processor.
#[cfg_attr(not(debug_assertions), inline(always))]
fn catch_in_parts<T>(call: impl FnOnce() -> Returned<T>) -> thread::Result<Returned<T>> {
    let (now, other) = (&mut *ManuallyDrop::new(None), &mut *ManuallyDrop::new(None));
    guard(|| match call() {
        Returned::Now(reply) => mem::forget(now.replace(reply)),
        returned => mem::forget(other.replace(returned)),
    })?;
    Ok(now.take().map_or_else(|| take(other), Returned::Now))
}

/// Runs an async handler or hook.
pub fn catch_async<T>(
    call: impl Future<Output = Returned<T>>,
) -> impl Future<Output = thread::Result<Returned<T>>> {
    AssertUnwindSafe(call).catch_unwind()
}

/// Acts on what a loop hook returned.
///
/// # Errors
///
/// If it panicked.
pub fn loop_again<O: Sends>(
    result: thread::Result<Returned<ControlFlow<()>>>,
    cx: &mut Cx<O>,
) -> thread::Result<Returned<()>> {
    Ok(match result? {
        Returned::Error(error) => Returned::Error(error),
        Returned::Now(ControlFlow::Continue(())) => Returned::Now(()),
        _ => {
            super::schedule::set_looping(cx, false);
            Returned::Now(())
        }
    })
}

impl<R, T> Ending<R, T> {
    /// Passes the reply on.
    ///
    /// # Errors
    ///
    /// If the handler failed or panicked.
    #[inline(always)]
    #[expect(clippy::inline_always, reason = "makes the call through `conclude` a direct one")]
    pub fn finish<O: Sends>(
        self,
        responder: Option<R>,
        result: thread::Result<Returned<T>>,
        cx: &mut Cx<O>,
    ) -> Outcome {
        let Some(responder) = responder else { unreachable!() };
        match (self.conclude)(self.stage, responder, result, &cx.clock)? {
            None => Ok(()),
            Some(reply) => {
                let kept = keep(reply, cx);
                cx.outbox.confirm_closed();
                kept
            }
        }
    }
}

#[cold]
#[inline(never)]
fn keep<O: Sends>(reply: PutOff, cx: &mut Cx<O>) -> Outcome {
    cx.outbox.close();
    Fault::guard(|| {
        match reply {
            PutOff::Forwarded => {}
            PutOff::Inside(reply) => cx.agenda().replies.keep(reply),
            PutOff::Outside(reply) => _ = cx.agenda().attach(Items::Reply(reply)),
        }
        Ok(())
    })
}

/// Never unwinds, so that a driver needs no guard of its own around a handler.
#[cfg_attr(not(debug_assertions), inline(always))]
fn conclude<K: Kind>(
    stage: Stage,
    responder: K::Responder,
    result: thread::Result<Returned<K::Reply>>,
    clock: &Clock,
) -> Late {
    let Ok(Returned::Now(reply)) = result else {
        let result = &mut *ManuallyDrop::new(Some(result));
        return conclude_otherwise::<K>(stage, responder, result, clock).map(Some);
    };
    // If the asker has gone, this drops the reply, which is user code too.
    guard(|| K::answer(responder, Ok(reply))).map(|()| None).map_err(Fault::from_payload)
}

#[cold]
#[inline(never)]
fn conclude_otherwise<K: Kind>(
    stage: Stage,
    responder: K::Responder,
    result: &mut Option<thread::Result<Returned<K::Reply>>>,
    clock: &Clock,
) -> Result<PutOff, Box<Fault>> {
    let cause = match take(result) {
        Ok(Returned::Now(_)) => unreachable!("`conclude` has answered"),
        Ok(Returned::Later(answer)) if answer.comes_from_outside() => {
            return Ok(PutOff::Outside(answer.map(|reply| K::answer(responder, reply)).boxed()));
        }
        Ok(Returned::Later(answer)) => {
            return Fault::guard(|| {
                Ok(K::forward(responder, answer, clock).map_or(PutOff::Forwarded, PutOff::Inside))
            });
        }
        Ok(Returned::Error(error)) => Cause::Error(error),
        Err(panic) => Cause::from_payload(panic),
    };
    let mut fault = Fault::new(stage, cause);
    fault.asker = Some(Box::new(|reason| K::answer(responder, Err(reason))));
    Err(fault)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only optimized builds take this way otherwise.
    #[test]
    fn catching_in_parts_keeps_a_reply_an_error_and_a_panic_apart() {
        assert!(matches!(catch_in_parts(|| Returned::Now(7)), Ok(Returned::Now(7))));
        let failed = catch_in_parts(|| failed::<u8>("refused"));
        assert!(matches!(failed, Ok(Returned::Error(error)) if error.to_string() == "refused"));
        assert!(catch_in_parts::<u8>(|| panic!("broken")).is_err());
    }
}
