//! One generation of the shared tier: a queue of batches.

use std::sync::atomic::Ordering::Relaxed;

use crate::support::shim::{ArrayQueue, AtomicUsize};

/// The most batches that are kept apart. Beyond that they are merged, so this bounds no capacity.
const BATCHES: usize = 64;

pub(super) struct Generation<T> {
    batches: ArrayQueue<Vec<T>>,
    /// Vectors for later batches.
    empty: ArrayQueue<Vec<T>>,
    /// Raised before a push and lowered after a pop, so it is never too low.
    len: AtomicUsize,
}

impl<T> Generation<T> {
    pub(super) fn new(capacity: usize) -> Self {
        let most = capacity.clamp(1, BATCHES);
        Self {
            batches: ArrayQueue::new(most),
            empty: ArrayQueue::new(most + 1),
            len: AtomicUsize::new(0),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    pub(super) fn push(&self, items: impl IntoIterator<Item = T>) {
        let mut batch = self.empty.pop().unwrap_or_default();
        batch.extend(items);
        self.len.fetch_add(batch.len(), Relaxed);
        self.insert(batch);
    }

    /// Returns one item, and moves up to `more` others to `into`.
    pub(super) fn take(&self, more: usize, into: &mut Vec<T>) -> Option<T> {
        let mut batch = self.batches.pop()?;
        let (first, more) = (batch.pop(), more.min(batch.len()));
        into.extend(batch.drain(batch.len() - more..));
        self.len.fetch_sub(1 + more, Relaxed);
        self.insert(batch);
        first
    }

    /// All that is there now, without chasing what other threads keep adding.
    pub(super) fn take_all(&self) -> Vec<T> {
        let all: Vec<_> = (0..BATCHES).map_while(|_| self.batches.pop()).flatten().collect();
        self.len.fetch_sub(all.len(), Relaxed);
        all
    }

    fn insert(&self, mut batch: Vec<T>) {
        while !batch.is_empty() {
            let Err(mut refused) = self.batches.push(batch) else { return };
            batch = self.batches.pop().unwrap_or_default();
            if batch.len() < refused.len() {
                std::mem::swap(&mut batch, &mut refused);
            }
            batch.append(&mut refused);
            drop(self.empty.push(refused));
        }
        drop(self.empty.push(batch));
    }
}
