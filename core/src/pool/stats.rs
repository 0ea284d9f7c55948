//! Counting what one pool does.

use std::ops::Add;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crossbeam_utils::CachePadded;

/// What a pool has done. The numbers are exact while no other thread is using it.
///
/// ```
/// let pool = eventwire::pool::Pool::<String>::new();
/// drop(pool.get());
/// let _text = pool.get();
/// let stats = pool.stats();
/// assert_eq!((stats.hits, stats.misses, stats.idle, stats.in_use), (1, 1, 0, 1));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PoolStats {
    /// How often an idle value was taken, since the counts were last reset.
    pub hits: u64,
    /// How often a value was created, since the counts were last reset.
    pub misses: u64,
    /// Values that wait in the pool.
    pub idle: u64,
    /// Values that have been borrowed and have not come back.
    pub in_use: u64,
}

impl PoolStats {
    /// How many values the pool has now, idle and in use together.
    ///
    /// ```
    /// let pool = eventwire::pool::Pool::<String>::new();
    /// let _borrowed = pool.get();
    /// pool.put(String::new());
    /// assert_eq!(pool.stats().size(), 2);
    /// ```
    #[must_use]
    pub const fn size(&self) -> u64 {
        self.idle.saturating_add(self.in_use)
    }
}

impl Add for PoolStats {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            hits: self.hits.saturating_add(other.hits),
            misses: self.misses.saturating_add(other.misses),
            idle: self.idle.saturating_add(other.idle),
            in_use: self.in_use.saturating_add(other.in_use),
        }
    }
}

pub(super) type SharedCounts = Arc<CachePadded<ThreadCounts>>;

/// What only the holder of one thread slot writes.
#[derive(Default)]
pub(super) struct ThreadCounts {
    pub(super) hits: Tally,
    pub(super) stored: Tally,
    /// Whether the holder will vacate the thread slot when it ends.
    pub(super) enrolled: AtomicBool,
}

#[derive(Default)]
pub(super) struct Tally(AtomicU64);

impl Tally {
    /// For a tally that has one writer.
    #[inline]
    pub(super) fn bump(&self) {
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
    }

    #[inline]
    pub(super) fn add(&self, count: usize) {
        if count > 0 {
            self.0.fetch_add(count as u64, Relaxed);
        }
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// Each tally only grows, so that none of them has to be shared on the fast path.
#[derive(Default)]
pub(super) struct Counters {
    pub(super) thread_slots: Box<[SharedCounts]>,
    /// For threads without a thread slot.
    pub(super) shared: CachePadded<ThreadCounts>,
    pub(super) misses: Tally,
    /// Values that joined the pool, values that left it, and idle values that were let go.
    pub(super) joined: Tally,
    pub(super) left: Tally,
    pub(super) evicted: Tally,
    /// What the hits and the misses stood at when they were last reset.
    hits_at_reset: AtomicU64,
    misses_at_reset: AtomicU64,
}

impl Counters {
    pub(super) fn new(thread_slots: usize) -> Self {
        Self {
            thread_slots: (0..thread_slots).map(|_| Arc::default()).collect(),
            ..Self::default()
        }
    }

    /// Adds one to a tally of the thread slot that the caller holds, or else to the shared one.
    #[inline]
    pub(super) fn count(&self, thread_slot: usize, tally: impl Fn(&ThreadCounts) -> &Tally) {
        match self.thread_slots.get(thread_slot) {
            Some(own) => tally(own).bump(),
            None => tally(&self.shared).add(1),
        }
    }

    pub(super) fn stats(&self) -> PoolStats {
        self.since(|at_reset, _| at_reset.load(Relaxed))
    }

    /// Of two resets at once, only one reports each hit and miss.
    pub(super) fn reset(&self) -> PoolStats {
        self.since(|at_reset, total| at_reset.fetch_max(total, Relaxed))
    }

    fn since(&self, start: impl Fn(&AtomicU64, u64) -> u64) -> PoolStats {
        let totals = self.totals();
        let since = |at_reset, total: u64| total.saturating_sub(start(at_reset, total));
        PoolStats {
            hits: since(&self.hits_at_reset, totals.hits),
            misses: since(&self.misses_at_reset, totals.misses),
            ..totals
        }
    }

    fn totals(&self) -> PoolStats {
        let thread_slots = || self.thread_slots.iter().map(Arc::as_ref).chain([&self.shared]);
        let hits: u64 = thread_slots().map(|thread_slot| thread_slot.hits.get()).sum();
        let stored: u64 = thread_slots().map(|thread_slot| thread_slot.stored.get()).sum();
        let alive = self.joined.get().saturating_sub(self.left.get());
        let idle = stored.saturating_sub(hits + self.evicted.get()).min(alive);
        PoolStats { hits, misses: self.misses.get(), idle, in_use: alive - idle }
    }
}
