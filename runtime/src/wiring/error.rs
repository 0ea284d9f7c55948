//! The errors of a running wiring.

use std::error::Error;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use crate::event::name::TypeName;
use crate::event::{Event, NoReply};
use crate::reactor::Failure;
use crate::time::TimedOut;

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
    kind: DeliveryErrorKind,
    /// The lock is never taken. It makes the error `Sync`, as error libraries require.
    event: Option<Mutex<E>>,
    failure: Option<Failure>,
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
}

impl<E> DeliveryError<E> {
    #[cold]
    pub(crate) fn full(event: E) -> Self {
        Self { kind: DeliveryErrorKind::Full, event: Some(event.into()), failure: None }
    }

    #[cold]
    pub(crate) fn closed(event: E, failure: Option<Failure>) -> Self {
        Self { kind: DeliveryErrorKind::Closed, event: Some(event.into()), failure }
    }

    #[cold]
    pub(crate) fn unhandled(failure: Option<Failure>) -> Self {
        Self { kind: DeliveryErrorKind::Unhandled, event: None, failure }
    }

    pub(crate) fn unanswered(no_reply: &NoReply, fatal: Option<Failure>) -> Self {
        Self::unhandled(Failure::behind(no_reply).or(fatal))
    }

    pub(crate) fn timed_out(_: TimedOut) -> Self {
        Self { kind: DeliveryErrorKind::TimedOut, event: None, failure: None }
    }

    /// What happened.
    pub const fn kind(&self) -> DeliveryErrorKind {
        self.kind
    }

    /// The failure of the request's handler, or that stopped the wiring, if there was one.
    pub const fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// The event, if it was refused. No reactor has seen it.
    pub fn into_event(self) -> Option<E> {
        self.event.map(unwrap)
    }
}

impl<E: Event> fmt::Debug for DeliveryError<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "DeliveryError({:?}: {self})", self.kind)
    }
}

impl<E: Event> fmt::Display for DeliveryError<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        use DeliveryErrorKind::{Closed, Full, TimedOut, Unhandled};

        let event = E::TYPE_NAME;
        match (self.kind, &self.failure) {
            (Full, _) => write!(formatter, "`{event}` was refused: a receiver is full"),
            (Closed, None) => write!(formatter, "`{event}` was refused: its receiver is shut down"),
            (Closed, Some(failure)) => write!(formatter, "`{event}` was refused: {failure}"),
            (TimedOut, _) => write!(formatter, "`{event}` was not answered in time"),
            (Unhandled, None) => write!(formatter, "`{event}` was dropped before it was answered"),
            (Unhandled, Some(failure)) => failure.fmt(formatter),
        }
    }
}

impl<E: Event> Error for DeliveryError<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.failure.as_ref()?.source()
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
    /// Behind a lock for the same reason as the event of a `DeliveryError`.
    states: Option<Box<Mutex<W>>>,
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
            (states, failure) => {
                Err(Self { failure, unhandled, states: states.map(Mutex::new).map(Box::new) })
            }
        }
    }

    pub(crate) const fn overdue(failure: Failure, left: u64) -> Self {
        Self { failure: Some(failure), unhandled: left, states: None }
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
            (None, _) => formatter.write_str("an earlier call of `shutdown` took the states"),
            (Some(failure), 0) => failure.fmt(formatter),
            (Some(failure), 1) => write!(formatter, "{failure}; 1 event was unhandled"),
            (Some(failure), count) => write!(formatter, "{failure}; {count} events were unhandled"),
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
