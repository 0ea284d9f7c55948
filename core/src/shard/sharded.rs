use std::{fmt, iter};

use crossbeam_utils::CachePadded;

use super::locality_hint;

/// A value for each core, each on cache lines of its own.
///
/// Threads can still meet in one shard, so a shard that changes needs an atomic or a lock.
///
/// ```
/// use std::sync::Mutex;
/// use eventwire::shard::Sharded;
///
/// let samples = Sharded::<Mutex<Vec<u32>>>::default();
/// std::thread::scope(|scope| {
///     scope.spawn(|| samples.local().lock().unwrap().push(1));
///     scope.spawn(|| samples.local().lock().unwrap().push(2));
/// });
/// assert_eq!(samples.iter().map(|shard| shard.lock().unwrap().len()).sum::<usize>(), 2);
/// ```
pub struct Sharded<T>(Box<[CachePadded<T>]>);

impl<T> Sharded<T> {
    /// Makes a shard for each core that the process may use, rounded up to a power of two.
    pub fn new(create: impl FnMut() -> T) -> Self {
        let count = locality_hint().bound().next_power_of_two();
        Self(iter::repeat_with(create).take(count).map(CachePadded::new).collect())
    }

    /// The shard of the core that this thread probably runs on.
    #[inline]
    #[must_use]
    pub fn local(&self) -> &T {
        &self.0[locality_hint().index() & (self.0.len() - 1)]
    }

    /// Every shard.
    #[must_use]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &T> {
        self.0.iter().map(|shard| &**shard)
    }

    /// Every shard, to change.
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = &mut T> {
        self.0.iter_mut().map(|shard| &mut **shard)
    }

    /// Takes the shards out.
    #[must_use]
    pub fn into_vec(self) -> Vec<T> {
        self.0.into_iter().map(CachePadded::into_inner).collect()
    }
}

impl<T: Default> Default for Sharded<T> {
    fn default() -> Self {
        Self::new(T::default)
    }
}

impl<T: fmt::Debug> fmt::Debug for Sharded<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}
