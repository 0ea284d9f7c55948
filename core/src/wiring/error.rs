//! The errors of a running wiring.

use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::monitor::{Diagnosis, Overdue};
use crate::event::message::Parcel;
use crate::event::name::TypeName;
use crate::event::{Named, NoReply};
use crate::reactor::failure::Stage;
use crate::reactor::{Cause, Failure};

fn unwrap<T>(lock: Mutex<T>) -> T {
    lock.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Why an event was refused, or a request went unanswered.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::wiring::DeliveryErrorKind;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().spawn(Threads::new())?;
/// app.shutdown_blocking()?;
///
/// let error = app.try_fire(Add(7)).unwrap_err();
/// assert_eq!(error.kind(), DeliveryErrorKind::Closed);
/// assert!(matches!(error.into_event(), Some(Add(7))));
/// # Ok(()) }
/// ```
pub struct DeliveryError<E> {
    refusal: Refusal,
    /// Kept here so that printing needs no bound, which would be one more error for a type that is no event.
    name: &'static TypeName,
    /// The lock is never taken. It makes the error `Sync`, as error libraries require.
    event: Option<Mutex<E>>,
}

/// The reason for a [`DeliveryError`].
///
/// ```
/// use eventwire::wiring::DeliveryErrorKind;
///
/// fn worth_retrying(kind: DeliveryErrorKind) -> bool {
///     kind == DeliveryErrorKind::Full
/// }
/// assert!(!worth_retrying(DeliveryErrorKind::Closed));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DeliveryErrorKind {
    /// A mailbox or a subscription had no room. The event comes back.
    Full,
    /// The wiring is shutting down or has stopped, by request or by a failure. The event comes back.
    Closed,
    /// The event was accepted, but then a reactor failed, or the request was dropped unanswered.
    Unhandled,
    /// There was no reply in the time allowed. The request may still be handled.
    TimedOut,
    /// A blocking call would never return, as it would block the only thread that could serve it: that of
    /// its receiver's handler, or of a tokio runtime with one thread. The event comes back.
    Deadlock,
}

/// The receiver that had no room.
#[derive(Clone)]
pub(crate) enum Full {
    /// Its name, and whether its wiring has other reactors.
    Reactor(Arc<str>, bool),
    Actor(&'static str),
    Subscription(&'static TypeName),
}

/// A [`DeliveryError`] without its event.
pub(crate) enum Refusal {
    Full(Full),
    Closed(Option<Failure>),
    Unhandled(Option<Failure>),
    TimedOut,
    Deadlock,
}

impl Refusal {
    pub(crate) fn unanswered(no_reply: &NoReply, fatal: Option<Failure>) -> Self {
        Self::Unhandled(Failure::behind(no_reply).or(fatal))
    }

    /// Gives back the event of `parcel`, if no receiver has taken it.
    #[cold]
    pub(crate) fn with<P: Parcel>(self, parcel: &mut P) -> DeliveryError<P::Event> {
        let event = parcel.take_event().filter(|_| !matches!(self, Self::TimedOut));
        DeliveryError { refusal: self, name: P::Event::TYPE_NAME, event: event.map(Mutex::new) }
    }
}

/// Why a blocking call is refused.
pub(crate) const DEADLOCK: &str =
    "this call would block the only thread that could serve it; await its async form instead";

impl<E> DeliveryError<E> {
    /// What happened.
    pub const fn kind(&self) -> DeliveryErrorKind {
        match self.refusal {
            Refusal::Full(_) => DeliveryErrorKind::Full,
            Refusal::Closed(_) => DeliveryErrorKind::Closed,
            Refusal::Unhandled(_) => DeliveryErrorKind::Unhandled,
            Refusal::TimedOut => DeliveryErrorKind::TimedOut,
            Refusal::Deadlock => DeliveryErrorKind::Deadlock,
        }
    }

    /// The failure of the request's handler, or that stopped the wiring, if there was one.
    pub const fn failure(&self) -> Option<&Failure> {
        match &self.refusal {
            Refusal::Closed(failure) | Refusal::Unhandled(failure) => failure.as_ref(),
            _ => None,
        }
    }

    /// The reactor whose mailbox was full, named as by [`Failure::reactor`]. `None` for a full
    /// subscription, and for any other kind of error.
    pub fn full_reactor(&self) -> Option<&str> {
        match &self.refusal {
            Refusal::Full(Full::Reactor(name, _)) => Some(name),
            Refusal::Full(Full::Actor(name)) => Some(name),
            _ => None,
        }
    }

    /// The event, if it was refused. No reactor has seen it.
    pub fn into_event(self) -> Option<E> {
        self.event.map(unwrap)
    }
}

impl<E> fmt::Debug for DeliveryError<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "DeliveryError({:?}: {self})", self.kind())
    }
}

impl<E> fmt::Display for DeliveryError<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let event = self.name;
        let mut refused =
            |why: &dyn fmt::Display| write!(formatter, "`{event}` was refused: {why}");
        match &self.refusal {
            Refusal::Full(Full::Reactor(_, false)) => refused(&"a receiver is full"),
            Refusal::Full(Full::Reactor(name, true)) => refused(&format_args!("`{name}` is full")),
            Refusal::Full(Full::Actor(name)) => refused(&format_args!("`{name}` is full")),
            Refusal::Full(Full::Subscription(output)) => {
                refused(&format_args!("a subscription to `{output}` is full"))
            }
            Refusal::Closed(None) => refused(&"its receiver is shut down"),
            Refusal::Closed(Some(failure)) => refused(failure),
            Refusal::Deadlock => refused(&DEADLOCK),
            Refusal::TimedOut => write!(formatter, "`{event}` was not answered in time"),
            Refusal::Unhandled(None) => {
                write!(formatter, "`{event}` was dropped before it was answered")
            }
            Refusal::Unhandled(Some(failure)) => failure.fmt(formatter),
        }
    }
}

impl<E> Error for DeliveryError<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.failure()?.source()
    }
}

/// A shutdown that did not go well. It still has the states.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().spawn(Threads::new())?;
/// app.fire_blocking(Add(1))?;
/// app.fire_blocking(Add(u64::MAX))?;
///
/// let Err(error) = app.shutdown_blocking() else { panic!("the counter overflows") };
/// assert_eq!(error.to_string(), "reactor `counter` failed on `Add`: overflow; 1 event was unhandled");
/// assert_eq!(error.into_states().unwrap().counter.total, 1);
/// # Ok(()) }
/// ```
pub struct ShutdownError<W> {
    failure: Option<Failure>,
    unhandled: u64,
    diagnosis: Option<Box<Diagnosis>>,
    /// Behind a lock for the same reason as the event of a `DeliveryError`.
    states: Option<Box<Mutex<W>>>,
    pub(crate) is_discarded: bool,
}

impl<W> ShutdownError<W> {
    /// The result of a shutdown, from what was left after it.
    pub(crate) fn check(
        states: Option<W>,
        failure: Option<Failure>,
        unhandled: u64,
    ) -> Result<W, Self> {
        match (states, failure) {
            (Some(states), None) => Ok(states),
            (states, failure) => Err(Self {
                failure,
                unhandled,
                diagnosis: None,
                states: states.map(Mutex::new).map(Box::new),
                is_discarded: false,
            }),
        }
    }

    /// A shutdown that was not waited for to its end.
    pub(crate) fn unfinished(Overdue { failure, left, diagnosis }: Overdue) -> Self {
        Self {
            failure: Some(failure),
            unhandled: left,
            diagnosis,
            states: None,
            is_discarded: false,
        }
    }

    /// The error of a blocking call that `reactor` could never have served.
    pub(crate) fn deadlock(reactor: &str) -> Self {
        let failure = Failure::new(reactor, Stage::Stop, Cause::Error(DEADLOCK.into()));
        Self::unfinished(Overdue { failure, left: 0, diagnosis: None })
    }

    /// How many events were unhandled or, if a deadline has passed, were still queued then.
    #[must_use]
    pub const fn unhandled(&self) -> u64 {
        self.unhandled
    }

    /// The first failure of a reactor. `None` if all went well but another call took the states.
    #[must_use]
    pub const fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// If a wiring's deadline has passed: what its reactors were doing and waiting for then. The error prints it too.
    #[must_use]
    pub fn diagnosis(&self) -> Option<&Diagnosis> {
        self.diagnosis.as_deref()
    }

    /// The states, unless another call took them or a deadline has passed. A reactor that panicked may have left its own
    /// half-changed.
    #[must_use]
    pub fn into_states(self) -> Option<W> {
        self.states.map(|states| unwrap(*states))
    }
}

impl<W> fmt::Debug for ShutdownError<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "ShutdownError({self})")
    }
}

impl<W> fmt::Display for ShutdownError<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.failure, self.unhandled) {
            (None, _) if self.is_discarded => {
                formatter.write_str("the actor has ended, and its state was discarded")
            }
            (None, _) => formatter.write_str("an earlier call of `shutdown` took the states"),
            (Some(failure), 0) => failure.fmt(formatter),
            (Some(failure), 1) => write!(formatter, "{failure}; 1 event was unhandled"),
            (Some(failure), count) => write!(formatter, "{failure}; {count} events were unhandled"),
        }?;
        match self.diagnosis().filter(|diagnosis| !diagnosis.is_empty()) {
            Some(diagnosis) => write!(formatter, "\n{diagnosis}"),
            None => Ok(()),
        }
    }
}

impl<W> Error for ShutdownError<W> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.failure.as_ref()?.source()
    }
}

/// An output that is not `Clone` already has its one subscriber.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().inline()?;
/// let first = app.subscribe::<Changed>()?;
/// assert!(app.subscribe::<Changed>().is_err());
/// drop(first);
/// assert!(app.subscribe::<Changed>().is_ok());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct SubscribeError(pub(crate) &'static TypeName);

impl fmt::Debug for SubscribeError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "SubscribeError({self})")
    }
}

impl fmt::Display for SubscribeError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "`{}` has a subscriber, and must be `Clone` to have another", self.0)
    }
}

impl Error for SubscribeError {}
