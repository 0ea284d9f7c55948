//! One face for every running wiring and actor, so that the drivers are compiled once.

use std::time::Duration;

use eventwire::reactor::{Cause, ReactorStats};
use eventwire::wiring::{DeliveryErrorKind, Monitor, ShutdownError, Subscription};
use futures::future::BoxFuture;

use crate::interpret::Mail;
use crate::log::{Ending, Id};
use crate::reactors::Out;
use crate::shape::Port;

/// The reply, if the input was a request.
pub type Sent = Result<Option<Id>, DeliveryErrorKind>;

/// Each way of sending asks if the port is a request, and otherwise fires.
pub trait Spawned: Sync {
    fn send(&self, port: Port, mail: Mail) -> BoxFuture<'_, Sent>;
    fn send_blocking(&self, port: Port, mail: Mail) -> Sent;
    /// A request has no such form, so it waits, but not for long.
    fn try_send(&self, port: Port, mail: Mail) -> Sent;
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

/// Calls `$fire` or `$ask` on `$target` with the event that `$port` stands for.
macro_rules! dispatch {
    ($target:ident, $port:ident, $mail:ident, [$($event:ident)*] [$($request:ident)*],
        $fire:tt, $ask:tt
    ) => {
        match $port {
            $(Port::$event => dispatch!($target, $event::from($mail), $fire).map(|()| None),)*
            $(Port::$request => dispatch!($target, $request::from($mail), $ask).map(Some),)*
            _ => unreachable!("its shape lists the inputs"),
        }
    };
    ($target:ident, $event:expr, [$method:ident($($limit:expr)?) $($then:tt)*]) => {
        $target.$method($event $(, $limit)?) $($then)* .map_err(|error| error.kind())
    };
}
pub(crate) use dispatch;

/// The methods of [`Spawned`] that a `Handle` and an `Address` have alike.
macro_rules! spawned_methods {
    ($events:tt $requests:tt) => {
        fn send(&self, port: Port, mail: Mail) -> BoxFuture<'_, Sent> {
            Box::pin(async move {
                dispatch!(self, port, mail, $events $requests, [fire().await], [ask().await])
            })
        }

        fn send_blocking(&self, port: Port, mail: Mail) -> Sent {
            dispatch!(self, port, mail, $events $requests, [fire_blocking()], [ask_blocking()])
        }

        fn try_send(&self, port: Port, mail: Mail) -> Sent {
            dispatch!(
                self, port, mail, $events $requests, [try_fire()], [ask_timeout_blocking(SLOW)]
            )
        }

        fn stop(&self) {
            self.stop();
        }
    };
}
pub(crate) use spawned_methods;
