//! Why a journal cannot be read or written.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use crate::reactor::Failure;

pub(super) type Result<T = ()> = std::result::Result<T, JournalError>;

/// Why a journal cannot be opened, replayed or written. Its text says where, and what to do.
///
/// If it stops a running wiring, it is the [`Cause::Error`](crate::reactor::Cause::Error) of that failure.
///
/// ```
/// # eventwire::__bank_example!();
/// use eventwire::journal::{Journal, JournalErrorKind};
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = Folder::new("error");
/// let _first = Journal::folder(&folder).start(Bank::default())?;
/// let second = Journal::folder(&folder).start(Bank::default());
/// assert_eq!(second.unwrap_err().kind(), JournalErrorKind::InUse);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct JournalError(Arc<Details>);

struct Details {
    kind: JournalErrorKind,
    position: Option<u64>,
    text: String,
    failure: Option<Failure>,
}

/// What kind of [`JournalError`] it is. That has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JournalErrorKind {
    /// The disk or the server has failed, is full, or has no such journal.
    Store,
    /// Another writer has the journal, or has taken it over from this one.
    InUse,
    /// What is stored is not what was written.
    Damaged,
    /// This build cannot read what is stored, or an option does not fit it.
    Incompatible,
    /// A record gives other outputs than it did when it was written.
    Diverged,
    /// A reactor has failed.
    Failed,
    /// A snapshot cannot be taken now.
    NoSnapshot,
}

impl JournalError {
    pub(super) fn new(kind: JournalErrorKind, text: impl Into<String>) -> Self {
        Self(Arc::new(Details { kind, position: None, text: text.into(), failure: None }))
    }

    pub(super) fn at(kind: JournalErrorKind, position: u64, text: String) -> Self {
        Self(Arc::new(Details { kind, position: Some(position), text, failure: None }))
    }

    pub(super) fn failed(failure: Failure, advice: &str) -> Self {
        let (position, text) = (failure.position(), format!("{failure}{advice}"));
        Self(Arc::new(Details {
            kind: JournalErrorKind::Failed,
            position,
            text,
            failure: Some(failure),
        }))
    }

    /// `place` is a file or a message, and an offset.
    pub(super) fn damaged(place: impl fmt::Display, what: impl fmt::Display) -> Self {
        Self::new(JournalErrorKind::Damaged, format!("the journal is damaged in {place}: {what}"))
    }

    /// What kind it is.
    #[must_use]
    pub fn kind(&self) -> JournalErrorKind {
        self.0.kind
    }

    /// The record that it is about, if there is one.
    #[must_use]
    pub fn position(&self) -> Option<u64> {
        self.0.position
    }

    /// The reactor's failure, if it is [`Failed`](JournalErrorKind::Failed).
    #[must_use]
    pub fn failure(&self) -> Option<&Failure> {
        self.0.failure.as_ref()
    }
}

impl fmt::Debug for JournalError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "JournalError({self})")
    }
}

impl fmt::Display for JournalError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.text)
    }
}

impl Error for JournalError {}
