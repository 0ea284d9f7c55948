use std::collections::{HashMap, VecDeque};
use std::convert::Infallible;
use std::fmt;
use std::hash::Hash;
use std::sync::Mutex;

use super::{Promise, PromiseError, Shareable};
use crate::support::lock::{guard, lock};

/// The promises for the last few keys, so that a repeated request gets the first one's result.
///
/// A new key pushes out the oldest, whose promise goes on for those who have it.
///
/// ```
/// use eventwire::future::{Promise, PromiseRing};
///
/// let recent = PromiseRing::<u32, &str>::new(100);
/// recent.get_or_insert_with(7, || Promise::ready("charged"));
/// let again = recent.get_or_insert_with(7, || unreachable!("7 is known"));
/// assert_eq!(again.wait(), Ok("charged"));
/// ```
pub struct PromiseRing<K, T, E = Infallible> {
    ring: Mutex<Ring<K, T, E>>,
    capacity: usize,
}

struct Ring<K, T, E> {
    promises: HashMap<K, Promise<T, E>>,
    oldest_first: VecDeque<K>,
}

impl<K: Hash + Eq + Clone, T: Shareable, E: Shareable> PromiseRing<K, T, E> {
    /// A ring of `capacity` keys. With 0 it remembers nothing.
    #[must_use]
    pub fn new(capacity: usize) -> Self {
        let ring = Ring { promises: HashMap::new(), oldest_first: VecDeque::new() };
        Self { ring: Mutex::new(ring), capacity }
    }

    /// The promise for `key`, if it is still there.
    pub fn get(&self, key: &K) -> Option<Promise<T, E>> {
        lock(&self.ring).promises.get(key).cloned()
    }

    /// Sets the promise for `key`, and returns the one before. A known key keeps its age.
    pub fn insert(&self, key: K, promise: Promise<T, E>) -> Option<Promise<T, E>> {
        let (replaced, _pushed_out) = lock(&self.ring).insert(key, promise, self.capacity);
        replaced
    }

    /// The promise for `key`. If there is none, one caller's `start` gives it; a panic there fails it.
    pub fn get_or_insert_with(
        &self,
        key: K,
        start: impl FnOnce() -> Promise<T, E>,
    ) -> Promise<T, E> {
        let mut ring = lock(&self.ring);
        if let Some(known) = ring.promises.get(&key) {
            return known.clone();
        }
        let (completer, promise) = Promise::pending();
        let pushed_out = ring.insert(key, promise.clone(), self.capacity);
        drop((ring, pushed_out));
        match guard(start) {
            Ok(started) => completer.follow(&started),
            Err(panic) => completer.settle(Err(PromiseError::from_panic(&*panic))),
        }
        promise
    }
}

impl<K: Hash + Eq + Clone, T, E> Ring<K, T, E> {
    /// Returns the promise that it replaces, and the one that it pushes out.
    fn insert(
        &mut self,
        key: K,
        promise: Promise<T, E>,
        capacity: usize,
    ) -> (Option<Promise<T, E>>, Option<Promise<T, E>>) {
        let replaced = self.promises.insert(key.clone(), promise);
        if replaced.is_none() {
            self.oldest_first.push_back(key);
        }
        let oldest = self.oldest_first.pop_front_if(|_| self.promises.len() > capacity);
        (replaced, oldest.and_then(|oldest| self.promises.remove(&oldest)))
    }
}

impl<K, T, E> fmt::Debug for PromiseRing<K, T, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PromiseRing")
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
