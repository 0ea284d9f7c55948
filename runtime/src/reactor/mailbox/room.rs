//! The free slots of a mailbox, and the line of senders that wait for one.

use std::mem;
use std::task::Waker;

use crate::support::wait_queue::{Ticket, WaitQueue};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sender {
    /// It still has its event.
    Outside,
    /// Its event is in the queue already.
    Reactor,
}

pub(super) struct Room {
    free: usize,
    /// Slots granted to outside senders and not yet filled.
    reserved: usize,
    line: WaitQueue<Sender>,
}

impl Room {
    pub(super) const fn new(capacity: usize) -> Self {
        Self { free: capacity, reserved: 0, line: WaitQueue::new() }
    }

    /// Takes a slot, unless that would jump the line.
    #[inline]
    pub(super) fn try_take(&mut self) -> bool {
        let available = self.free > 0 && self.line.is_empty();
        if available {
            self.free -= 1;
        }
        available
    }

    #[inline]
    pub(super) fn give_back(&mut self, slots: usize) {
        self.free = self.free.saturating_add(slots);
    }

    pub(super) fn remove_bound(&mut self) {
        self.free = usize::MAX;
    }

    #[inline]
    pub(super) fn has_waiters(&self) -> bool {
        !self.line.is_empty()
    }

    /// Joins the line for the slot of an event that is already queued.
    pub(super) fn owe(&mut self) -> Ticket {
        self.line.join(Sender::Reactor)
    }

    pub(super) fn reserve(&mut self) -> Ticket {
        if self.try_take() {
            self.reserved += 1;
            return Ticket::GRANTED;
        }
        self.line.join(Sender::Outside)
    }

    pub(super) fn use_reservation(&mut self) {
        self.reserved -= 1;
    }

    /// Leaves the line, or gives back the slot if it was granted.
    pub(super) fn cancel(&mut self, ticket: Ticket) -> Option<Waker> {
        if let Some(waiter) = self.line.leave(ticket) {
            return waiter.waker;
        }
        self.reserved -= 1;
        self.give_back(1);
        None
    }

    /// Takes back all that outside senders hold or wait for, and returns their wakers.
    pub(super) fn revoke_reservations(&mut self) -> Vec<Waker> {
        let reserved = mem::take(&mut self.reserved);
        self.give_back(reserved);
        self.line.dismiss(|sender| *sender == Sender::Outside)
    }

    /// Whether `ticket` still waits. If so, its waker and `waker` change places.
    pub(super) fn swap_waker(&mut self, ticket: Ticket, waker: &mut Option<Waker>) -> bool {
        self.line.swap_waker(ticket, waker)
    }

    /// Grants free slots in line order, up to the first sender that has to be woken.
    pub(super) fn admit(&mut self) -> Option<Waker> {
        while self.free > 0 {
            let waiter = self.line.pop()?;
            self.free -= 1;
            self.reserved += usize::from(waiter.wants == Sender::Outside);
            if waiter.waker.is_some() {
                return waiter.waker;
            }
        }
        None
    }
}
