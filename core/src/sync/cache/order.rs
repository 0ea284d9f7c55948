//! A table's rows in exact order of use, at the cost of one atomic write for a use.
//!
//! A use only writes its number in the row. The row stays listed under an earlier number until it
//! reaches the front, and is then listed anew. So a row at the front that has not been used since it
//! was listed is the least recently used of all.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// Stands for the last use of a row that has left the order. It is higher than any use.
const REMOVED: u64 = u64::MAX;

/// What a use writes comes first, to share a cache line with the count of its `Arc`.
#[repr(C)]
pub(super) struct Row<K, V> {
    last_use: AtomicU64,
    /// Higher than that of any row before it.
    pub(super) id: u64,
    pub(super) key: K,
    pub(super) value: V,
    pub(super) hash: u64,
    /// Its key in the order. Only the holder of the order touches it.
    listed_at: AtomicU64,
}

impl<K, V> Row<K, V> {
    pub(super) const fn new(hash: u64, id: u64, key: K, value: V) -> Self {
        Self { last_use: AtomicU64::new(id), id, key, value, hash, listed_at: AtomicU64::new(id) }
    }

    /// Returns `false` if the row has been removed first.
    #[inline]
    pub(super) fn note_use(&self, number: u64) -> bool {
        self.last_use.fetch_max(number, Relaxed) != REMOVED
    }

    #[inline]
    pub(super) fn is_removed(&self) -> bool {
        self.last_use.load(Relaxed) == REMOVED
    }
}

pub(super) struct UseOrder<K, V>(BTreeMap<u64, Arc<Row<K, V>>>);

impl<K, V> UseOrder<K, V> {
    pub(super) const fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn add(&mut self, row: Arc<Row<K, V>>) {
        self.0.insert(row.listed_at.load(Relaxed), row);
    }

    /// The caller's `Arc` keeps the row from being dropped here.
    pub(super) fn remove(&mut self, row: &Arc<Row<K, V>>) {
        row.last_use.store(REMOVED, Relaxed);
        self.0.remove(&row.listed_at.load(Relaxed));
    }

    pub(super) fn remove_oldest(&mut self) -> Option<Arc<Row<K, V>>> {
        loop {
            let (listed_at, row) = self.0.pop_first()?;
            match row.last_use.compare_exchange(listed_at, REMOVED, Relaxed, Relaxed) {
                Ok(_) => return Some(row),
                Err(last_use) => row.listed_at.store(last_use, Relaxed),
            }
            self.add(row);
        }
    }

    pub(super) fn remove_unless(&mut self, keep: impl Fn(&V) -> bool) -> Vec<Arc<Row<K, V>>> {
        let removed = self.0.extract_if(.., |_, row| !keep(&row.value)).map(|(_, row)| row);
        removed.inspect(|row| row.last_use.store(REMOVED, Relaxed)).collect()
    }

    /// Every row with the number of its last use, in no order.
    pub(super) fn rows(&self) -> Vec<(u64, Arc<Row<K, V>>)> {
        self.0.values().map(|row| (row.last_use.load(Relaxed), row.clone())).collect()
    }
}
