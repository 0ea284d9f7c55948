use std::fmt;

use super::policy::Hook;

/// The options of a [`Pool`](super::Pool), inside its [`PoolBuilder`](super::PoolBuilder).
///
/// ```
/// use eventwire::pool::{Pool, PoolBuilder, Unbounded};
///
/// let options: PoolBuilder<String, Unbounded<String>> = Pool::builder();
/// let pool = options.create(|| String::with_capacity(64)).build();
/// assert!(pool.get().capacity() >= 64);
/// ```
pub struct Unbounded<T> {
    pub(super) create: Box<dyn Fn() -> T + Send + Sync>,
    pub(super) capacity: usize,
    pub(super) collect_when: Hook<dyn Fn(usize, usize) -> bool + Send + Sync>,
}

impl<T> fmt::Debug for Unbounded<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Unbounded")
            .field("max_idle", &self.capacity)
            .finish_non_exhaustive()
    }
}
