//! The free slots of a mailbox, and the queue of senders that wait for one.

use std::mem;
use std::task::Waker;

use crate::support::wait_queue::{Ticket, WaitQueue};

/// So many slots that they never run out, and giving more back never overflows.
const UNBOUNDED: isize = isize::MAX / 2;
/// More waiters than this are woken by the first of them, and not each by the receiver.
const CROWD: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// A slot for an input, which its sender holds until it commits or cancels.
    Slot,
    /// That the mailbox, which this sender has overfilled, is within its capacity again.
    Capacity,
}

/// A send that finds room reads only the first field.
#[repr(C)]
pub(super) struct Room {
    /// Below zero while the mailbox is overfull. Waiters are served as soon as it rises.
    free: isize,
    /// Slots granted to outside senders and not yet filled.
    reserved: u32,
    /// An input has been let in past the capacity, and the mailbox has been overfull since.
    is_overdrawn: bool,
    /// The receiver has left the other waiters to one that it has woken.
    pub(super) is_delegated: bool,
    waiters: WaitQueue<Wanted>,
}

impl Room {
    pub(super) fn new(capacity: usize) -> Self {
        let free = capacity.try_into().unwrap_or(UNBOUNDED).min(UNBOUNDED);
        Self {
            free,
            reserved: 0,
            is_overdrawn: false,
            is_delegated: false,
            waiters: WaitQueue::new(),
        }
    }

    #[inline]
    pub(super) const fn has_slot(&self) -> bool {
        self.free > 0
    }

    pub(super) const fn can_overdraw(&self) -> bool {
        !self.is_overdrawn
    }

    pub(super) const fn is_overfull(&self) -> bool {
        self.free < 0
    }

    pub(super) fn has_waiters(&self) -> bool {
        !self.waiters.is_empty()
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.waiters.len() > CROWD
    }

    /// Takes a slot, whether or not there is one.
    #[inline]
    pub(super) const fn take(&mut self) {
        self.free -= 1;
    }

    pub(super) const fn give_back(&mut self, slots: usize) {
        self.free += slots.cast_signed();
        self.is_overdrawn &= self.is_overfull();
    }

    pub(super) const fn remove_bound(&mut self) {
        self.free = UNBOUNDED;
    }

    /// Takes a slot for an input that is still to come, whether or not there is one.
    pub(super) const fn reserve(&mut self) {
        self.take();
        self.reserved += 1;
        self.is_overdrawn |= self.is_overfull();
    }

    pub(super) const fn use_reservation(&mut self) {
        self.reserved -= 1;
    }

    pub(super) fn join(&mut self, wanted: Wanted) -> Ticket {
        self.waiters.join(wanted)
    }

    /// Leaves the queue, or gives back the slot if it was granted.
    pub(super) fn cancel(&mut self, ticket: Ticket) -> Option<Waker> {
        if let Some(waiter) = self.waiters.leave(ticket) {
            return waiter.waker;
        }
        self.reserved -= 1;
        self.give_back(1);
        None
    }

    /// Takes back all that outside senders hold or wait for, and returns their wakers.
    pub(super) fn revoke_reservations(&mut self) -> Vec<Waker> {
        let reserved = mem::take(&mut self.reserved);
        self.give_back(reserved as usize);
        self.waiters.dismiss(|wanted| *wanted == Wanted::Slot)
    }

    /// Whether `ticket` still waits. If so, its waker and `waker` change places.
    pub(super) fn swap_waker(&mut self, ticket: Ticket, waker: &mut Option<Waker>) -> bool {
        self.waiters.swap_waker(ticket, waker)
    }

    /// Serves the waiters in order, up to the first that has to be woken.
    pub(super) fn admit(&mut self) -> Option<Waker> {
        loop {
            let free = self.free;
            let waiter =
                self.waiters.pop_if(|wanted| free >= isize::from(*wanted == Wanted::Slot))?;
            if waiter.wants == Wanted::Slot {
                self.reserve();
            }
            if waiter.waker.is_some() {
                return waiter.waker;
            }
        }
    }
}
