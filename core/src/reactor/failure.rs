//! Why a reactor ended early.

use std::any::Any;
use std::cell::Cell;
use std::error::Error;
use std::fmt;
use std::mem::{self, ManuallyDrop};
use std::sync::Arc;

use crate::event::NoReply;
use crate::event::name::TypeName;
use crate::support::lock::{guard, panic_message};
use crate::support::queue::take;

thread_local! {
    static HIDES_KEYS: Cell<bool> = const { Cell::new(false) };
}

/// What stopped a wiring: which reactor, at which event, and why.
///
/// ```
/// use eventwire::prelude::*;
///
/// #[derive(Event)]
/// pub struct Line(&'static str);
///
/// #[reactor]
/// mod sum {
///     #[state]
///     pub struct Sum(pub u32);
///
///     #[on]
///     fn line(sum: &mut Sum, line: super::Line) -> Result<(), std::num::ParseIntError> {
///         sum.0 += line.0.parse::<u32>()?;
///         Ok(())
///     }
/// }
///
/// #[wiring(inputs(Line))]
/// struct Adder {
///     total: sum::Sum,
/// }
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut adder = Adder { total: sum::Sum(0) }.inline()?;
/// let error = adder.fire(Line("five")).unwrap_err();
/// assert_eq!(
///     error.failure().unwrap().to_string(),
///     "reactor `total` failed on `Line`: invalid digit found in string",
/// );
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Failure(Arc<Details>);

struct Details {
    reactor: String,
    /// The end of "reactor `x` failed ...".
    when: String,
    event: Option<String>,
    key: Option<String>,
    position: Option<u64>,
    cause: Cause,
}

impl Failure {
    pub(crate) fn new(reactor: &str, stage: Stage, cause: Cause) -> Self {
        Self::at(reactor, None, None, stage, cause)
    }

    fn at(
        reactor: &str,
        key: Option<String>,
        position: Option<u64>,
        stage: Stage,
        cause: Cause,
    ) -> Self {
        let (when, event) = match stage {
            Stage::Start => (" to start".into(), None),
            Stage::Stop => (" to stop".into(), None),
            Stage::Event(event) => (format!(" on `{event}`"), Some(event.to_string())),
            Stage::Sending(event) => (format!(" to send `{event}`"), Some(event.to_string())),
            Stage::Hook(name) => (format!(" in `{name}`"), None),
            Stage::Other => (String::new(), None),
        };
        Self(Arc::new(Details { reactor: reactor.into(), when, event, key, position, cause }))
    }

    pub(crate) fn behind(no_reply: &NoReply) -> Option<Self> {
        no_reply.0.as_ref()?.downcast_ref().cloned()
    }

    /// The reactor's field in the wiring, with its index if it is a shard: `ledger`, `books[1]`.
    /// For an actor it is the name of the state's type.
    #[must_use]
    pub fn reactor(&self) -> &str {
        &self.0.reactor
    }

    /// The type of the event that it was handling or sending, if any.
    #[must_use]
    pub fn event(&self) -> Option<&str> {
        self.0.event.as_deref()
    }

    /// The key of the entity, as `Debug` spells it. `None` for other reactors, and if the key is not `Debug`.
    #[must_use]
    pub fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }

    /// If the reactor has a journal: the position of the record in which it failed.
    #[must_use]
    pub fn position(&self) -> Option<u64> {
        self.0.position
    }

    /// What went wrong.
    #[must_use]
    pub fn cause(&self) -> &Cause {
        &self.0.cause
    }

    /// From now on, no failure that this thread prints has a key, not even one inside another error.
    #[cfg(feature = "status")]
    pub(crate) fn hide_keys_on_this_thread() {
        HIDES_KEYS.set(true);
    }
}

#[cfg(feature = "journal")]
impl NoReply {
    pub(crate) fn because_of(failure: Option<Failure>) -> Self {
        Self(failure.map(|failure| Arc::new(failure) as _))
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Failure({self})")
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { reactor, when, position, cause, .. } = &*self.0;
        let key = self.key().filter(|_| !HIDES_KEYS.get());
        let key = key.map(|key| format!(" for the key {key}")).unwrap_or_default();
        let record = position.map(|position| format!(" in record {position}")).unwrap_or_default();
        write!(formatter, "reactor `{reactor}` failed{when}{key}{record}: {cause}")
    }
}

impl Error for Failure {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        // The cause's own text is part of this error's, so the chain goes on below it.
        match self.cause() {
            Cause::Error(error) => error.source(),
            _ => None,
        }
    }
}

/// The reason for a [`Failure`].
///
/// ```
/// use eventwire::reactor::Cause;
///
/// fn is_io(cause: &Cause) -> bool {
///     matches!(cause, Cause::Error(error) if error.is::<std::io::Error>())
/// }
/// assert!(!is_io(&Cause::Panicked("oops".into())));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Cause {
    /// A handler or a hook returned this error, or the executor did when asked to start the reactor.
    Error(Box<dyn Error + Send + Sync>),
    /// A handler, a hook, or an event's `Clone`, `Hash` or `Drop` panicked with this message.
    Panicked(String),
    /// The reactor sent feedback to a mailbox that already held this many feedback events.
    FeedbackLimit(usize),
    /// An event reached the reactor after its stop hook.
    AlreadyStopped,
    /// Its executor, or its inline runner, was dropped while it ran.
    Abandoned,
    /// It still had work when the deadline of a shutdown passed.
    TimedOut,
    /// Its field is an empty `Vec`.
    NoShards,
    /// No entity has the request's key, and its handler is not `#[on(create)]`.
    NoEntity,
    /// The request would have made an entity, but this many are alive, which is the
    /// [limit](crate::wiring::Entities::limit).
    EntityLimit(usize),
    /// The request's entity already had this many events waiting, which is
    /// [all that it may have](crate::wiring::Entities::backlog_each).
    BacklogLimit(usize),
}

impl Cause {
    /// Also drops the payload, which may panic in its turn.
    #[cold]
    pub(crate) fn from_payload(panic: Box<dyn Any + Send>) -> Self {
        let cause = Self::from_panic(&*panic);
        mem::forget(guard(|| drop(panic)));
        cause
    }

    pub(crate) fn from_panic(payload: &(dyn Any + Send)) -> Self {
        Self::Panicked(panic_message(payload))
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Error(error) => error.fmt(formatter),
            Self::Panicked(message) => write!(formatter, "panicked: {message}"),
            Self::FeedbackLimit(limit) => {
                write!(formatter, "the receiver's `feedback_limit` of {limit} events was passed")
            }
            Self::AlreadyStopped => formatter.write_str("the event arrived after its stop hook"),
            Self::Abandoned => formatter.write_str("what ran it was dropped before it had stopped"),
            Self::TimedOut => formatter.write_str("it had not stopped by the shutdown's deadline"),
            Self::NoShards => formatter.write_str("its `Vec` of shards is empty"),
            Self::NoEntity => formatter.write_str("no entity has this key"),
            Self::EntityLimit(limit) => {
                write!(formatter, "the `limit` of {limit} entities has been reached")
            }
            Self::BacklogLimit(limit) => {
                write!(formatter, "the entity's `backlog_each` of {limit} events has been reached")
            }
        }
    }
}

/// What a reactor was doing.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    /// Running its start hook.
    Start,
    /// Handling this event.
    Event(&'static TypeName),
    /// Sending this event.
    Sending(&'static TypeName),
    /// Running the periodic, loop or batch hook with this name.
    Hook(&'static str),
    /// Running its stop hook.
    Stop,
    /// None of these.
    Other,
}

/// A [`Failure`] that has not been given its reactor's name yet.
pub struct Fault {
    pub(crate) stage: Stage,
    pub(crate) cause: Cause,
    /// That of the entity that it happened in.
    pub(crate) key: Option<String>,
    /// Tells an asker, which waits until the failure is on record.
    pub(crate) asker: Option<Box<dyn FnOnce(NoReply) + Send>>,
}

#[expect(clippy::unnecessary_box_returns, reason = "keeps `Outcome` one word wide")]
impl Fault {
    /// Runs `code`, and makes a fault of its panic.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn guard<T>(code: impl FnOnce() -> Result<T, Box<Self>>) -> Result<T, Box<Self>> {
        // Not returned through the guard, which would copy it in pieces that stall the processor.
        let mut result = ManuallyDrop::new(None);
        match guard(|| result = ManuallyDrop::new(Some(code()))) {
            Ok(()) => take(&mut result),
            Err(panic) => Err(Self::from_payload(panic)),
        }
    }

    #[cold]
    pub(crate) fn from_payload(panic: Box<dyn Any + Send>) -> Box<Self> {
        Self::new(Stage::Other, Cause::from_payload(panic))
    }

    #[cold]
    pub(crate) fn new(stage: Stage, cause: Cause) -> Box<Self> {
        Box::new(Self { stage, cause, key: None, asker: None })
    }

    /// Makes this a failure of `reactor`, passes that to `record`, and then tells the asker.
    pub(crate) fn report(self, reactor: &str, record: impl FnOnce(&Failure)) {
        self.report_at(reactor, None, record);
    }

    /// As `report`, for one that may have happened at a `position` of a journal.
    pub(crate) fn report_at(
        self,
        reactor: &str,
        position: Option<u64>,
        record: impl FnOnce(&Failure),
    ) {
        let failure = Failure::at(reactor, self.key, position, self.stage, self.cause);
        record(&failure);
        if let Some(tell) = self.asker {
            tell(NoReply(Some(Arc::new(failure))));
        }
    }
}

impl fmt::Debug for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Fault({:?}, {:?})", self.stage, self.cause)
    }
}
