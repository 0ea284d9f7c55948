mod blocks;
mod runs;

use std::any::Any;
use std::convert::Infallible;
use std::error::Error;
use std::panic::resume_unwind;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, thread};

use self::blocks::{Block, Blocks};
use self::runs::Runs;
use super::{CancelToken, Cancelled};
use crate::support::lock::guard;
use crate::support::os;
use crate::support::thread::unpinned;

/// Enough that the last blocks, which workers share, are a small part of the work.
const BLOCKS_PER_WORKER: usize = 64;
/// Each worker looks at every block before it ends.
const MOST_BLOCKS: usize = 1024;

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
        let blocks = self.workers.saturating_mul(BLOCKS_PER_WORKER).min(MOST_BLOCKS);
        self.run(keys, blocks, |key| Ok::<_, Infallible>(work(key)))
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
        // In one block the keys start in order, so every key before a failed one has been started.
        self.run(keys, 1, work)
    }

    fn run<K: Sync, T: Send, E: Send>(
        &self,
        keys: &[K],
        blocks: usize,
        work: impl Fn(&K) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, ForkError<E>> {
        let (blocks, has_failed) = (Blocks::new(keys.len(), blocks), AtomicBool::new(false));
        let cancelled = || self.token.as_ref().and_then(|token| token.check().err());
        // The error is `None` if the reason to stop is not this worker's.
        let work_through = |block: &Block, runs: &mut Runs<T>| {
            while !has_failed.load(Relaxed) && cancelled().is_none() {
                let Some(index) = block.take_index() else { return Ok(()) };
                let failure = match guard(|| work(&keys[index])) {
                    Ok(Ok(result)) => {
                        runs.push(index, result);
                        continue;
                    }
                    Ok(Err(error)) => Failure::Error(error),
                    Err(panic) => Failure::Panic(panic),
                };
                has_failed.store(true, Relaxed);
                return Err(Some((index, failure)));
            }
            Err(None)
        };
        let worker = || {
            let [mut own, mut helped] = [Runs::new(), Runs::new()];
            let ended = (blocks.unstarted().try_for_each(|block| work_through(block, &mut own)))
                .and_then(|()| {
                    blocks.unfinished().try_for_each(|block| work_through(block, &mut helped))
                });
            Share { runs: [own, helped], failure: ended.err().flatten() }
        };
        let (mut runs, mut failures) = (Vec::new(), Vec::new());
        for share in on_threads(self.workers.min(keys.len()), worker) {
            runs.extend(share.runs);
            failures.extend(share.failure);
        }
        let precedence =
            |(index, failure): &(usize, _)| (matches!(failure, Failure::Error(_)), *index);
        match failures.into_iter().min_by_key(precedence) {
            Some((_, Failure::Panic(panic))) => resume_unwind(panic),
            Some((index, Failure::Error(error))) => return Err(ForkError::Failed { index, error }),
            None => {}
        }
        let results = Runs::merge(runs);
        cancelled()
            .filter(|_| results.len() < keys.len())
            .map_or(Ok(results), |reason| Err(ForkError::Cancelled(reason)))
    }
}

/// Calls `worker` on this thread, and on others up to `count` in all.
fn on_threads<R: Send>(count: usize, worker: impl Fn() -> R + Sync) -> Vec<R> {
    thread::scope(|scope| {
        // If the system has no more threads to give, fewer do the work.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, unpinned(&worker)).ok();
        let helpers: Vec<_> = (1..count).map_while(spawn).collect();
        let mut done = vec![worker()];
        done.extend(helpers.into_iter().filter_map(|helper| helper.join().ok()));
        done
    })
}

/// What one worker has done.
struct Share<T, E> {
    /// The results from its own blocks, and from those of others.
    runs: [Runs<T>; 2],
    failure: Option<(usize, Failure<E>)>,
}

enum Failure<E> {
    Panic(Box<dyn Any + Send>),
    Error(E),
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
