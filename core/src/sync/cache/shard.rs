//! A share of a table's rows, by the hashes of their keys.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::Arc;

use super::order::Row;

/// An emptied shard keeps room for this many hashes.
const KEPT: usize = 16;

/// The rows of each hash are in the order of their ids.
pub(super) struct Shard<K, V>(HashMap<u64, Vec<Arc<Row<K, V>>>, BuildHasherDefault<Unchanged>>);

impl<K, V> Shard<K, V> {
    pub(super) fn new() -> Self {
        Self(HashMap::default())
    }

    /// The oldest row of `hash` whose id is at least `id`.
    #[inline]
    pub(super) fn first_from(&self, hash: u64, id: u64) -> Option<&Arc<Row<K, V>>> {
        // A first look skips the row's id. Reading it would fetch the cache line once to read, and again to
        // write the row's count.
        self.0.get(&hash)?.iter().find(|row| id == 0 || row.id >= id)
    }

    pub(super) fn add(&mut self, row: Arc<Row<K, V>>) {
        self.0.entry(row.hash).or_insert_with(|| Vec::with_capacity(1)).push(row);
    }

    /// The caller's `Arc` keeps the row from being dropped here.
    pub(super) fn remove(&mut self, row: &Arc<Row<K, V>>) {
        if let Entry::Occupied(mut rows) = self.0.entry(row.hash) {
            rows.get_mut().retain(|other| !Arc::ptr_eq(other, row));
            if rows.get().is_empty() {
                rows.remove();
            }
        }
        let wanted = KEPT.max(self.0.len() * 2);
        if self.0.capacity() > wanted * 4 {
            self.0.shrink_to(wanted);
        }
    }
}

/// The hasher for what is a keyed hash already.
#[derive(Default)]
struct Unchanged(u64);

impl Hasher for Unchanged {
    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are `u64`");
    }

    #[inline]
    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }
}
