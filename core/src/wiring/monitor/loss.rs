//! Events that were accepted and not handled.

use crate::reactor::driver::TurnedAway;

/// Events of one type that one receiver did not get to, for one reason.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut app = App::default().inline()?;
/// app.fire(Add(u64::MAX))?;
/// assert!(app.fire(Add(1)).is_err());
///
/// let losses = app.monitor().losses();
/// let loss = losses.iter().find(|loss| loss.reactor() == Some("counter")).unwrap();
/// assert_eq!((loss.event(), loss.count()), ("Add", 1));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Loss {
    pub(super) reactor: Option<String>,
    pub(super) event: String,
    pub(super) kind: LossKind,
    pub(super) count: u64,
}

/// Why an accepted event was not handled.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().inline()?;
/// assert_eq!(app.monitor().lost(eventwire::wiring::LossKind::Dropped), 0);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum LossKind {
    /// Its handler failed, its reactor had ended, it was feedback past the limit, or its `Clone`
    /// panicked, which is counted at its sender. A [`Failure`](crate::reactor::Failure) is then on record.
    Unhandled,
    /// A full mailbox that does not wait dropped it, a limit of `Entities` refused it, a socket could not
    /// send it, or an actor sent it after shutdown had begun.
    Dropped,
    /// It was an output, and had no subscriber or its subscription was dropped unread.
    Unsubscribed,
    /// No entity had its key, and its handler is not `#[on(create)]`; or it was for a connection that had gone.
    Absent,
    /// It came as a datagram that was too long, or could not be decoded.
    Malformed,
}

impl From<TurnedAway> for LossKind {
    fn from(reason: TurnedAway) -> Self {
        match reason {
            TurnedAway::Absent => Self::Absent,
            TurnedAway::Full => Self::Dropped,
            #[cfg(feature = "net")]
            TurnedAway::Malformed => Self::Malformed,
        }
    }
}

impl Loss {
    /// The reactor that it was meant for, named as by [`Failure::reactor`](crate::reactor::Failure::reactor); `None` for an output, or
    /// for an event of an actor that no reactor was chosen for.
    #[must_use]
    pub fn reactor(&self) -> Option<&str> {
        self.reactor.as_deref()
    }

    /// The events' type.
    #[must_use]
    pub fn event(&self) -> &str {
        &self.event
    }

    /// Why they were lost.
    #[must_use]
    pub const fn kind(&self) -> LossKind {
        self.kind
    }

    /// How many were lost.
    #[must_use]
    pub const fn count(&self) -> u64 {
        self.count
    }
}
