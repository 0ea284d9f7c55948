//! Values by key, each with an index that stays the same for as long as it is there.

use std::hash::{BuildHasher, Hash, Hasher, RandomState};

use hashbrown::HashTable;

/// A table that has been emptied keeps room for this many.
const KEPT: usize = 1024;

pub(super) type Index = u32;

struct Row<K, V> {
    /// Kept so that growing and removing run none of the key's code.
    hash: u64,
    key: K,
    value: V,
}

pub(super) struct Table<K, V> {
    /// Keys may come from the network, so they must not be able to aim at one bucket.
    hasher: RandomState,
    indices: HashTable<Index>,
    rows: Vec<Option<Row<K, V>>>,
    vacant: Vec<Index>,
}

/// Makes room for one more. Doubling would waste as much as a long list uses.
pub(super) fn grow<T>(list: &mut Vec<T>) {
    if list.len() == list.capacity() {
        list.reserve_exact(list.len() / 8 + 4);
    }
}

impl<K, V> Table<K, V> {
    pub(super) fn new() -> Self {
        let (hasher, indices, rows, vacant) = Default::default();
        Self { hasher, indices, rows, vacant }
    }

    pub(super) fn len(&self) -> usize {
        self.indices.len()
    }

    /// Every index is below this.
    #[expect(clippy::cast_possible_truncation, reason = "the limit of `Entities` fits")]
    pub(super) const fn end(&self) -> Index {
        self.rows.len() as Index
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[expect(clippy::manual_hash_one, reason = "that is not inlined")]
    pub(super) fn hash(&self, key: &(impl Hash + ?Sized)) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        key.hash(&mut hasher);
        hasher.finish()
    }

    #[inline]
    pub(super) fn find(&self, hash: u64, is_wanted: impl Fn(&K) -> bool) -> Option<Index> {
        self.indices.find(hash, |index| self.key(*index).is_some_and(&is_wanted)).copied()
    }

    #[inline]
    fn row(&self, index: Index) -> Option<&Row<K, V>> {
        self.rows.get(index as usize)?.as_ref()
    }

    #[inline]
    pub(super) fn key(&self, index: Index) -> Option<&K> {
        Some(&self.row(index)?.key)
    }

    pub(super) fn get(&self, index: Index) -> Option<&V> {
        Some(&self.row(index)?.value)
    }

    #[inline]
    pub(super) fn get_mut(&mut self, index: Index) -> Option<&mut V> {
        Some(&mut self.rows.get_mut(index as usize)?.as_mut()?.value)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.rows.iter().flatten().map(|row| (&row.key, &row.value))
    }

    pub(super) fn into_iter(self) -> impl Iterator<Item = (K, V)> {
        self.rows.into_iter().flatten().map(|row| (row.key, row.value))
    }

    /// For a key that is not there.
    pub(super) fn insert(&mut self, hash: u64, key: K, value: V) -> Index {
        let index = self.vacant.pop().unwrap_or_else(|| {
            grow(&mut self.rows);
            self.rows.push(None);
            self.end() - 1
        });
        let Self { indices, rows, .. } = self;
        rows[index as usize] = Some(Row { hash, key, value });
        let hash_of = |index: &Index| rows[*index as usize].as_ref().map_or(0, |row| row.hash);
        indices.insert_unique(hash, index, hash_of);
        index
    }

    /// The indices that the next keys will have, last first.
    #[cfg(feature = "journal")]
    pub(super) fn vacant(&self) -> &[Index] {
        &self.vacant
    }

    /// One with `end` indices, of which `vacant` are that, and the others are filled in order by `insert`. Keys
    /// then get the `vacant` ones. `None` if those are not all different and below `end`.
    #[cfg(feature = "journal")]
    pub(super) fn laid_out(end: usize, vacant: &[Index]) -> Option<Self> {
        let mut is_vacant = vec![false; end];
        for index in vacant {
            if std::mem::replace(is_vacant.get_mut(*index as usize)?, true) {
                return None;
            }
        }
        let filled =
            (0..Index::try_from(end).ok()?).rev().filter(|index| !is_vacant[*index as usize]);
        let (rows, vacant) = (
            is_vacant.iter().map(|_| None).collect(),
            vacant.iter().copied().chain(filled).collect(),
        );
        Some(Self { rows, vacant, ..Self::new() })
    }

    pub(super) fn remove(&mut self, index: Index) -> Option<(K, V)> {
        let Row { hash, key, value } = self.rows.get_mut(index as usize)?.take()?;
        self.indices.find_entry(hash, |other| *other == index).ok()?.remove();
        self.vacant.push(index);
        if self.indices.is_empty() && self.rows.len() > KEPT {
            *self = Self::new();
        }
        Some((key, value))
    }
}
