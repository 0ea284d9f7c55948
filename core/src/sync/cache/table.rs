//! A shared table, in order of use, that runs none of its keys' code under its locks.
//!
//! A look-up locks one shard, for as long as it takes to copy a pointer to a row of the key's hash. The
//! keys are compared with the lock released, oldest row first. A row's key never changes and its id is
//! never used again, so the result of a comparison stays true, and a row that is added meanwhile is
//! yet to be compared.
//!
//! Whoever adds or removes a row holds the lock of the [`UseOrder`], and takes a shard's inside it.

use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use crossbeam_utils::CachePadded;

use super::order::{Row, UseOrder};
use super::shard::Shard;
use crate::support::lock::lock;
use crate::support::shim::{Lock, Locked};

const SHARDS: usize = 32;

/// Rows are dropped outside the locks.
pub(super) struct Table<K, V> {
    shards: Box<[CachePadded<Lock<Shard<K, V>>>]>,
    order: CachePadded<Mutex<UseOrder<K, V>>>,
    /// Numbers the uses. A row's id is the number of its first.
    uses: CachePadded<AtomicU64>,
    hasher: RandomState,
    max_len: usize,
}

/// The result of [`Table::get_or_insert_with`].
pub(super) enum Lookup<K, V, X> {
    Found(Arc<Row<K, V>>),
    /// With whatever else was made together with the value.
    Inserted(Arc<Row<K, V>>, X),
}

impl<K, V> Table<K, V> {
    pub(super) fn new(max_len: usize) -> Self {
        Self {
            shards: (0..SHARDS).map(|_| Lock::new(Shard::new()).into()).collect(),
            order: Mutex::new(UseOrder::new()).into(),
            uses: CachePadded::default(),
            hasher: RandomState::new(),
            max_len,
        }
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.order).len()
    }

    /// `keep` runs under a lock.
    pub(super) fn retain(&self, keep: impl Fn(&V) -> bool) {
        let mut order = lock(&self.order);
        let removed = order.remove_unless(keep);
        removed.iter().for_each(|row| self.shard(row.hash).remove(row));
        drop((order, removed));
    }

    /// Every row, the least recently used first.
    pub(super) fn rows(&self) -> Vec<Arc<Row<K, V>>> {
        let mut rows = lock(&self.order).rows();
        rows.sort_by_key(|(last_use, _)| *last_use);
        rows.into_iter().map(|(_, row)| row).collect()
    }

    #[inline]
    fn shard(&self, hash: u64) -> Locked<'_, Shard<K, V>> {
        // A shard's map goes by the lowest and the highest bits.
        self.shards[(hash >> 32) as usize % SHARDS].lock()
    }

    #[inline]
    fn next_use(&self) -> u64 {
        self.uses.fetch_add(1, Relaxed)
    }
}

impl<K: Hash + Eq, V> Table<K, V> {
    /// The row of `key`, without counting as a use.
    pub(super) fn peek(&self, key: &K) -> Option<Arc<Row<K, V>>> {
        self.find(self.hasher.hash_one(key), key, &mut 0)
    }

    /// The row of `key` if its value passes `is_valid`, or else a `new` one, which is made under a lock.
    ///
    /// A value that has failed `is_valid` must not pass it later.
    pub(super) fn get_or_insert_with<X>(
        &self,
        key: K,
        is_valid: impl Fn(&V) -> bool,
        new: impl FnOnce() -> (V, X),
    ) -> Lookup<K, V, X> {
        let (hash, mut from_id) = (self.hasher.hash_one(&key), 0);
        let (mut order, stale) = loop {
            let found = match self.find(hash, &key, &mut from_id) {
                Some(row) if is_valid(&row.value) && row.note_use(self.next_use()) => {
                    return Lookup::Found(row);
                }
                found => found,
            };
            let order = lock(&self.order);
            let is_still_so = match &found {
                Some(row) => !row.is_removed(),
                None => self.shard(hash).first_from(hash, from_id).is_none(),
            };
            if is_still_so {
                break (order, found);
            }
        };
        let (value, extra) = new();
        let row = Arc::new(Row::new(hash, self.next_use(), key, value));
        // Under one lock of the shard, so that a `peek` finds one row or the other.
        let mut shard = self.shard(hash);
        shard.add(row.clone());
        if let Some(stale) = &stale {
            order.remove(stale);
            shard.remove(stale);
        }
        drop(shard);
        order.add(row.clone());
        let pushed_out = if order.len() > self.max_len { order.remove_oldest() } else { None };
        if let Some(oldest) = &pushed_out {
            self.shard(oldest.hash).remove(oldest);
        }
        drop((order, stale, pushed_out));
        Lookup::Inserted(row, extra)
    }

    pub(super) fn insert(&self, key: K, value: V) {
        self.get_or_insert_with(key, |_| false, || (value, ()));
    }

    pub(super) fn remove(&self, key: &K) {
        let (hash, mut from_id) = (self.hasher.hash_one(key), 0);
        while let Some(row) = self.find(hash, key, &mut from_id) {
            let mut order = lock(&self.order);
            if !row.is_removed() {
                order.remove(&row);
                self.shard(hash).remove(&row);
                return;
            }
        }
    }

    /// The row of `key`, among those from `from_id` on. That moves past each row that is compared.
    #[inline]
    fn find(&self, hash: u64, key: &K, from_id: &mut u64) -> Option<Arc<Row<K, V>>> {
        loop {
            let row = self.shard(hash).first_from(hash, *from_id)?.clone();
            *from_id = row.id + 1;
            if row.key == *key && !row.is_removed() {
                return Some(row);
            }
        }
    }
}
