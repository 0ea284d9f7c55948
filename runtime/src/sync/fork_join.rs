use std::convert::Infallible;
use std::error::Error;
use std::panic::resume_unwind;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{fmt, thread};

use super::{CancelToken, Cancelled};
use crate::support::lock::guard;
use crate::support::os;

/// Calls a function for each of many keys, on several threads, and returns the results in order.
///
/// A value of this holds the defaults; its methods give a copy for one call. The function may block,
/// and may borrow. A panic in it goes to the caller, once the other workers have stopped.
///
/// ```
/// use eventwire::sync::ForkJoin;
///
/// let defaults = ForkJoin::new().workers(8);
/// assert_eq!(defaults.map(&[1, 2, 3], |n| n * n), Ok(vec![1, 4, 9]));
/// assert!(defaults.workers(2).try_map(&["1", "x"], |text| text.parse::<u8>()).is_err());
/// ```
#[derive(Clone, Debug)]
pub struct ForkJoin {
    workers: usize,
    token: Option<CancelToken>,
}

/// Why a [`ForkJoin`], gave no results.
///
/// ```
/// use eventwire::sync::{ForkError, ForkJoin};
///
/// let parsed = ForkJoin::new().try_map(&["1", "x"], |text| text.parse::<u8>());
/// assert!(matches!(parsed, Err(ForkError::Failed { index: 1, .. })));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ForkError<E> {
    /// The function failed. Of several failures, this is the one for the earliest key.
    Failed {
        /// The place of the key.
        index: usize,
        /// The function's error.
        error: E,
    },
    /// The token was cancelled before every key had been started.
    Cancelled(Cancelled),
}

impl ForkJoin {
    /// One worker for each core.
    #[must_use]
    pub fn new() -> Self {
        Self { workers: os::cores(), token: None }
    }

    /// The same with at most `count` workers. The calling thread is always one of them.
    #[must_use]
    pub fn workers(&self, count: usize) -> Self {
        Self { workers: count, ..self.clone() }
    }

    /// The same, but no further key is started once `token` is cancelled.
    #[must_use]
    pub fn until(&self, token: &CancelToken) -> Self {
        Self { token: Some(token.clone()), ..*self }
    }

    /// The result for each key.
    ///
    /// # Errors
    ///
    /// If the token is cancelled.
    pub fn map<K: Sync, T: Send>(
        &self,
        keys: &[K],
        work: impl Fn(&K) -> T + Sync,
    ) -> Result<Vec<T>, Cancelled> {
        self.try_map(keys, |key| Ok::<_, Infallible>(work(key)))
            .map_err(|ForkError::Cancelled(reason)| reason)
    }

    /// The result for each key. No further key is started after a failure.
    ///
    /// # Errors
    ///
    /// If `work` fails, or the token is cancelled.
    pub fn try_map<K: Sync, T: Send, E: Send>(
        &self,
        keys: &[K],
        work: impl Fn(&K) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, ForkError<E>> {
        let (next, stop) = (AtomicUsize::new(0), AtomicBool::new(false));
        let cancelled = || self.token.as_ref().and_then(|token| token.check().err());
        let next_result = || {
            let index = (!stop.load(Relaxed) && cancelled().is_none())
                .then(|| next.fetch_add(1, Relaxed))?;
            let key = keys.get(index)?;
            let outcome = guard(|| work(key));
            stop.fetch_or(!matches!(outcome, Ok(Ok(_))), Relaxed);
            Some((index, outcome))
        };
        let worker = || std::iter::from_fn(next_result).collect::<Vec<_>>();
        let mut done = thread::scope(|scope| {
            // If the system has no more threads to give, fewer do the work.
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, worker).ok();
            let helpers: Vec<_> = (1..self.workers.min(keys.len())).map_while(spawn).collect();
            let mut done = worker();
            done.extend(helpers.into_iter().filter_map(|helper| helper.join().ok()).flatten());
            done
        });
        done.sort_unstable_by_key(|(index, outcome)| (outcome.is_ok(), *index));
        let results = done.into_iter().map(|(index, outcome)| {
            let result = outcome.unwrap_or_else(|panic| resume_unwind(panic));
            result.map_err(|error| ForkError::Failed { index, error })
        });
        let results: Vec<_> = results.collect::<Result<_, _>>()?;
        cancelled()
            .filter(|_| results.len() < keys.len())
            .map_or(Ok(results), |reason| Err(ForkError::Cancelled(reason)))
    }
}

impl Default for ForkJoin {
    fn default() -> Self {
        Self::new()
    }
}

impl<E: fmt::Display> fmt::Display for ForkError<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed { index, error } => write!(formatter, "key {index} failed: {error}"),
            Self::Cancelled(reason) => reason.fmt(formatter),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> Error for ForkError<E> {}
