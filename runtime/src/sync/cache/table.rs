//! A shared table, in order of use, that runs none of its keys' code under its lock.
//!
//! A key is hashed before the lock is taken. Each stored key of that hash is then compared with the
//! lock released, oldest first. A stored key never changes and its id is never used again, so the
//! result of a comparison stays true, and a key that is added meanwhile is yet to be compared.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, RandomState};
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard};

use crate::support::lock::lock;

/// A key's hash, and a number that is higher than that of any key before it.
type RowId = (u64, u64);

/// Cloning a `V` must run no user code. Keys and values are dropped outside the lock.
pub(super) struct Table<K, V> {
    rows: Mutex<Rows<K, V>>,
    hasher: RandomState,
    max_len: usize,
}

struct Rows<K, V> {
    by_id: BTreeMap<RowId, Row<K, V>>,
    /// By when they were last asked for.
    by_use: BTreeMap<u64, RowId>,
    uses: u64,
}

struct Row<K, V> {
    key: Arc<K>,
    value: V,
    last_use: u64,
}

impl<K, V> Rows<K, V> {
    fn remove(&mut self, id: RowId) -> Option<Row<K, V>> {
        let row = self.by_id.remove(&id)?;
        self.by_use.remove(&row.last_use);
        Some(row)
    }

    /// The value of a row that passes `test`, which then counts as used.
    fn use_if(&mut self, id: RowId, test: impl FnOnce(&V) -> bool) -> Option<&V> {
        let row = self.by_id.get_mut(&id).filter(|row| test(&row.value))?;
        self.uses += 1;
        self.by_use.remove(&mem::replace(&mut row.last_use, self.uses));
        self.by_use.insert(self.uses, id);
        Some(&row.value)
    }

    /// Returns the row that this pushes out.
    fn add(&mut self, hash: u64, key: Arc<K>, value: V, max_len: usize) -> Option<Row<K, V>> {
        self.uses += 1;
        let id = (hash, self.uses);
        self.by_id.insert(id, Row { key, value, last_use: self.uses });
        self.by_use.insert(self.uses, id);
        if self.by_id.len() <= max_len {
            return None;
        }
        let (_, oldest) = self.by_use.pop_first()?;
        self.by_id.remove(&oldest)
    }
}

/// The result of [`Table::get_or_insert_with`].
pub(super) enum Lookup<K, V, X> {
    Found(V),
    /// With whatever else was made together with the value.
    Inserted(Arc<K>, V, X),
}

impl<K, V> Table<K, V> {
    pub(super) fn new(max_len: usize) -> Self {
        let rows = Rows { by_id: BTreeMap::new(), by_use: BTreeMap::new(), uses: 0 };
        Self { rows: Mutex::new(rows), hasher: RandomState::new(), max_len }
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.rows).by_id.len()
    }
}

impl<K: Hash + Eq, V: Clone> Table<K, V> {
    /// The value of `key`, without counting as a use.
    pub(super) fn peek(&self, key: &K) -> Option<V> {
        let (rows, id) = self.find(self.hasher.hash_one(key), key);
        Some(rows.by_id[&id?].value.clone())
    }

    /// The value of `key` if it passes `is_valid`, or else a `new` one. Both run under the lock.
    pub(super) fn get_or_insert_with<X>(
        &self,
        key: K,
        is_valid: impl FnOnce(&V) -> bool,
        new: impl FnOnce() -> (V, X),
    ) -> Lookup<K, V, X> {
        let hash = self.hasher.hash_one(&key);
        let (mut rows, id) = self.find(hash, &key);
        if let Some(value) = id.and_then(|id| rows.use_if(id, is_valid)) {
            return Lookup::Found(value.clone());
        }
        let (key, (value, extra)) = (Arc::new(key), new());
        let replaced = id.and_then(|id| rows.remove(id));
        let pushed_out = rows.add(hash, key.clone(), value.clone(), self.max_len);
        drop((rows, replaced, pushed_out));
        Lookup::Inserted(key, value, extra)
    }

    pub(super) fn insert(&self, key: K, value: V) {
        self.get_or_insert_with(key, |_| false, || (value, ()));
    }

    pub(super) fn remove(&self, key: &K) {
        let (mut rows, id) = self.find(self.hasher.hash_one(key), key);
        let removed = id.and_then(|id| rows.remove(id));
        drop((rows, removed));
    }

    /// `keep` runs under the lock.
    pub(super) fn retain(&self, keep: impl Fn(&V) -> bool) {
        let mut rows = lock(&self.rows);
        let Rows { by_id, by_use, .. } = &mut *rows;
        let removed: Vec<_> = by_id.extract_if(.., |_, row| !keep(&row.value)).collect();
        for (_, row) in &removed {
            by_use.remove(&row.last_use);
        }
        drop((rows, removed));
    }

    pub(super) fn clear(&self) {
        let mut rows = lock(&self.rows);
        let cleared = (mem::take(&mut rows.by_id), mem::take(&mut rows.by_use));
        drop((rows, cleared));
    }

    /// Every key and value, the least recently used first.
    pub(super) fn entries(&self) -> Vec<(Arc<K>, V)> {
        let rows = lock(&self.rows);
        let in_order = rows.by_use.values().map(|id| &rows.by_id[id]);
        in_order.map(|row| (row.key.clone(), row.value.clone())).collect()
    }

    /// Locks the rows, and says which of them has `key`.
    fn find(&self, hash: u64, key: &K) -> (MutexGuard<'_, Rows<K, V>>, Option<RowId>) {
        let (mut next, mut equal) = (0, None);
        loop {
            let rows = lock(&self.rows);
            if equal.is_some_and(|id| rows.by_id.contains_key(&id)) {
                return (rows, equal);
            }
            let Some((&id, row)) = rows.by_id.range((hash, next)..=(hash, u64::MAX)).next() else {
                return (rows, None);
            };
            let candidate = row.key.clone();
            drop(rows);
            (next, equal) = (id.1 + 1, (*candidate == *key).then_some(id));
        }
    }
}
