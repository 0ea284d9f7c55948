//! One face for every running wiring and actor, so that the drivers are compiled once.

use std::ops::Deref;
use std::time::Duration;

use eventwire::event::Fireable;
use eventwire::reactor::{Cause, ReactorStats};
use eventwire::wiring::{
    DeliveryError, DeliveryErrorKind, Handle, HasInput, Monitor, Sender, ShutdownError,
    Subscription, Wiring,
};
use futures::future::BoxFuture;
use futures::lock::Mutex;

use crate::interpret::Mail;
use crate::log::{Ending, Id};
use crate::reactors::Out;
use crate::shape::Port;

/// The reply, if the input was a request.
pub type Sent = Result<Option<Id>, DeliveryErrorKind>;

/// Each way of sending asks if the port is a request, and otherwise fires.
pub trait Entrance: Sync {
    fn send(&self, port: Port, mail: Mail) -> BoxFuture<'_, Sent>;
    fn send_blocking(&self, port: Port, mail: Mail) -> Sent;
    /// A request has no such form, so it waits, but not for long. A survey has no time-out either.
    fn try_send(&self, port: Port, mail: Mail) -> Sent;
}

pub trait Spawned: Entrance {
    /// One that fires through a `Sender`, if there is such a thing.
    fn with_lanes(&self) -> Option<Box<dyn Entrance>> {
        None
    }
    fn catch_up(&self) {}
    fn stop(&self);
    fn shut_down(&self, deadline: Option<Duration>) -> Ending;
    fn stats(&self) -> Vec<ReactorStats>;
    fn outputs(&self) -> Option<(Subscription<Out>, Monitor)> {
        None
    }
}

/// As [`Spawned`], for an inline wiring.
pub trait Local {
    fn send_blocking(&mut self, port: Port, mail: Mail) -> Sent;
    fn try_send(&mut self, port: Port, mail: Mail) -> Sent;
    fn advance(&mut self, time: Duration);
    fn settle(&mut self);
    fn shut_down(self: Box<Self>, deadline: Option<Duration>) -> Ending;
    fn outputs(&self) -> (Subscription<Out>, Monitor);
}

pub fn ending<W>(result: Result<W, ShutdownError<W>>) -> Ending {
    match result {
        Ok(_) => Ending::Clean,
        Err(error) => match error.failure().map(eventwire::reactor::Failure::cause) {
            Some(Cause::TimedOut) => Ending::Overdue,
            _ => Ending::Failed,
        },
    }
}

/// Calls `$fire`, `$ask` or `$ask_all` on `$target` with the event that `$port` stands for.
macro_rules! dispatch {
    ($target:ident, $port:ident, $mail:ident, [$($event:ident)*] [$($request:ident)*]
        [$($survey:ident)*], $fire:tt, $ask:tt, $ask_all:tt
    ) => {
        match $port {
            $(Port::$event => dispatch!($target, $event::from($mail), $fire).map(|()| None),)*
            $(Port::$request => dispatch!($target, $request::from($mail), $ask).map(Some),)*
            $(Port::$survey => {
                dispatch!($target, $survey::from($mail), $ask_all).map(digest).map(Some)
            })*
            _ => unreachable!("its shape lists the inputs"),
        }
    };
    ($target:ident, $event:expr, [$method:ident($($limit:expr)?) $($then:tt)*]) => {
        $target.$method($event $(, $limit)?) $($then)* .map_err(|error| error.kind())
    };
}
pub(crate) use dispatch;

/// The methods of [`Entrance`], which a `Handle` and an `Address` have alike.
macro_rules! entrance_methods {
    ($($inputs:tt)+) => {
        fn send(&self, port: Port, mail: Mail) -> BoxFuture<'_, Sent> {
            Box::pin(async move {
                dispatch!(
                    self, port, mail, $($inputs)+, [fire().await], [ask().await], [ask_all().await]
                )
            })
        }

        fn send_blocking(&self, port: Port, mail: Mail) -> Sent {
            dispatch!(
                self, port, mail, $($inputs)+,
                [fire_blocking()], [ask_blocking()], [ask_all_blocking()]
            )
        }

        fn try_send(&self, port: Port, mail: Mail) -> Sent {
            dispatch!(
                self, port, mail, $($inputs)+,
                [try_fire()], [ask_timeout_blocking(SLOW)], [ask_all_blocking()]
            )
        }
    };
}
pub(crate) use entrance_methods;

/// A `Sender` and its handle, under the handle's names.
pub struct Laned<W: Wiring>(Mutex<Sender<W>>, Handle<W>);

impl<W: Wiring> Laned<W> {
    pub fn new(handle: &Handle<W>) -> Self {
        Self(Mutex::new(handle.sender()), handle.clone())
    }

    pub async fn fire<E: Fireable>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        self.0.lock().await.fire(event).await
    }

    pub fn fire_blocking<E: Fireable>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        self.0.try_lock().unwrap().fire_blocking(event)
    }

    pub fn try_fire<E: Fireable>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        self.0.try_lock().unwrap().try_fire(event)
    }
}

impl<W: Wiring> Deref for Laned<W> {
    type Target = Handle<W>;

    fn deref(&self) -> &Handle<W> {
        &self.1
    }
}
