use std::collections::{HashMap, VecDeque};
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::Mutex;
use std::{fmt, mem};

use super::{Promise, PromiseError, Shareable};
use crate::support::lock::{guard, lock};

/// The promises for the last few keys, so that a repeated request gets the first one's result.
///
/// A new key pushes out the oldest, whose promise goes on for those who have it. Keys are compared under
/// the ring's lock, so their `Eq` must not call the ring.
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
    hasher: RandomState,
    capacity: usize,
}

/// Entries are numbered in the order of their coming, and found by hashes that were taken outside the
/// lock. A number below `pushed_out` is that of an entry that has gone.
struct Ring<K, T, E> {
    oldest_first: VecDeque<Entry<K, T, E>>,
    pushed_out: u64,
    newest_by_hash: HashMap<u64, u64>,
}

struct Entry<K, T, E> {
    key: K,
    promise: Promise<T, E>,
    hash: u64,
    /// The number of the entry before it that has the same hash.
    older: Option<u64>,
}

impl<K: Hash + Eq + Clone, T: Shareable, E: Shareable> PromiseRing<K, T, E> {
    /// A ring of `capacity` keys. With 0 it remembers nothing.
    #[must_use]
    pub fn new(capacity: usize) -> Self {
        let ring =
            Ring { oldest_first: VecDeque::new(), pushed_out: 0, newest_by_hash: HashMap::new() };
        Self { ring: Mutex::new(ring), hasher: RandomState::new(), capacity }
    }

    /// The promise for `key`, if it is still there.
    pub fn get(&self, key: &K) -> Option<Promise<T, E>> {
        let hash = self.hasher.hash_one(key);
        lock(&self.ring).find(hash, key).cloned()
    }

    /// Sets the promise for `key`, and returns the one before. A known key keeps its age.
    pub fn insert(&self, key: K, promise: Promise<T, E>) -> Option<Promise<T, E>> {
        let hash = self.hasher.hash_one(&key);
        let mut ring = lock(&self.ring);
        if let Some(known) = ring.find(hash, &key) {
            return Some(mem::replace(known, promise));
        }
        let pushed_out = ring.push(hash, key, promise, self.capacity);
        drop((ring, pushed_out));
        None
    }

    /// The promise for `key`. If there is none, one caller's `start` gives it; a panic there fails it.
    pub fn get_or_insert_with(
        &self,
        key: K,
        start: impl FnOnce() -> Promise<T, E>,
    ) -> Promise<T, E> {
        let hash = self.hasher.hash_one(&key);
        let mut ring = lock(&self.ring);
        if let Some(known) = ring.find(hash, &key) {
            return known.clone();
        }
        let (completer, promise) = Promise::pending();
        let pushed_out = ring.push(hash, key, promise.clone(), self.capacity);
        drop((ring, pushed_out));
        match guard(start) {
            Ok(started) => completer.follow(&started),
            Err(panic) => completer.settle(Err(PromiseError::from_panic(&*panic))),
        }
        promise
    }
}

impl<K: Eq, T, E> Ring<K, T, E> {
    /// A key need not be `Sync`, so it can be compared only here, under the lock.
    fn find(&mut self, hash: u64, key: &K) -> Option<&mut Promise<T, E>> {
        let mut number = *self.newest_by_hash.get(&hash)?;
        loop {
            let index = usize::try_from(number.checked_sub(self.pushed_out)?).ok()?;
            if self.oldest_first[index].key == *key {
                return Some(&mut self.oldest_first[index].promise);
            }
            number = self.oldest_first[index].older?;
        }
    }

    /// Adds a key that is not there, and returns the entry that this pushes out.
    fn push(
        &mut self,
        hash: u64,
        key: K,
        promise: Promise<T, E>,
        capacity: usize,
    ) -> Option<Entry<K, T, E>> {
        let number = self.pushed_out + self.oldest_first.len() as u64;
        let older = self.newest_by_hash.insert(hash, number);
        self.oldest_first.push_back(Entry { key, promise, hash, older });
        if self.oldest_first.len() <= capacity {
            return None;
        }
        let oldest = self.oldest_first.pop_front()?;
        if self.newest_by_hash.get(&oldest.hash) == Some(&self.pushed_out) {
            self.newest_by_hash.remove(&oldest.hash);
        }
        self.pushed_out += 1;
        Some(oldest)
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
