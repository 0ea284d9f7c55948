//! A pool of costly resources, of which there may be only so many.

mod error;
mod options;

use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, mem};

use futures::FutureExt;

pub use self::error::PoolError;
pub use self::options::Bounded;
use self::options::{Check, Factory};
use super::core::{Node, PoolCore};
use super::{PoolBuilder, PoolStats, Pooled, Unreturned, debug};
use crate::executor::{block_for, block_on};
use crate::time::timeout;

type Lent<T, E> = Result<Pooled<T>, PoolError<E>>;

/// Lends at most a fixed number of values, such as connections, and makes further callers wait in
/// turn.
///
/// Values are not reset unless the builder says how. Clones share the pool, and dropping the last
/// one closes it.
///
/// ```
/// use std::time::Duration;
/// use eventwire::pool::{BoundedPool, PoolError};
///
/// let connect = || Ok::<_, std::io::Error>(String::from("a connection"));
/// let pool = BoundedPool::builder(1, connect)
///     .idle_timeout(Duration::from_secs(60))
///     .health_check(|connection| !connection.is_empty())
///     .build_blocking()?;
///
/// let connection = pool.get_blocking()?;
/// assert!(matches!(pool.try_get_blocking(), Err(PoolError::Busy)));
/// drop(connection);
/// assert!(pool.try_get_blocking().is_ok());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BoundedPool<T, E>(Arc<Inner<T, E>>);

struct Inner<T, E> {
    core: Arc<PoolCore<T>>,
    factory: Factory<T, E>,
    check: Check<T>,
    max_size: usize,
}

impl<T: Send + 'static, E> BoundedPool<T, E> {
    /// The options for a pool of at most `max_size` values from `factory`.
    pub fn builder(
        max_size: usize,
        factory: impl Fn() -> Result<T, E> + Send + Sync + 'static,
    ) -> PoolBuilder<T, Bounded<T, E>> {
        let kind = Bounded::new(max_size, Factory::Now(Box::new(factory)));
        PoolBuilder::new(kind)
    }

    /// As [`builder`](Self::builder), with an async factory. It runs in the task that needs the value.
    pub fn builder_async<F: Future<Output = Result<T, E>> + Send + 'static>(
        max_size: usize,
        factory: impl Fn() -> F + Send + Sync + 'static,
    ) -> PoolBuilder<T, Bounded<T, E>> {
        let kind = Bounded::new(max_size, Factory::Later(Box::new(move || factory().boxed())));
        PoolBuilder::new(kind)
    }

    /// An idle value, or a new one, once one is free.
    ///
    /// Cancel-safe: a dropped future passes its turn on. A value that it was making or checking is
    /// dropped.
    ///
    /// # Errors
    ///
    /// If the factory fails, or the pool is closed.
    #[track_caller]
    pub fn get(&self) -> impl Future<Output = Lent<T, E>> + Send {
        self.0.get(true, Location::caller())
    }

    /// [`get`](Self::get) that gives up after `limit`, which includes making and checking a value.
    ///
    /// # Errors
    ///
    /// As for `get`, or if the time is up.
    #[track_caller]
    pub fn get_timeout(&self, limit: Duration) -> impl Future<Output = Lent<T, E>> + Send {
        timeout(limit, self.get()).map(|lent| lent.unwrap_or(Err(PoolError::TimedOut)))
    }

    /// [`get`](Self::get), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `get`.
    #[track_caller]
    pub fn get_blocking(&self) -> Lent<T, E> {
        block_on(self.get())
    }

    /// [`get_timeout`](Self::get_timeout), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `get_timeout`.
    #[track_caller]
    pub fn get_timeout_blocking(&self, limit: Duration) -> Lent<T, E> {
        block_for(limit, self.get()).unwrap_or(Err(PoolError::TimedOut))
    }

    /// A value, unless all are in use. It blocks for the factory and the health check, so if one of
    /// those is async, async code should call [`try_get`](Self::try_get).
    ///
    /// # Errors
    ///
    /// As for [`get`](Self::get), or if all values are in use.
    #[track_caller]
    pub fn try_get_blocking(&self) -> Lent<T, E> {
        block_on(self.try_get())
    }

    /// [`try_get_blocking`](Self::try_get_blocking) that awaits the factory and the health check. Cancel-safe.
    ///
    /// # Errors
    ///
    /// As for `try_get_blocking`.
    #[track_caller]
    pub fn try_get(&self) -> impl Future<Output = Lent<T, E>> + Send {
        self.0.get(false, Location::caller())
    }

    /// Fails all who wait and all who come later, and drops the idle values. Borrowed ones are
    /// dropped when they come back.
    pub fn close(&self) {
        self.0.core.stock().close(&self.0.core.counters);
    }

    /// What it has done so far.
    #[must_use]
    pub fn stats(&self) -> PoolStats {
        self.0.core.stats()
    }

    /// As [`Pool::reset_stats`](super::Pool::reset_stats).
    ///
    /// ```
    /// let pool = eventwire::pool::BoundedPool::builder(4, || "7".parse::<u8>()).build_blocking()?;
    /// drop(pool.get_blocking()?);
    /// assert_eq!((pool.reset_stats().misses, pool.stats().misses), (1, 0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[expect(clippy::must_use_candidate, reason = "the reset may be all that is wanted")]
    pub fn reset_stats(&self) -> PoolStats {
        self.0.core.counters.reset()
    }

    /// The most values that it may have at once. [`PoolStats::size`] says how many it has.
    ///
    /// ```
    /// let pool = eventwire::pool::BoundedPool::builder(4, || "7".parse::<u8>()).build_blocking()?;
    /// assert_eq!((pool.max_size(), pool.stats().size()), (4, 0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn max_size(&self) -> usize {
        self.0.max_size
    }

    /// Its borrowed values by source line, if it was built to [track](PoolBuilder::track) them.
    #[must_use]
    pub fn unreturned(&self) -> Vec<Unreturned> {
        self.0.core.unreturned()
    }

    /// As [`Pool::assert_all_returned`](super::Pool::assert_all_returned).
    #[track_caller]
    pub fn assert_all_returned(&self) {
        self.0.core.assert_all_returned();
    }
}

impl<T, E> Inner<T, E> {
    async fn get(&self, wait: bool, at: &'static Location<'static>) -> Lent<T, E> {
        let (core, stock) = (&self.core, self.core.stock());
        let taken = if wait { stock.places.take(1).await } else { stock.places.try_take(1) };
        taken.map_err(PoolError::refused)?;
        let place = stock.held_place();
        let node = loop {
            let Some(mut node) = stock.take(&core.counters) else { break self.create().await? };
            let is_healthy = match &self.check {
                Check::None => true,
                Check::Now(check) => check(&mut node.value),
                Check::Later(check) => check(&mut node.value).await,
            };
            match (is_healthy, &core.policy.on_reject) {
                (true, _) if debug::reuses() => break node,
                (false, Some(observer)) => observer(node.value),
                _ => {}
            }
        };
        let node = core.prepare(node);
        // The value holds the place from here on.
        mem::forget(place);
        Ok(core.lend(node, at))
    }

    async fn create(&self) -> Result<Node<T>, PoolError<E>> {
        let value = match &self.factory {
            Factory::Now(factory) => factory(),
            Factory::Later(factory) => factory().await,
        };
        let node = self.core.admit(value.map_err(PoolError::Failed)?);
        self.core.counters.misses.add(1);
        Ok(node)
    }
}

impl<T, E> Drop for Inner<T, E> {
    fn drop(&mut self) {
        self.core.stock().close(&self.core.counters);
    }
}

impl<T, E> Clone for BoundedPool<T, E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T, E> fmt::Debug for BoundedPool<T, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("BoundedPool").field(&self.0.core.stats()).finish()
    }
}
