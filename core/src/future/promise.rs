use std::convert::Infallible;
use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use spin::Once;

use super::cell::{Cell, Start, Waiter};
use super::{Completer, Listener, PromiseError, Shareable};
use crate::executor::{Executor, block_for, block_on};

/// A result that will come, for any number of readers.
///
/// Read it with `.await`, which is cancel-safe, or with [`wait`](Self::wait), [`peek`](Self::peek) or
/// a callback. Each reader gets a clone. Dropping a promise does not stop the work behind it.
///
/// ```
/// use eventwire::future::Promise;
///
/// let (completer, price) = Promise::<u32, String>::pending();
/// let doubled = price.clone().map_value(|price| price * 2);
/// std::thread::spawn(move || completer.complete(21));
/// assert_eq!(doubled.wait(), Ok(42));
/// assert_eq!(futures::executor::block_on(price), Ok(21));
/// ```
pub struct Promise<T, E = Infallible> {
    cell: Arc<Cell<T, E>>,
    /// This handle's place among the waiters.
    key: Option<u64>,
}

impl<T, E> Promise<T, E> {
    #[inline]
    pub(super) const fn from_cell(cell: Arc<Cell<T, E>>) -> Self {
        Self { cell, key: None }
    }

    /// A promise that has its value already.
    pub fn ready(value: T) -> Self {
        Self::from_cell(Arc::new(Cell::new(Ok(value).into(), Start(None))))
    }

    /// A promise that has failed already.
    pub fn failed(error: E) -> Self {
        Self::from_cell(Arc::new(Cell::new(Err(PromiseError::Failed(error)).into(), Start(None))))
    }

    /// The result, if it is in. This does not start a lazy promise.
    #[inline]
    #[must_use]
    pub fn peek(&self) -> Option<&Result<T, PromiseError<E>>> {
        self.cell.outcome.get()
    }
}

impl<T: Shareable, E: Shareable> Promise<T, E> {
    /// A promise without a result yet, and the way to give it one.
    #[inline]
    #[must_use]
    pub fn pending() -> (Completer<T, E>, Self) {
        let cell = Arc::new(Cell::new(Once::new(), Start(None)));
        (Completer(cell.clone()), Self::from_cell(cell))
    }

    /// The result of `work`, which starts now on `executor`.
    pub fn spawn(
        executor: impl Executor,
        work: impl Future<Output = Result<T, E>> + Send + 'static,
    ) -> Self {
        let (completer, promise) = Self::pending();
        completer.spawn(executor, work);
        promise
    }

    /// The result of a plain function, which starts now on `executor`.
    pub fn run(
        executor: impl Executor,
        work: impl FnOnce() -> Result<T, E> + Send + 'static,
    ) -> Self {
        Self::spawn(executor, async move { work() })
    }

    /// The result of `work`, which starts on `executor` when it is first waited for, given a
    /// callback, or made [`eager`](Self::eager). It runs once, and goes on if that waiter gives up.
    ///
    /// ```
    /// use eventwire::future::Promise;
    /// use eventwire::executor::Threads;
    ///
    /// let config = Promise::<_, ()>::lazy(Threads::new(), async { Ok("loaded") });
    /// assert!(config.peek().is_none());
    /// assert_eq!(config.wait(), Ok("loaded"));
    /// ```
    pub fn lazy(
        executor: impl Executor + Send + 'static,
        work: impl Future<Output = Result<T, E>> + Send + 'static,
    ) -> Self {
        Self::from_cell(Arc::new_cyclic(|cell: &Weak<Cell<T, E>>| {
            let cell = cell.clone();
            let start = move || {
                if let Some(cell) = cell.upgrade() {
                    Completer(cell).spawn(executor, work);
                }
            };
            Cell::new(Once::new(), Start(Some(Box::new(start))))
        }))
    }

    /// Starts a lazy promise now. Any other has started already.
    pub fn eager(&self) {
        self.cell.demand();
    }

    /// Blocks this thread until the result is in.
    ///
    /// # Errors
    ///
    /// The promise's own.
    pub fn wait(&self) -> Result<T, PromiseError<E>> {
        self.peek().cloned().unwrap_or_else(|| block_on(self.clone()))
    }

    /// [`wait`](Self::wait) that gives up after `limit`. That does not affect the promise.
    ///
    /// # Errors
    ///
    /// The promise's own, or `TimedOut`.
    pub fn wait_timeout(&self, limit: Duration) -> Result<T, PromiseError<E>> {
        block_for(limit, self.clone()).unwrap_or(Err(PromiseError::TimedOut))
    }

    /// Calls `callback` with the result: at once if that is in, or else on the thread that gives it.
    /// A panic in it goes to that thread, after the other callbacks have run.
    pub fn on_complete(
        &self,
        callback: impl FnOnce(&Result<T, PromiseError<E>>) + Send + 'static,
    ) -> Listener {
        match (self.cell.join(Waiter::Callback(Box::new(callback)), None), self.peek()) {
            (Ok(key), _) => {
                let cell = Arc::downgrade(&self.cell);
                return Listener::new(move || {
                    cell.upgrade().iter().for_each(|cell| cell.leave(key));
                });
            }
            (Err(Waiter::Callback(callback)), Some(outcome)) => callback(outcome),
            (Err(_), _) => unreachable!("a waiter comes back only once the result is in"),
        }
        Listener::spent()
    }
}

impl<T: Clone, E: Clone> Future for Promise<T, E> {
    type Output = Result<T, PromiseError<E>>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Self::Output> {
        if self.peek().is_none() {
            self.key = self.cell.join(Waiter::Task(task.waker().clone()), self.key).ok();
        }
        self.peek().cloned().map_or(Poll::Pending, Poll::Ready)
    }
}

impl<T: Clone, E: Clone> IntoFuture for &Promise<T, E> {
    type Output = Result<T, PromiseError<E>>;
    type IntoFuture = Promise<T, E>;

    fn into_future(self) -> Promise<T, E> {
        self.clone()
    }
}

impl<T, E> Clone for Promise<T, E> {
    fn clone(&self) -> Self {
        Self::from_cell(self.cell.clone())
    }
}

impl<T, E> Drop for Promise<T, E> {
    #[inline]
    fn drop(&mut self) {
        if let Some(key) = self.key.filter(|_| self.peek().is_none()) {
            self.cell.leave(key);
        }
    }
}

impl<T: fmt::Debug, E: fmt::Debug> fmt::Debug for Promise<T, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Promise").field(&self.peek()).finish()
    }
}
