use std::sync::{Arc, Weak};
use std::task::Wake;
use std::time::Duration;

use futures::future::BoxFuture;

use super::{BoundedPool, Inner, PoolError};
use crate::executor::block_on;
use crate::pool::PoolBuilder;
use crate::pool::core::{PoolCore, Store};
use crate::pool::stock::Stock;

pub(super) enum Factory<T, E> {
    Now(Box<dyn Fn() -> Result<T, E> + Send + Sync>),
    Later(Box<dyn Fn() -> BoxFuture<'static, Result<T, E>> + Send + Sync>),
}

pub(super) enum Check<T> {
    None,
    Now(Box<dyn Fn(&mut T) -> bool + Send + Sync>),
    Later(Box<dyn Fn(&mut T) -> BoxFuture<'_, bool> + Send + Sync>),
}

/// The options of a [`BoundedPool`], inside its [`PoolBuilder`].
///
/// ```
/// use std::io::Error;
/// use eventwire::pool::{Bounded, BoundedPool, PoolBuilder};
///
/// fn connections() -> PoolBuilder<String, Bounded<String, Error>> {
///     BoundedPool::builder(8, || Ok(String::from("a connection"))).max_idle(4)
/// }
/// assert_eq!(connections().initial_size(2).build_blocking()?.stats().idle, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Bounded<T, E> {
    factory: Factory<T, E>,
    check: Check<T>,
    max_size: usize,
    initial_size: usize,
    max_idle: usize,
    idle_timeout: Option<Duration>,
}

impl<T, E> std::fmt::Debug for Bounded<T, E> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Bounded").field("max_size", &self.max_size).finish_non_exhaustive()
    }
}

impl<T, E> Bounded<T, E> {
    pub(super) const fn new(max_size: usize, factory: Factory<T, E>) -> Self {
        let check = Check::None;
        Self { factory, check, max_size, initial_size: 0, max_idle: max_size, idle_timeout: None }
    }
}

impl<T: Send + 'static, E> PoolBuilder<T, Bounded<T, E>> {
    /// Sets how many values are made when the pool is built. The default is none.
    pub const fn initial_size(mut self, count: usize) -> Self {
        self.kind.initial_size = count;
        self
    }

    /// Sets the most idle values; one that comes back beyond that is dropped. The default is all.
    pub const fn max_idle(mut self, count: usize) -> Self {
        self.kind.max_idle = count;
        self
    }

    /// Drops a value that has been idle for this long, on the thread of the clock's timers.
    pub const fn idle_timeout(mut self, timeout: Duration) -> Self {
        self.kind.idle_timeout = Some(timeout);
        self
    }

    /// Checks each idle value before it is lent. One that fails goes to
    /// [`on_reject`](Self::on_reject), and the next is tried.
    pub fn health_check(mut self, check: impl Fn(&mut T) -> bool + Send + Sync + 'static) -> Self {
        self.kind.check = Check::Now(Box::new(check));
        self
    }

    /// As [`health_check`](Self::health_check), for a check that waits: `|link| Box::pin(link.ping())`.
    pub fn health_check_async(
        mut self,
        check: impl Fn(&mut T) -> BoxFuture<'_, bool> + Send + Sync + 'static,
    ) -> Self {
        self.kind.check = Check::Later(Box::new(check));
        self
    }

    /// Makes the pool and its initial values. If the future is dropped, so are they.
    ///
    /// # Errors
    ///
    /// If the factory fails, the maximum size is 0, or the initial size is over a maximum.
    pub async fn build(self) -> Result<BoundedPool<T, E>, PoolError<E>> {
        let Bounded { factory, check, max_size, initial_size, max_idle, idle_timeout } = self.kind;
        if max_size == 0 {
            return Err(PoolError::Options("its maximum size is 0"));
        }
        if initial_size > max_size.min(max_idle) {
            return Err(PoolError::Options(
                "`initial_size` is over its maximum size or `max_idle`",
            ));
        }
        let core = Arc::new_cyclic(|core| {
            let evictor = Arc::new(Evictor(core.clone())).into();
            let stock = Stock::new(max_size, max_idle, idle_timeout, evictor);
            PoolCore::new(self.policy, self.way_back, 0, 0, Store::Bounded(stock))
        });
        let pool = BoundedPool(Arc::new(Inner { core, factory, check, max_size }));
        let stock = pool.0.core.stock();
        for _ in 0..initial_size {
            stock.places.take(1).await.map_err(PoolError::refused)?;
            stock.store(&pool.0.core.counters, pool.0.create().await?);
        }
        Ok(pool)
    }

    /// [`build`](Self::build), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `build`.
    pub fn build_blocking(self) -> Result<BoundedPool<T, E>, PoolError<E>> {
        block_on(self.build())
    }
}

/// Drops the values that have been idle for too long, when the stock's alarm rings.
struct Evictor<T>(Weak<PoolCore<T>>);

impl<T: Send + 'static> Wake for Evictor<T> {
    fn wake(self: Arc<Self>) {
        if let Some(core) = self.0.upgrade() {
            core.stock().evict_expired(&core.counters);
        }
    }
}
