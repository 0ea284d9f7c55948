//! The shared tier: two generations of values, and the account of the pool's capacity.
//!
//! It is plain data for one lock, which a thread with a tier takes once for a batch. Each separate
//! atomic counter or queue would be one more cache line to fetch from another core, one after another.

use std::mem;

/// What every batch changes comes first, to share a cache line with the lock.
#[repr(C)]
pub(super) struct SharedTier<T> {
    young: Vec<T>,
    /// The capacity that is neither leased nor filled.
    room: usize,
    /// What may still be leased. Half the capacity never is, so that values can change threads.
    leasable: usize,
    closed: bool,
    /// What has not been used since the last collection.
    old: Vec<T>,
}

impl<T> SharedTier<T> {
    pub(super) fn new(capacity: usize) -> Self {
        let (young, old) = (Vec::new(), Vec::new());
        Self { young, room: capacity, leasable: capacity / 2, closed: false, old }
    }

    /// The sizes of the young and the old generation.
    pub(super) const fn generations(&self) -> (usize, usize) {
        (self.young.len(), self.old.len())
    }

    /// Returns one item, and moves up to `more` others to `into`.
    pub(super) fn take(&mut self, more: usize, into: &mut Vec<T>) -> Option<T> {
        // Old values leave one by one, so that only those that are used become young again.
        let item = self.young.pop().or_else(|| self.old.pop())?;
        let more = more.min(self.young.len());
        into.extend(self.young.drain(self.young.len() - more..));
        self.room += 1 + more;
        Some(item)
    }

    /// Keeps `item` and up to `more` from the start of `from`, or gives it back if there is no room.
    pub(super) fn put(&mut self, item: T, more: usize, from: &mut Vec<T>) -> Result<(), T> {
        if self.room == 0 || self.closed {
            return Err(item);
        }
        let more = more.min(self.room - 1);
        self.young.extend(from.drain(..more));
        self.young.push(item);
        self.room -= 1 + more;
        Ok(())
    }

    /// Leases up to `wanted` of the capacity, and says how much.
    pub(super) fn lease(&mut self, wanted: usize) -> usize {
        let granted = if self.closed { 0 } else { wanted.min(self.leasable).min(self.room) };
        self.leasable -= granted;
        self.room -= granted;
        granted
    }

    /// Takes back a lease, with the values that were kept under it. They stay in `items` if this is closed.
    pub(super) fn end_lease(&mut self, lease: usize, items: &mut Vec<T>) {
        self.leasable += lease;
        self.room += lease;
        if !self.closed {
            self.room -= items.len();
            self.young.append(items);
        }
    }

    /// Returns the old generation, and makes the young one old.
    pub(super) fn age(&mut self) -> Vec<T> {
        self.room += self.old.len();
        mem::replace(&mut self.old, mem::take(&mut self.young))
    }

    /// Takes no value and grants no lease from now on.
    pub(super) const fn close(&mut self) {
        self.closed = true;
    }
}
