use std::convert::Infallible;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::Wake;
use std::time::Duration;

use futures::FutureExt;

use super::cell::{Cell, Outcome};
use super::{Promise, PromiseError, Shareable};
use crate::executor::Executor;
use crate::time::Clock;

/// The writing end of a [`Promise`]. The first completion wins, and later ones return `false`.
///
/// It can be cloned. Dropping the last clone without completing fails the promise.
///
/// ```
/// use eventwire::future::Promise;
///
/// let (completer, promise) = Promise::<u8, &str>::pending();
/// assert!(completer.complete(1));
/// assert!(!completer.fail("too late"));
/// assert_eq!(promise.wait(), Ok(1));
/// ```
pub struct Completer<T: 'static, E: 'static = Infallible>(pub(super) Arc<Cell<T, E>>);

#[expect(clippy::must_use_candidate, reason = "whether a completion won seldom matters")]
impl<T: 'static, E: 'static> Completer<T, E> {
    /// Gives the promise its value, and runs its callbacks on this thread.
    #[inline]
    pub fn complete(&self, value: T) -> bool {
        self.0.complete(Ok(value))
    }

    /// Fails the promise.
    pub fn fail(&self, error: E) -> bool {
        self.0.complete(Err(PromiseError::Failed(error)))
    }

    /// Completes or fails the promise.
    pub fn complete_with(&self, result: Result<T, E>) -> bool {
        self.0.complete(result.map_err(PromiseError::Failed))
    }

    /// Whether the promise has its result, from this completer or another.
    pub fn is_complete(&self) -> bool {
        self.0.outcome.get().is_some()
    }

    pub(crate) fn settle(&self, outcome: Outcome<T, E>) {
        self.0.complete(outcome);
    }
}

impl<T: Shareable, E: Shareable> Completer<T, E> {
    /// Completes the promise as `source` does.
    pub fn follow(self, source: &Promise<T, E>) {
        source.on_complete(move |outcome| self.settle(outcome.clone())).detach();
    }

    /// Completes the promise with the result of `work`, which runs on `executor`.
    #[expect(clippy::needless_pass_by_value, reason = "every method takes its executor so")]
    pub fn spawn(
        self,
        executor: impl Executor,
        work: impl Future<Output = Result<T, E>> + Send + 'static,
    ) {
        self.spawn_outcome(&executor, work.map(|result| result.map_err(PromiseError::Failed)));
    }

    /// As [`spawn`](Self::spawn), for work that can end in any of a promise's errors.
    pub(crate) fn spawn_outcome(
        self,
        executor: &impl Executor,
        work: impl Future<Output = Outcome<T, E>> + Send + 'static,
    ) {
        let task = async move {
            match AssertUnwindSafe(work).catch_unwind().await {
                Ok(outcome) => self.settle(outcome),
                Err(panic) => self.settle(Err(PromiseError::from_panic(&*panic))),
            }
        };
        // A task that is refused is dropped, which fails the promise.
        drop(executor.execute("promise", Box::pin(task)));
    }

    /// Fails the promise after `limit`, unless it has completed by then. Its callbacks then run on
    /// the thread of the clock's timers, so they should be quick.
    pub fn time_out_after(&self, limit: Duration) {
        struct Expiry<T, E>(std::sync::Weak<Cell<T, E>>);

        impl<T: Shareable, E: Shareable> Wake for Expiry<T, E> {
            fn wake(self: Arc<Self>) {
                self.0.upgrade().map(|cell| cell.complete(Err(PromiseError::TimedOut)));
            }
        }

        let (clock, expiry) = (Clock::current(), Arc::new(Expiry(Arc::downgrade(&self.0))));
        let alarm = clock.set_alarm(clock.after(limit), expiry.into());
        self.promise().on_complete(move |_| drop(alarm)).detach();
    }

    /// Another handle of its promise.
    #[must_use]
    pub fn promise(&self) -> Promise<T, E> {
        Promise::from_cell(self.0.clone())
    }
}

impl<T: 'static, E: 'static> Clone for Completer<T, E> {
    fn clone(&self) -> Self {
        self.0.completers.fetch_add(1, Ordering::Relaxed);
        Self(self.0.clone())
    }
}

impl<T: 'static, E: 'static> Drop for Completer<T, E> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_complete() && self.0.drop_completer() {
            self.settle(Err(PromiseError::Abandoned));
        }
    }
}

impl<T: 'static, E: 'static> fmt::Debug for Completer<T, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Completer").field("complete", &self.is_complete()).finish()
    }
}
