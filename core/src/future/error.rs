use std::any::Any;
use std::error::Error;
use std::fmt;

use crate::support::lock::panic_message;

/// Why a [`Promise`](super::Promise) has no value.
///
/// ```
/// use eventwire::future::{Promise, PromiseError};
///
/// let (completer, promise) = Promise::<u8>::pending();
/// drop(completer);
/// assert_eq!(promise.wait(), Err(PromiseError::Abandoned));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PromiseError<E> {
    /// It was failed with this error.
    Failed(E),
    /// Its last completer was dropped, or its executor refused or dropped its task.
    Abandoned,
    /// Its time was up.
    TimedOut,
    /// The code that was to give the value panicked, with this message.
    Panicked(String),
}

impl<E> PromiseError<E> {
    pub(crate) fn from_panic(payload: &(dyn Any + Send)) -> Self {
        Self::Panicked(panic_message(payload))
    }

    /// The error that it was failed with, if that is the reason.
    pub fn into_error(self) -> Option<E> {
        if let Self::Failed(error) = self { Some(error) } else { None }
    }
}

impl<E: fmt::Display> fmt::Display for PromiseError<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(error) => error.fmt(formatter),
            Self::Abandoned => formatter.write_str("whatever was to give the result has gone"),
            Self::TimedOut => formatter.write_str("timed out"),
            Self::Panicked(message) => write!(formatter, "panicked: {message}"),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> Error for PromiseError<E> {}
