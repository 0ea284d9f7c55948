//! A value for each thread slot, which its holder uses without any atomic read-modify-write, and which
//! another thread can still take over.
//!
//! The holder sets `busy` and then reads `gate`. A visitor sets `gate` and then reads `busy`. With a
//! full fence on each side, at least one sees the other. Where the system can run a fence on every
//! thread, the visitor does that, and the holder needs none of its own.
//!
//! A sandbox can take the system's fence away at any time. The visitor who finds that out cannot tell
//! whether a holder is inside, so it visits only its own slot, and has holders fence from then on. Every
//! other slot has then been *missed*: nobody enters or visits it until its holder has called `visit_own`,
//! which shows that the holder knows of the change.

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
    /// Its holder will never find the gate `OPEN` again. It is set under the visitors' lock.
    is_fenced: AtomicBool,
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
            CachePadded::new(Slot {
                busy: AtomicBool::new(false),
                is_fenced: AtomicBool::new(open == OPEN_AFTER_FENCE),
                value: UnsafeCell::new(value),
            })
        };
        let slots = values.into_iter().map(slot).collect();
        Self { all: slots, gate: AtomicU8::new(open), open: Lock::new(open) }
    }

    /// The thread slot's value, unless it has none, or that is being visited, was missed or is already entered.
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
            let gate = self.gate.load(Acquire);
            gate == OPEN || (gate == OPEN_AFTER_FENCE && slot.is_fenced.load(Relaxed))
        };
        is_open.then(|| Entered { value: slot.value.get_mut(), _busy: busy })
    }

    /// Calls `visit`, which must be quick and must not panic, with every value that is not missed. That
    /// of `own` never is.
    pub(crate) fn visit(&self, own: ThreadSlot<'_>, mut visit: impl FnMut(&mut T)) {
        let mut open = self.open.lock();
        self.gate.store(VISITED, Relaxed);
        fence(SeqCst);
        if *open == OPEN && !fence_all_threads() {
            *open = OPEN_AFTER_FENCE;
        }
        for (index, slot) in self.all.iter().enumerate() {
            if *open == OPEN || index == own.0 || slot.is_fenced.load(Relaxed) {
                if slot.busy.load(Acquire) {
                    retry(|| (!slot.busy.load(Acquire)).then_some(()));
                }
                // SAFETY: the holder has left, and will see the gate if it comes back. It has been
                // fenced by the system, or fences for itself, or is this thread.
                slot.value.get_mut().with(|value| visit(unsafe { &mut *value }));
            }
        }
        self.gate.store(*open, Release);
    }

    /// Whether the holder has to `visit_own` before it can enter again.
    #[inline]
    pub(crate) fn was_missed(&self, own: ThreadSlot<'_>) -> bool {
        self.gate.load(Relaxed) == OPEN_AFTER_FENCE
            && self.all.get(own.0).is_some_and(|slot| !slot.is_fenced.load(Relaxed))
    }

    /// As `visit`, for the holder's own value alone, unless it has none or has entered it.
    pub(crate) fn visit_own<R>(
        &self,
        own: ThreadSlot<'_>,
        visit: impl FnOnce(&mut T) -> R,
    ) -> Option<R> {
        let slot = self.all.get(own.0).filter(|slot| !slot.busy.load(Relaxed))?;
        let open = self.open.lock();
        slot.is_fenced.store(*open == OPEN_AFTER_FENCE, Relaxed);
        slot.busy.store(true, Relaxed);
        let _busy = Busy(&slot.busy);
        // SAFETY: the thread slot excludes other holders, the lock visitors, and `busy` a second entry.
        Some(slot.value.get_mut().with(|value| visit(unsafe { &mut *value })))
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
