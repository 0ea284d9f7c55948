use std::fmt;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use super::Sharded;

/// A counter that many threads can change without slowing each other. It wraps on overflow.
///
/// ```
/// use eventwire::shard::ShardedCounter;
///
/// let open = ShardedCounter::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| open.add(3));
///     scope.spawn(|| open.add(-1));
/// });
/// assert_eq!((open.take(), open.sum()), (2, 0));
/// ```
#[derive(Default)]
pub struct ShardedCounter(Sharded<AtomicI64>);

impl ShardedCounter {
    /// A counter at zero.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `amount`, which may be negative.
    #[inline]
    pub fn add(&self, amount: i64) {
        self.0.local().fetch_add(amount, Relaxed);
    }

    /// The total. Changes made during the call may or may not be in it.
    #[must_use]
    pub fn sum(&self) -> i64 {
        self.0.iter().map(|shard| shard.load(Relaxed)).fold(0, i64::wrapping_add)
    }

    /// Returns the total, and starts again from zero. Each change is in exactly one such total.
    #[must_use]
    pub fn take(&self) -> i64 {
        self.0.iter().map(|shard| shard.swap(0, Relaxed)).fold(0, i64::wrapping_add)
    }
}

impl fmt::Debug for ShardedCounter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("ShardedCounter").field(&self.sum()).finish()
    }
}
