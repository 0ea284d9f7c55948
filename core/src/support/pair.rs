//! Two ways for exactly two owners to share a value, with fewer atomic read-modify-writes than an `Arc`
//! and a lock. Those were most of the cost of an ask.
//!
//! This depends on nothing but `shim`, so that the loom tests can compile it unchanged.

#![expect(unsafe_code, reason = "an ask within a group takes half the time")]

use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::shim::{AtomicBool, AtomicU8, UnsafeCell, retry};

const LOCKED: u8 = 1;
/// Only one half is left.
const SOLE: u8 = 2;

/// A value under a lock whose word also counts its owners.
pub(crate) struct Whole<T> {
    state: AtomicU8,
    value: UnsafeCell<T>,
}

pub(crate) struct Half<T>(NonNull<Whole<T>>);

// SAFETY: as for an `Arc<Mutex<T>>`.
unsafe impl<T: Send> Send for Half<T> {}
// SAFETY: the same.
unsafe impl<T: Send> Sync for Half<T> {}

impl<T> Whole<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { state: AtomicU8::new(0), value: UnsafeCell::new(value) }
    }

    #[inline]
    pub(crate) fn split(self: Box<Self>) -> (Half<T>, Half<T>) {
        self.state.store(0, Relaxed);
        let whole = NonNull::from(Box::leak(self));
        (Half(whole), Half(whole))
    }

    #[inline]
    pub(crate) fn with<R>(&mut self, access: impl FnOnce(&mut T) -> R) -> R {
        // SAFETY: it is borrowed uniquely.
        self.value.get_mut().with(|value| access(unsafe { &mut *value }))
    }
}

/// No `access` may panic, or run foreign code.
impl<T> Half<T> {
    #[inline]
    const fn whole(&self) -> &Whole<T> {
        // SAFETY: it is freed only by the last half.
        unsafe { self.0.as_ref() }
    }

    /// Returns the state from before, and leaves it locked.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lock_and<R>(&self, access: impl FnOnce(&mut T) -> R) -> (R, u8) {
        let Whole { state, value } = self.whole();
        let try_lock = || {
            let unlocked = state.load(Relaxed) & !LOCKED;
            state.compare_exchange(unlocked, unlocked | LOCKED, Acquire, Relaxed).ok()
        };
        let before = try_lock().unwrap_or_else(|| retry(try_lock));
        // SAFETY: this call holds the lock.
        (value.get_mut().with(|value| access(unsafe { &mut *value })), before)
    }

    #[inline]
    pub(crate) fn with<R>(&self, access: impl FnOnce(&mut T) -> R) -> R {
        let (result, before) = self.lock_and(access);
        self.whole().state.store(before, Release);
        result
    }

    /// As `with`, and gives up this half in the same step. If it was the last, the value is then dropped.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn leave<R>(self, access: impl FnOnce(&mut T) -> R) -> R {
        let half = ManuallyDrop::new(self);
        let (result, before) = half.lock_and(access);
        if before == SOLE {
            // SAFETY: the other half has gone, and this one is not used again.
            drop(unsafe { Box::from_raw(half.0.as_ptr()) });
        } else {
            // The last use, as the other half may free it at once.
            half.whole().state.store(SOLE, Release);
        }
        result
    }

    /// Whether the other half has gone.
    #[inline]
    pub(crate) fn is_sole(&self) -> bool {
        self.whole().state.load(Acquire) == SOLE
    }

    /// Empties `half` if the other has gone.
    #[inline]
    pub(crate) fn take_if_sole(half: &mut Option<Self>) -> Option<Box<Whole<T>>> {
        let sole = ManuallyDrop::new(half.take_if(|half| half.is_sole())?);
        // SAFETY: the other half has gone, and this one is not used again.
        Some(unsafe { Box::from_raw(sole.0.as_ptr()) })
    }
}

impl<T> Drop for Half<T> {
    fn drop(&mut self) {
        Self(self.0).leave(|_| ());
    }
}

/// Room for one value on its way from a [`Giver`] to a [`Taker`].
struct Handoff<T> {
    /// Says which of the two may touch `value`.
    is_full: AtomicBool,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: the value belongs to one side at a time.
unsafe impl<T: Send> Sync for Handoff<T> {}

pub(crate) struct Giver<T>(Arc<Handoff<T>>);
pub(crate) struct Taker<T>(Arc<Handoff<T>>);

pub(crate) fn handoff<T>() -> (Giver<T>, Taker<T>) {
    let shared =
        Arc::new(Handoff { is_full: AtomicBool::new(false), value: UnsafeCell::new(None) });
    (Giver(shared.clone()), Taker(shared))
}

impl<T> Giver<T> {
    /// Moves `item` there, if there is room.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn give(&mut self, item: &mut Option<T>) {
        if !self.0.is_full.load(Acquire) {
            // SAFETY: it is the one giver's turn. The taker has left `None`.
            self.0.value.get_mut().with(|value| unsafe { value.write(item.take()) });
            self.0.is_full.store(true, Release);
        }
    }
}

impl<T> Taker<T> {
    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.0.is_full.load(Acquire)
    }

    #[inline]
    pub(crate) fn take(&mut self) -> Option<T> {
        if !self.is_full() {
            return None;
        }
        // SAFETY: it is the one taker's turn.
        let item = self.0.value.get_mut().with(|value| unsafe { &mut *value }.take());
        self.0.is_full.store(false, Release);
        item
    }
}
