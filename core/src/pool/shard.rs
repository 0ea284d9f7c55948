//! A tier that belongs to a loop instead of a thread.

use std::fmt;
use std::sync::Arc;

use super::Pooled;
use super::core::PoolCore;
use super::thread_slot::{ThreadSlotOwner, Vacate};

/// A private tier of a [`Pool`](super::Pool), from [`Pool::shard`](super::Pool::shard).
///
/// It keeps a loop's values together even when its task moves between threads. Its values are
/// ordinary [`Pooled`] ones: those that are dropped instead of [put](Self::put) back go to the pool.
///
/// ```
/// use eventwire::prelude::*;
///
/// let pool = Pool::<String>::new();
/// let mut shard = pool.shard();
/// for number in 0..100 {
///     shard.with(|text| text.push_str(&number.to_string()));
/// }
/// assert_eq!(pool.stats().misses, 1);
/// ```
pub struct PoolShard<T> {
    pub(super) core: Arc<PoolCore<T>>,
    pub(super) owner: ThreadSlotOwner,
}

impl<T> PoolShard<T> {
    /// An idle value, from this shard if it has one, or else a new one.
    #[inline]
    #[track_caller]
    pub fn get(&mut self) -> Pooled<T> {
        self.core.get(self.owner.thread_slot())
    }

    /// Gives a value back to this shard. One from another pool goes to its own.
    #[inline]
    pub fn put(&mut self, mut value: Pooled<T>) {
        if Arc::ptr_eq(&value.entry().member.0, &self.core) {
            value.give_back(self.owner.thread_slot());
        }
    }

    /// Lends a value to `work`, and puts it back here.
    #[inline]
    #[track_caller]
    pub fn with<R>(&mut self, work: impl FnOnce(&mut T) -> R) -> R {
        let mut value = self.get();
        let result = work(&mut value);
        self.put(value);
        result
    }
}

impl<T> Drop for PoolShard<T> {
    fn drop(&mut self) {
        self.core.vacate(self.owner.thread_slot());
    }
}

impl<T> fmt::Debug for PoolShard<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("PoolShard").field(&self.core.policy.name).finish()
    }
}
