//! The statistics of all the pools of the process.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex};

use super::PoolStats;
use crate::support::lock::lock;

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
///
/// ```
/// use eventwire::pool::{Pool, stats_by_pool};
///
/// let pool = Pool::<String>::builder().name("lines").build();
/// let _line = pool.get();
/// assert!(stats_by_pool().iter().any(|(name, stats)| name == "lines" && stats.in_use == 1));
/// ```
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
