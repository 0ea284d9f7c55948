use std::error::Error;
use std::fmt;

use crate::sync::permits::Refusal;

/// Why a [`BoundedPool`](super::BoundedPool) gave no value, or could not be built.
///
/// ```
/// use eventwire::pool::{BoundedPool, PoolError};
///
/// let pool = BoundedPool::builder(1, || "no".parse::<u8>()).build_blocking()?;
/// assert!(matches!(pool.try_get_blocking(), Err(PoolError::Failed(_))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoolError<E> {
    /// The factory failed.
    Failed(E),
    /// Every value is in use, and the caller would not wait.
    Busy,
    /// The time allowed has passed.
    TimedOut,
    /// The pool has been closed.
    Closed,
    /// The pool's options cannot hold, for this reason.
    Options(&'static str),
}

impl<E> PoolError<E> {
    pub(super) fn refused(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Busy => Self::Busy,
            Refusal::Closed => Self::Closed,
        }
    }
}

impl<E: fmt::Display> fmt::Display for PoolError<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(error) => write!(formatter, "cannot create a value for the pool: {error}"),
            Self::Busy => formatter.write_str("every value of the pool is in use"),
            Self::TimedOut => formatter.write_str("timed out waiting for a value of the pool"),
            Self::Closed => formatter.write_str("the pool is closed"),
            Self::Options(reason) => write!(formatter, "cannot build the pool: {reason}"),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> Error for PoolError<E> {}
