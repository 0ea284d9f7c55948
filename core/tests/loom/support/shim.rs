//! Loom's versions of the library's primitives.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::atomic::Ordering::SeqCst;

pub(crate) use loom::cell::{MutPtr, UnsafeCell};
pub(crate) use loom::sync::MutexGuard as Locked;
pub(crate) use loom::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, fence};

/// Two events of the models, so that they cross chunks.
pub(crate) const CHUNK_BYTES: usize = 2;

pub(crate) struct Lock<T>(loom::sync::Mutex<T>);

impl<T> Lock<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> Locked<'_, T> {
        self.0.lock().unwrap()
    }
}

pub(crate) fn retry<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    loop {
        loom::thread::yield_now();
        if let Some(result) = attempt() {
            return result;
        }
    }
}

/// Loom has no model of a fence on every thread, so it checks the fence on each side that this
/// stands for.
pub(crate) fn can_fence_all_threads() -> bool {
    PROMISES_FENCE.get()
}

thread_local!(static PROMISES_FENCE: Cell<bool> = const { Cell::new(false) });

/// Runs `make` as before a sandbox: what it makes counts on a fence that will be refused.
pub(crate) fn with_revoked_fence<T>(make: impl FnOnce() -> T) -> T {
    PROMISES_FENCE.set(true);
    let result = make();
    PROMISES_FENCE.set(false);
    result
}

pub(crate) fn fence_all_threads() -> bool {
    false
}

pub(crate) fn has_heavy_fence() -> bool {
    true
}

/// Together with a heavy one, it stands for a full fence on each side.
pub(crate) fn light_fence() {
    fence(SeqCst);
}

pub(crate) fn heavy_fence() {
    fence(SeqCst);
}

pub(crate) fn prefetch<T>(_: *const T) {}

pub(crate) fn prefetch_to_write<T>(_: *const T) {}

pub(crate) fn keep_distance(_: u32) {}

pub(crate) struct ArrayQueue<T>(Lock<VecDeque<T>>, usize);

impl<T> ArrayQueue<T> {
    pub(crate) fn new(capacity: usize) -> Self {
        Self(Lock::new(VecDeque::new()), capacity)
    }

    pub(crate) fn push(&self, item: T) -> Result<(), T> {
        let mut queue = self.0.lock();
        if queue.len() == self.1 {
            return Err(item);
        }
        queue.push_back(item);
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.0.lock().len()
    }

    pub(crate) fn pop(&self) -> Option<T> {
        self.0.lock().pop_front()
    }
}
