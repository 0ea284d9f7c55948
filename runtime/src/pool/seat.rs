//! Small numbers for threads, by which each finds its tier in every pool.

#![expect(unsafe_code, reason = "vouches that each seat has one holder")]

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::{Mutex, Weak};

use super::cache::Seat;
use crate::support::lock::lock;
use crate::support::os;

/// How many numbers have been handed out, and those that have come back.
static NUMBERS: Mutex<(usize, BTreeSet<usize>)> = Mutex::new((0, BTreeSet::new()));

thread_local! {
    /// Apart from `TENANCY` since it has no destructor, which makes it one load to read.
    static NUMBER: Cell<usize> = const { Cell::new(Seat::NONE.index()) };
    static TENANCY: Tenancy = Tenancy { ticket: SeatTicket::new(), pools: RefCell::default() };
}

/// How many seats have a tier. Threads beyond that use only the shared one.
pub(super) fn seats() -> usize {
    (os::cores() * 4).clamp(32, 512)
}

/// The sole claim to one number.
pub(super) struct SeatTicket(usize);

impl SeatTicket {
    pub(super) fn new() -> Self {
        let (count, free) = &mut *lock(&NUMBERS);
        Self(free.pop_first().unwrap_or_else(|| {
            // Tickets can be forgotten without end. The last number has no slot, so it may repeat.
            std::mem::replace(count, count.saturating_add(1))
        }))
    }

    #[inline]
    pub(super) const fn seat(&mut self) -> Seat<'_> {
        // SAFETY: no other ticket has the number, and this one is borrowed exclusively.
        unsafe { Seat::new(self.0) }
    }
}

impl Drop for SeatTicket {
    fn drop(&mut self) {
        lock(&NUMBERS).1.insert(self.0);
    }
}

/// A pool in which a thread may have left values.
pub(super) trait Vacate {
    fn vacate(&self, seat: Seat<'_>);
}

struct Tenancy {
    ticket: SeatTicket,
    pools: RefCell<Vec<Weak<dyn Vacate>>>,
}

impl Drop for Tenancy {
    fn drop(&mut self) {
        // From here on, as in other destructors of this thread, it uses the shared tiers.
        NUMBER.set(Seat::NONE.index());
        for pool in self.pools.take().iter().filter_map(Weak::upgrade) {
            pool.vacate(self.ticket.seat());
        }
    }
}

/// This thread's seat, if it has taken one. It must not be kept beyond the current call.
#[inline]
pub(super) fn current() -> Seat<'static> {
    // SAFETY: the number is that of this thread's ticket, which is dropped only by a destructor
    // that cannot run inside a call, and that clears the number first.
    unsafe { Seat::new(NUMBER.get()) }
}

/// As [`current`], but takes a seat first, unless the thread is ending.
pub(super) fn take() -> Seat<'static> {
    let _ = TENANCY.try_with(|tenancy| NUMBER.set(tenancy.ticket.0));
    current()
}

/// Has this thread's seat in `pool` vacated when the thread ends.
pub(super) fn enrol(pool: Weak<dyn Vacate>) {
    let _ = TENANCY.try_with(|tenancy| {
        let mut pools = tenancy.pools.borrow_mut();
        if pools.len() == pools.capacity() {
            pools.retain(|pool| pool.strong_count() > 0);
        }
        pools.push(pool);
    });
}
