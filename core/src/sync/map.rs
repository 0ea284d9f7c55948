use std::borrow::Borrow;
use std::fmt;
use std::hash::Hash;

use dashmap::{DashMap, Entry};

/// A map that threads share. Needs the `map` feature.
///
/// It hands out clones and never a guard, so no call can deadlock with another. Keep large values in
/// an `Arc`. Keys and values are hashed, compared, cloned, dropped and formatted under the lock of a
/// part of the map, so that code must not call the map.
///
/// ```
/// let owners = eventwire::sync::ConcurrentMap::new();
/// assert_eq!(owners.get_or_insert("lock", 1), (1, false));
/// assert_eq!(owners.get_or_insert("lock", 2), (1, true));
/// assert_eq!(owners.compare_and_swap("lock", &1, 3), Ok(1));
/// assert_eq!(owners.compare_and_remove("lock", &1), None);
/// ```
pub struct ConcurrentMap<K, V>(DashMap<K, V>);

impl<K: Hash + Eq, V: Clone> ConcurrentMap<K, V> {
    /// An empty map.
    #[must_use]
    pub fn new() -> Self {
        Self(DashMap::new())
    }

    /// The value of `key`.
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.0.get(key).map(|value| value.clone())
    }

    /// Sets the value of `key`, and returns the one before: a swap.
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.0.insert(key, value)
    }

    /// The value of `key`, which becomes `value` if it had none, and whether it had one.
    pub fn get_or_insert(&self, key: K, value: V) -> (V, bool) {
        match self.0.entry(key) {
            Entry::Occupied(entry) => (entry.get().clone(), true),
            Entry::Vacant(entry) => (entry.insert(value).clone(), false),
        }
    }

    /// Removes `key`, and returns its value.
    pub fn remove<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.0.remove(key).map(|(_, value)| value)
    }

    /// Sets the value of `key` to `new` if it equals `expected`, and returns the old one.
    ///
    /// # Errors
    ///
    /// Gives `new` back if it does not, or if there is none.
    pub fn compare_and_swap<Q: Hash + Eq + ?Sized>(
        &self,
        key: &Q,
        expected: &V,
        new: V,
    ) -> Result<V, V>
    where
        K: Borrow<Q>,
        V: PartialEq,
    {
        match self.0.get_mut(key) {
            Some(mut value) if *value == *expected => Ok(std::mem::replace(&mut *value, new)),
            _ => Err(new),
        }
    }

    /// Removes `key` if its value equals `expected`, and returns that value.
    pub fn compare_and_remove<Q: Hash + Eq + ?Sized>(&self, key: &Q, expected: &V) -> Option<V>
    where
        K: Borrow<Q>,
        V: PartialEq,
    {
        self.0.remove_if(key, |_, value| value == expected).map(|(_, value)| value)
    }

    /// A copy of the entries, in no order. Changes made during the call may or may not be in it.
    #[must_use]
    pub fn entries(&self) -> Vec<(K, V)>
    where
        K: Clone,
    {
        self.0.iter().map(|entry| (entry.key().clone(), entry.value().clone())).collect()
    }

    /// How many entries there are.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Removes them all.
    pub fn clear(&self) {
        self.0.clear();
    }
}

impl<K: Hash + Eq, V: Clone> Default for ConcurrentMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Hash + Eq + fmt::Debug, V: fmt::Debug> fmt::Debug for ConcurrentMap<K, V> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
