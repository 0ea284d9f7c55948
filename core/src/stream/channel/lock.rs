//! A spin lock for a queue, whose waiters stay away for longer the more items are passing.
//!
//! Two threads that took turns item by item would each wait for the queue to come from the other's
//! cache. A waiter that stays away lets the holder move a run of items at the speed of its own. Where
//! items come one at a time there is no run, and it would only add latency.

use std::hint::spin_loop;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use spin::mutex::SpinMutex;

use crate::support::shim::{Locked, retry};

/// With spins of some tens of nanoseconds, this keeps a waiter away for a microsecond or two at most.
const LONGEST_RUN: usize = 32;
const SPINS_PER_ITEM: usize = 2;

#[repr(C, align(64))]
pub(super) struct QueueLock<T> {
    /// The recent peak of the queue's length. Written under the lock, and read by those who wait for it.
    run: AtomicUsize,
    mutex: SpinMutex<T>,
}

impl<T> QueueLock<T> {
    pub(super) const fn new(value: T) -> Self {
        Self { run: AtomicUsize::new(0), mutex: SpinMutex::new(value) }
    }

    #[inline]
    pub(super) fn lock(&self) -> Locked<'_, T> {
        self.mutex.try_lock().unwrap_or_else(|| self.lock_later())
    }

    #[cold]
    fn lock_later(&self) -> Locked<'_, T> {
        for _ in 0..self.run.load(Relaxed).saturating_sub(1) * SPINS_PER_ITEM {
            spin_loop();
        }
        retry(|| self.mutex.try_lock())
    }

    /// For the holder, after it has added or removed an item.
    #[inline]
    pub(super) fn note_len(&self, len: usize) {
        let run = self.run.load(Relaxed);
        self.run.store(if len == 0 { run / 2 } else { len.clamp(run, LONGEST_RUN) }, Relaxed);
    }
}
