//! Counting what pools do, one by one and for the process.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Add;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};

use crossbeam_utils::CachePadded;

use crate::lock::lock;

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
    /// How often an idle value was taken.
    pub hits: u64,
    /// How often a value was created.
    pub misses: u64,
    /// Values that wait in the pool.
    pub idle: u64,
    /// Values that have been borrowed and have not come back.
    pub in_use: u64,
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

pub(super) type SharedCounts = Arc<CachePadded<SeatCounts>>;

/// What only the holder of one seat writes.
#[derive(Default)]
pub(super) struct SeatCounts {
    pub(super) hits: Tally,
    pub(super) stored: Tally,
    /// Whether the holder will vacate the seat when it ends.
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
    pub(super) seats: Box<[SharedCounts]>,
    /// For threads without a seat.
    pub(super) shared: CachePadded<SeatCounts>,
    pub(super) misses: Tally,
    /// Values that joined the pool, values that left it, and idle values that were let go.
    pub(super) joined: Tally,
    pub(super) left: Tally,
    pub(super) evicted: Tally,
}

impl Counters {
    pub(super) fn new(seats: usize) -> Self {
        Self { seats: (0..seats).map(|_| Arc::default()).collect(), ..Self::default() }
    }

    pub(super) fn stats(&self) -> PoolStats {
        let seats = || self.seats.iter().map(Arc::as_ref).chain([&self.shared]);
        let hits: u64 = seats().map(|seat| seat.hits.get()).sum();
        let stored: u64 = seats().map(|seat| seat.stored.get()).sum();
        let alive = self.joined.get().saturating_sub(self.left.get());
        let idle = stored.saturating_sub(hits + self.evicted.get()).min(alive);
        PoolStats { hits, misses: self.misses.get(), idle, in_use: alive - idle }
    }
}

type Source = Arc<dyn Fn() -> PoolStats + Send + Sync>;

struct Registry {
    sources: BTreeMap<u64, (Cow<'static, str>, Source)>,
    serial: u64,
    /// The hits and misses of pools that have gone.
    past: (u64, u64),
}

static REGISTRY: Mutex<Registry> =
    Mutex::new(Registry { sources: BTreeMap::new(), serial: 0, past: (0, 0) });

/// Keeps a pool in the statistics of the process, until it is dropped.
///
/// This library's pools register themselves; this is for other kinds.
///
/// ```
/// use eventwire::pool::{Registration, PoolStats, stats_by_pool};
///
/// let _registered = Registration::new("sockets", || {
///     let mut stats = PoolStats::default();
///     stats.in_use = 3;
///     stats
/// });
/// assert!(stats_by_pool().iter().any(|(name, stats)| name == "sockets" && stats.in_use == 3));
/// ```
#[must_use = "the pool is counted only while this is kept"]
pub struct Registration(u64);

impl Registration {
    /// Has `stats` called whenever the statistics of the process are read.
    pub fn new(
        name: impl Into<Cow<'static, str>>,
        stats: impl Fn() -> PoolStats + Send + Sync + 'static,
    ) -> Self {
        let source: (_, Source) = (name.into(), Arc::new(stats));
        let Registry { sources, serial, .. } = &mut *lock(&REGISTRY);
        *serial += 1;
        sources.insert(*serial, source);
        Self(*serial)
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        let Some((_, source)) = lock(&REGISTRY).sources.remove(&self.0) else { return };
        let last = source();
        let (hits, misses) = &mut lock(&REGISTRY).past;
        (*hits, *misses) = (hits.saturating_add(last.hits), misses.saturating_add(last.misses));
    }
}

impl fmt::Debug for Registration {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Registration")
    }
}

/// The name and the statistics of every pool that is in use, oldest first.
#[must_use]
pub fn stats_by_pool() -> Vec<(String, PoolStats)> {
    let sources: Vec<_> = lock(&REGISTRY).sources.values().cloned().collect();
    sources.into_iter().map(|(name, source)| (name.into_owned(), source())).collect()
}

/// The sum over all pools, with the hits and misses of those that have gone.
///
/// ```
/// let pool = eventwire::pool::Pool::<String>::new();
/// let _text = pool.get();
/// assert!(eventwire::pool::process_stats().in_use >= 1);
/// ```
#[must_use]
pub fn process_stats() -> PoolStats {
    let (hits, misses) = lock(&REGISTRY).past;
    let past = PoolStats { hits, misses, ..PoolStats::default() };
    stats_by_pool().into_iter().fold(past, |sum, (_, stats)| sum + stats)
}
