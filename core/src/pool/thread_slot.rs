//! Small numbers for threads, by which each finds its tier in every pool.

#![expect(unsafe_code, reason = "vouches that each thread slot has one holder")]

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::{Mutex, Weak};

use super::cache::ThreadSlot;
use crate::support::lock::lock;
use crate::support::os;

/// How many numbers have been handed out, and those that have come back.
static NUMBERS: Mutex<(usize, BTreeSet<usize>)> = Mutex::new((0, BTreeSet::new()));

thread_local! {
    /// Apart from `THREAD` since it has no destructor, which makes it one load to read.
    static NUMBER: Cell<usize> = const { Cell::new(ThreadSlot::NONE.index()) };
    static THREAD: ThreadState = ThreadState { owner: ThreadSlotOwner::new(), pools: RefCell::default() };
}

/// How many thread slots have a tier. Threads beyond that use only the shared one.
pub(super) fn count() -> usize {
    (os::cores() * 4).clamp(32, 512)
}

/// The sole claim to one number.
pub(super) struct ThreadSlotOwner(usize);

impl ThreadSlotOwner {
    pub(super) fn new() -> Self {
        let (issued, free) = &mut *lock(&NUMBERS);
        Self(free.pop_first().unwrap_or_else(|| {
            // Owners can be forgotten without end. The last number has no slot, so it may repeat.
            std::mem::replace(issued, issued.saturating_add(1))
        }))
    }

    #[inline]
    pub(super) const fn thread_slot(&mut self) -> ThreadSlot<'_> {
        // SAFETY: no other owner has the number, and this one is borrowed exclusively.
        unsafe { ThreadSlot::new(self.0) }
    }
}

impl Drop for ThreadSlotOwner {
    fn drop(&mut self) {
        lock(&NUMBERS).1.insert(self.0);
    }
}

/// A pool in which a thread may have left values.
pub(super) trait Vacate {
    fn vacate(&self, thread_slot: ThreadSlot<'_>);
}

struct ThreadState {
    owner: ThreadSlotOwner,
    pools: RefCell<Vec<Weak<dyn Vacate>>>,
}

impl Drop for ThreadState {
    fn drop(&mut self) {
        // From here on, as in other destructors of this thread, it uses the shared tiers.
        NUMBER.set(ThreadSlot::NONE.index());
        for pool in self.pools.take().iter().filter_map(Weak::upgrade) {
            pool.vacate(self.owner.thread_slot());
        }
    }
}

/// This thread's slot, if it has taken one. It must not be kept beyond the current call.
#[inline]
pub(super) fn current() -> ThreadSlot<'static> {
    // SAFETY: the number is that of this thread's `ThreadSlotOwner`, which is dropped only by a destructor
    // that cannot run inside a call, and that clears the number first.
    unsafe { ThreadSlot::new(NUMBER.get()) }
}

/// As [`current`], but takes a thread slot first, unless the thread is ending.
pub(super) fn take() -> ThreadSlot<'static> {
    let _ = THREAD.try_with(|thread| NUMBER.set(thread.owner.0));
    current()
}

/// Has this thread's slot in `pool` vacated when the thread ends.
pub(super) fn enrol(pool: Weak<dyn Vacate>) {
    let _ = THREAD.try_with(|thread| {
        let mut pools = thread.pools.borrow_mut();
        if pools.len() == pools.capacity() {
            pools.retain(|pool| pool.strong_count() > 0);
        }
        pools.push(pool);
    });
}
