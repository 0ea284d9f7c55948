//! A value for each thread slot, which its holder uses without any atomic read-modify-write, and which
//! another thread can still take over.
//!
//! The holder sets `busy` and then reads `gate`. A visitor sets `gate` and then reads `busy`. With a
//! full fence on each side, at least one sees the other. Where the system can run a fence on every
//! thread, the visitor does that, and the holder needs none of its own.

#![expect(unsafe_code, reason = "a lock would double the cost of a get and a return")]

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::compiler_fence;

use crossbeam_utils::CachePadded;

use crate::support::shim::{
    AtomicBool, AtomicU8, Lock, MutPtr, UnsafeCell, can_fence_all_threads, fence,
    fence_all_threads, retry,
};

const OPEN: u8 = 0;
/// Open, to a holder who runs its own fence.
const OPEN_AFTER_FENCE: u8 = 1;
const VISITED: u8 = 2;

/// The right of this thread to use the slot with this index, in every `Slots`.
#[derive(Clone, Copy)]
pub(crate) struct ThreadSlot<'a>(usize, PhantomData<&'a *mut ()>);

impl ThreadSlot<'_> {
    /// Stands for a thread that has no slot.
    pub(crate) const NONE: Self = Self(usize::MAX, PhantomData);

    /// # Safety
    ///
    /// While the thread slot is in use, no other thread may use one with the same index. An index passes
    /// between threads only through something that synchronises them.
    #[inline]
    pub(crate) const unsafe fn new(index: usize) -> Self {
        Self(index, PhantomData)
    }

    #[inline]
    pub(crate) const fn index(self) -> usize {
        self.0
    }
}

pub(crate) struct Slot<T> {
    busy: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: the value is reached by one thread at a time, as behind a mutex.
unsafe impl<T: Send> Sync for Slot<T> {}

pub(crate) struct Slots<T> {
    all: Box<[CachePadded<Slot<T>>]>,
    gate: AtomicU8,
    /// The state of the gate between visits. The lock admits one visitor at a time.
    open: Lock<u8>,
}

impl<T> Slots<T> {
    pub(crate) fn new(values: Vec<T>) -> Self {
        let open =
            if !values.is_empty() && can_fence_all_threads() { OPEN } else { OPEN_AFTER_FENCE };
        let slot = |value| {
            CachePadded::new(Slot { busy: AtomicBool::new(false), value: UnsafeCell::new(value) })
        };
        let slots = values.into_iter().map(slot).collect();
        Self { all: slots, gate: AtomicU8::new(open), open: Lock::new(open) }
    }

    /// The thread slot's value, unless it has none, or that is being visited or is already entered.
    #[inline]
    pub(crate) fn enter(&self, thread_slot: ThreadSlot<'_>) -> Option<Entered<'_, T>> {
        let slot = self.all.get(thread_slot.0)?;
        if slot.busy.load(Relaxed) {
            return None;
        }
        slot.busy.store(true, Relaxed);
        let busy = Busy(&slot.busy);
        compiler_fence(SeqCst);
        let is_open = self.gate.load(Acquire) == OPEN || {
            std::hint::cold_path();
            fence(SeqCst);
            self.gate.load(Acquire) != VISITED
        };
        is_open.then(|| Entered { value: slot.value.get_mut(), _busy: busy })
    }

    /// Calls `visit`, which must be quick and must not panic, with every value.
    ///
    /// If a sandbox has taken away the system's fence since the slots were made, it visits none.
    pub(crate) fn visit(&self, mut visit: impl FnMut(&mut T)) {
        let open = self.open.lock();
        self.gate.store(VISITED, Relaxed);
        fence(SeqCst);
        if *open == OPEN_AFTER_FENCE || fence_all_threads() {
            for slot in &self.all {
                if slot.busy.load(Acquire) {
                    retry(|| (!slot.busy.load(Acquire)).then_some(()));
                }
                // SAFETY: the holder has left, and will see the gate if it comes back.
                slot.value.get_mut().with(|value| visit(unsafe { &mut *value }));
            }
        }
        self.gate.store(*open, Release);
    }
}

/// A holder's access to its value.
pub(crate) struct Entered<'a, T> {
    value: MutPtr<T>,
    /// Last, so that it is dropped last.
    _busy: Busy<'a>,
}

struct Busy<'a>(&'a AtomicBool);

impl Drop for Busy<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.store(false, Release);
    }
}

impl<T> Deref for Entered<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the thread slot excludes other holders, and `busy` excludes visitors and a second entry.
        self.value.with(|value| unsafe { &*value })
    }
}

impl<T> DerefMut for Entered<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`.
        self.value.with(|value| unsafe { &mut *value })
    }
}
