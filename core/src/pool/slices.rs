use std::fmt;
use std::sync::OnceLock;

use super::{Pool, PoolStats, Pooled};

/// Byte buffers of up to 16 MiB, for the whole process.
///
/// ```
/// let mut buffer = eventwire::pool::BYTES.get(1500);
/// buffer.extend_from_slice(b"hello");
/// assert_eq!(buffer.capacity(), 2048);
/// ```
pub static BYTES: SlicePool<u8> = SlicePool::new(16 << 20);

/// Vectors of many sizes: a pool for each power of two up to a maximum.
///
/// A vector is kept only if its capacity is one of those sizes, so one that has grown is let go.
///
/// ```
/// use eventwire::pool::SlicePool;
///
/// let pool = SlicePool::<f32>::new(1024);
/// assert_eq!(pool.get(100).capacity(), 128);
/// assert_eq!(*pool.get_filled(3, 0.5), [0.5; 3]);
/// pool.put(Vec::with_capacity(100)); // not one of its sizes
/// assert_eq!(pool.stats().idle, 2);
/// ```
pub struct SlicePool<T> {
    /// By the exponent of their size. The last keeps nothing, and serves sizes beyond the maximum.
    buckets: [OnceLock<Pool<Vec<T>>>; usize::BITS as usize + 1],
    max_len: usize,
    bytes_per_size: usize,
    decommit_from: usize,
}

const OVERSIZED: usize = usize::BITS as usize;

impl<T: 'static> SlicePool<T> {
    /// A pool for every power of two that is at most `max_len` items.
    #[must_use]
    pub const fn new(max_len: usize) -> Self {
        let buckets = [const { OnceLock::new() }; _];
        Self { buckets, max_len, bytes_per_size: 4 << 20, decommit_from: usize::MAX }
    }

    /// Sets how much idle memory each size may hold, though that is always 2 to 1,024 vectors. The
    /// default is 4 MiB.
    #[must_use]
    pub const fn bytes_per_size(mut self, bytes: usize) -> Self {
        self.bytes_per_size = bytes;
        self
    }

    /// [Decommits](super::decommit_spare) idle vectors of `bytes` or more.
    #[must_use]
    pub const fn decommit_from(mut self, bytes: usize) -> Self {
        self.decommit_from = bytes;
        self
    }

    /// An empty vector with room for `len` items or more. Beyond the maximum it is a new one.
    ///
    /// # Panics
    ///
    /// As `Vec::with_capacity` does, if `len` items are over `isize::MAX` bytes.
    #[inline]
    #[track_caller]
    pub fn get(&self, len: usize) -> Pooled<Vec<T>> {
        match len.checked_next_power_of_two().filter(|size| *size <= self.max_len) {
            Some(size) => self.bucket(size.ilog2() as usize).get(),
            None => self.bucket(OVERSIZED).attach(Vec::with_capacity(len)),
        }
    }

    /// A vector of `len` copies of `item`.
    #[track_caller]
    pub fn get_filled(&self, len: usize, item: T) -> Pooled<Vec<T>>
    where
        T: Clone,
    {
        let mut items = self.get(len);
        items.resize(len, item);
        items
    }

    /// Gives the pool a vector from outside. It is dropped unless its capacity is one of the sizes.
    pub fn put(&self, items: Vec<T>) {
        let size = items.capacity();
        if size.is_power_of_two() && size <= self.max_len {
            self.bucket(size.ilog2() as usize).put(items);
        }
    }

    /// Runs a [collection](Pool::collect) for every size.
    pub fn collect(&self) {
        self.pools().for_each(Pool::collect);
    }

    /// Frees all idle vectors.
    pub fn clear(&self) {
        self.pools().for_each(Pool::clear);
    }

    /// The sum over all sizes.
    #[must_use]
    pub fn stats(&self) -> PoolStats {
        self.pools().fold(PoolStats::default(), |sum, pool| sum + pool.stats())
    }

    /// As [`Pool::reset_stats`], for every size.
    ///
    /// ```
    /// let pool = eventwire::pool::SlicePool::<u8>::new(1024);
    /// drop(pool.get(100));
    /// assert_eq!((pool.reset_stats().misses, pool.stats().misses), (1, 0));
    /// ```
    pub fn reset_stats(&self) -> PoolStats {
        self.pools().fold(PoolStats::default(), |sum, pool| sum + pool.reset_stats())
    }

    fn pools(&self) -> impl Iterator<Item = &Pool<Vec<T>>> {
        self.buckets.iter().filter_map(OnceLock::get)
    }

    #[inline]
    fn bucket(&self, exponent: usize) -> &Pool<Vec<T>> {
        self.buckets[exponent].get_or_init(|| {
            if exponent == OVERSIZED {
                return Pool::builder().max_idle(0).build();
            }
            let size = 1_usize << exponent;
            let bytes = size.saturating_mul(size_of::<T>()).max(1);
            sized_vectors(size)
                .max_idle((self.bytes_per_size / bytes).clamp(2, 1024))
                .decommit_from(self.decommit_from)
                .build()
        })
    }
}

/// The options for a pool of vectors that all have room for exactly `size` items.
pub(super) fn sized_vectors<T: 'static>(size: usize) -> super::PoolBuilder<Vec<T>> {
    Pool::builder_with(move || Vec::with_capacity(size), Vec::clear)
        .name(format!("{size} of {}", std::any::type_name::<T>()))
        .reuse_if(move |items| items.capacity() == size || size_of::<T>() == 0)
}

impl<T: 'static> fmt::Debug for SlicePool<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("SlicePool").field(&self.stats()).finish()
    }
}
