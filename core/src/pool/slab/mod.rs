//! Many small slices out of few pooled slabs.

mod piece;

use std::fmt;

pub use self::piece::SlabSlice;
use self::piece::{Heap, Remainder};
use super::slices::sized_vectors;
use super::{Pool, PoolStats};
use crate::shard::Sharded;
use crate::support::shim::Lock;

/// The idle memory that a slab pool keeps, in bytes, though that is always 2 to 1,024 slabs.
const IDLE_BYTES: usize = 16 << 20;

/// Carves small slices from large pooled slabs. Every slice starts as default items.
///
/// | Carve with | Threads | Slabs go back |
/// |---|---|---|
/// | [`get`](Self::get) | Many | Each when its last slice is dropped |
/// | [`carver`](Self::carver) | One, with no lock | The same |
/// | [`arena`](Self::arena) | One or many | All together; the slices are plain borrows |
///
/// The slab that is being carved is kept for the next slice. A slice that is longer than a slab gets
/// an allocation of its own.
///
/// ```
/// use eventwire::pool::SlabPool;
///
/// let pool = SlabPool::<u8>::new(4096);
/// let mut name = pool.get(3);
/// name.copy_from_slice(b"Ada");
/// std::thread::spawn(move || assert_eq!(*name, *b"Ada")).join().unwrap();
/// ```
pub struct SlabPool<T: Send + Sync + 'static> {
    source: Source<T>,
    current: Sharded<Lock<Option<Remainder<T>>>>,
}

#[derive(Clone)]
struct Source<T: 'static> {
    slabs: Pool<Vec<T>>,
    slab_len: usize,
}

impl<T: Copy + Send + Sync + 'static> Source<T> {
    #[track_caller]
    fn slab_for(&self, len: usize) -> Remainder<T> {
        let fits = len <= self.slab_len;
        Remainder::new(if fits {
            self.slabs.get()
        } else {
            self.slabs.attach(Vec::with_capacity(len))
        })
    }

    /// Carves from `current`, after replacing it if need be.
    #[inline]
    #[track_caller]
    fn carve(&self, current: &mut Option<Remainder<T>>, len: usize, item: T) -> SlabSlice<T> {
        if len > self.slab_len {
            return self.slab_for(len).carve(len, item);
        }
        if let Some(slab) = current.as_mut().filter(|slab| !slab.fits(len)) {
            slab.rewind_if_unused();
        }
        let mut slab = match current.take() {
            Some(slab) if slab.fits(len) => slab,
            _ => self.slab_for(len),
        };
        let slice = slab.carve(len, item);
        *current = Some(slab).filter(|slab| slab.fits(1));
        slice
    }
}

impl<T: Copy + Default + Send + Sync + 'static> SlabPool<T> {
    /// A pool whose slabs hold `slab_len` items each. It keeps up to 16 MiB of idle ones.
    #[must_use]
    pub fn new(slab_len: usize) -> Self {
        let capacity = IDLE_BYTES / slab_len.saturating_mul(size_of::<T>()).max(1);
        let slabs = sized_vectors(slab_len).max_idle(capacity.clamp(2, 1024)).build();
        Self { source: Source { slabs, slab_len }, current: Sharded::new(|| Lock::new(None)) }
    }

    /// A slice of `len` items.
    #[track_caller]
    pub fn get(&self, len: usize) -> SlabSlice<T> {
        let shard = self.current.local();
        let mut current = shard.lock().take();
        let slice = self.source.carve(&mut current, len, T::default());
        // Another thread may have put a slab there meanwhile; that is dropped after the lock.
        std::mem::swap(&mut *shard.lock(), &mut current);
        slice
    }

    /// A handle that carves from a slab of its own.
    #[must_use]
    pub fn carver(&self) -> Carver<T> {
        Carver { source: self.source.clone(), current: None }
    }

    /// A handle whose slices are all released together.
    #[must_use]
    pub fn arena(&self) -> Arena<T> {
        Arena { source: self.source.clone(), heap: Heap::new() }
    }

    /// Gives up the slabs that [`get`](Self::get) is carving, and frees all idle ones.
    pub fn clear(&self) {
        for shard in self.current.iter() {
            let current = shard.lock().take();
            drop(current);
        }
        self.source.slabs.clear();
    }

    /// Runs a [collection](Pool::collect) of the idle slabs.
    pub fn collect(&self) {
        self.source.slabs.collect();
    }

    /// The statistics of its slabs.
    #[must_use]
    pub fn stats(&self) -> PoolStats {
        self.source.slabs.stats()
    }

    /// As [`Pool::reset_stats`], for its slabs.
    ///
    /// ```
    /// let pool = eventwire::pool::SlabPool::<u8>::new(1024);
    /// drop(pool.get(100));
    /// assert_eq!((pool.reset_stats().misses, pool.stats().misses), (1, 0));
    /// ```
    pub fn reset_stats(&self) -> PoolStats {
        self.source.slabs.reset_stats()
    }
}

/// Carves the slices of a [`SlabPool`] for one thread.
///
/// ```
/// let pool = eventwire::pool::SlabPool::<u32>::new(4);
/// let mut carver = pool.carver();
/// let (first, second) = (carver.get(2), carver.get(2));
/// drop(first);
/// assert_eq!(pool.stats().in_use, 1);
/// drop(second);
/// assert_eq!(pool.stats().in_use, 0);
/// ```
pub struct Carver<T: Send + Sync + 'static> {
    source: Source<T>,
    current: Option<Remainder<T>>,
}

impl<T: Copy + Default + Send + Sync + 'static> Carver<T> {
    /// A slice of `len` items.
    #[inline]
    #[track_caller]
    pub fn get(&mut self, len: usize) -> SlabSlice<T> {
        self.source.carve(&mut self.current, len, T::default())
    }
}

/// Lends slices of a [`SlabPool`] until it is released or dropped.
///
/// ```
/// let pool = eventwire::pool::SlabPool::<u32>::new(1024);
/// let mut arena = pool.arena();
/// let (left, right) = (arena.get(600), arena.get(600));
/// left[0] = right[0] + 1;
/// assert_eq!(pool.stats().in_use, 2);
/// arena.release();
/// assert_eq!(pool.stats().idle, 2);
/// ```
pub struct Arena<T: Send + Sync + 'static> {
    source: Source<T>,
    heap: Heap<T>,
}

impl<T: Copy + Default + Send + Sync + 'static> Arena<T> {
    /// A slice of `len` items.
    #[inline]
    pub fn get(&self, len: usize) -> &mut [T] {
        self.heap.carve(len, T::default(), || self.source.slab_for(len))
    }

    /// Gives all its slabs back. It can then be used again.
    pub fn release(&mut self) {
        self.heap.clear();
    }
}

macro_rules! debug_as_source {
    ($($name:ident),+) => {$(
        impl<T: Send + Sync + 'static> fmt::Debug for $name<T> {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.debug_tuple(stringify!($name)).field(&self.source.slabs.stats()).finish()
            }
        }
    )+};
}

debug_as_source!(SlabPool, Carver, Arena);
