//! Calling a handler: catching its panic, and passing on its reply or its error.

use std::error::Error;
use std::panic::AssertUnwindSafe;
use std::thread;

use futures::FutureExt;

use super::failure::{Cause, Fault, Stage};
use crate::event::Event;
use crate::event::message::{Fired, Kind, Message, ReplyTo};
use crate::event::stand_in::StandIn;
use crate::lock::guard;

/// How a handler or a hook ended.
pub type Outcome = Result<(), Box<Fault>>;

/// What a handler returned, in one shape.
pub type Returned<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// A type that the handler of `E` in reactor `R` may return. `How` tells the impls apart.
#[diagnostic::on_unimplemented(
    message = "the handler of `{E}` in `{R}` must return `{Reply}`, not `{Self}`",
    label = "expected `{Reply}`, or a `Result` of it whose error is `Error + Send + Sync`",
    note = "a handler returns what its event declares in `#[event(reply = ..)]`, or else nothing"
)]
pub trait HandlerReturn<R, E, Reply, How> {
    /// Separates a reply from an error.
    ///
    /// # Errors
    ///
    /// The handler's own.
    fn into_returned(self) -> Returned<Reply>;
}

/// The handler returned the reply itself.
#[derive(Debug)]
pub enum Plain {}

/// The handler returned a `Result`.
#[derive(Debug)]
pub enum Fallible {}

/// The handler returned a `Result` whose error cannot leave its thread, so only its text does.
#[derive(Debug)]
pub enum FallibleLocal {}

#[diagnostic::do_not_recommend]
impl<R, E, T> HandlerReturn<R, E, T, Plain> for T {
    #[inline]
    fn into_returned(self) -> Returned<T> {
        Ok(self)
    }
}

#[diagnostic::do_not_recommend]
impl<R, E, T, X> HandlerReturn<R, E, T, Fallible> for Result<T, X>
where
    X: Into<Box<dyn Error + Send + Sync>>,
{
    #[inline]
    fn into_returned(self) -> Returned<T> {
        self.map_err(Into::into)
    }
}

#[diagnostic::do_not_recommend]
impl<R, E, T> HandlerReturn<R, E, T, FallibleLocal> for Result<T, Box<dyn Error>> {
    #[inline]
    fn into_returned(self) -> Returned<T> {
        self.map_err(|error| error.to_string().into())
    }
}

/// The handler's event is in error, so what it returns is not judged.
#[diagnostic::do_not_recommend]
impl<R, E, T> HandlerReturn<R, E, StandIn, StandIn> for T {
    fn into_returned(self) -> Returned<StandIn> {
        unreachable!()
    }
}

/// Stands for the event of a start hook in messages.
#[derive(Debug)]
pub enum Start {}

/// Stands for the event of a stop hook in messages.
#[derive(Debug)]
pub enum Stop {}

/// Runs a handler.
///
/// # Errors
///
/// If it fails or panics.
#[inline]
pub fn handle<E: Event>(
    message: Message<E>,
    handler: impl FnOnce(E) -> Returned<ReplyTo<E>>,
) -> Outcome {
    let (event, responder) = E::Kind::open(message);
    conclude::<E::Kind>(Stage::Event(E::TYPE_NAME), responder, guard(|| handler(event)))
}

/// Takes a message apart for an async handler.
///
/// The future that runs the handler names no trait of the event. If it did, rustc could not show it
/// to be `Send` when the event has an argument such as `&'static str`.
#[inline]
pub fn open<E: Event>(
    message: Message<E>,
) -> (E, Ending<<E::Kind as Kind>::Responder, ReplyTo<E>>) {
    let (event, responder) = E::Kind::open(message);
    (event, Ending { stage: Stage::Event(E::TYPE_NAME), responder, conclude: conclude::<E::Kind> })
}

/// What is left to do when an async handler has returned a `T`.
#[derive(Debug)]
pub struct Ending<R, T> {
    stage: Stage,
    responder: R,
    conclude: fn(Stage, R, thread::Result<Returned<T>>) -> Outcome,
}

impl<R, T> Ending<R, T> {
    /// Runs the handler.
    ///
    /// # Errors
    ///
    /// If it fails or panics.
    pub async fn after(self, handler: impl Future<Output = Returned<T>>) -> Outcome {
        let result = AssertUnwindSafe(handler).catch_unwind().await;
        (self.conclude)(self.stage, self.responder, result)
    }
}

/// Runs a hook.
///
/// # Errors
///
/// If it fails or panics.
pub fn hook(stage: Stage, hook: impl FnOnce() -> Returned<()>) -> Outcome {
    conclude::<Fired>(stage, (), guard(hook))
}

/// Runs an async hook.
///
/// # Errors
///
/// If it fails or panics.
pub async fn hook_async(stage: Stage, hook: impl Future<Output = Returned<()>>) -> Outcome {
    conclude::<Fired>(stage, (), AssertUnwindSafe(hook).catch_unwind().await)
}

#[inline]
fn conclude<K: Kind>(
    stage: Stage,
    responder: K::Responder,
    result: thread::Result<Returned<K::Reply>>,
) -> Outcome {
    let cause = match result {
        Ok(Ok(reply)) => {
            // If the asker has gone, this drops the reply, which is user code too.
            return guard(|| K::answer(responder, reply))
                .map_err(|panic| Fault::from_panic(&*panic));
        }
        Ok(Err(error)) => Cause::Error(error),
        Err(panic) => Cause::from_panic(&*panic),
    };
    let mut fault = Fault::new(stage, cause);
    fault.responder = Some(Box::new(responder));
    Err(fault)
}
