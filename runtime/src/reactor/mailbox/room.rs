//! The free slots of a mailbox, and the line of senders that wait for one.

use std::collections::VecDeque;
use std::mem;
use std::task::Waker;

/// A place in the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket(u64);

impl Ticket {
    /// The ticket of a sender that did not have to wait.
    pub(crate) const GRANTED: Self = Self(0);
}

struct Waiter {
    ticket: Ticket,
    waker: Option<Waker>,
    /// An outside sender, which still has its event. A reactor's event is in the queue already.
    reserving: bool,
}

pub(super) struct Room {
    free: usize,
    /// Slots granted to outside senders and not yet filled.
    reserved: usize,
    /// In ticket order. A ticket that is no longer here has had its turn.
    line: VecDeque<Waiter>,
    last_ticket: u64,
}

impl Room {
    pub(super) const fn new(capacity: usize) -> Self {
        Self { free: capacity, reserved: 0, line: VecDeque::new(), last_ticket: 0 }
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

    pub(super) fn give_back(&mut self, slots: usize) {
        self.free = self.free.saturating_add(slots);
    }

    pub(super) fn remove_bound(&mut self) {
        self.free = usize::MAX;
    }

    pub(super) fn has_waiters(&self) -> bool {
        !self.line.is_empty()
    }

    /// Joins the line for the slot of an event that is already queued.
    pub(super) fn owe(&mut self) -> Ticket {
        self.join(false)
    }

    pub(super) fn reserve(&mut self) -> Ticket {
        if self.try_take() {
            self.reserved += 1;
            return Ticket::GRANTED;
        }
        self.join(true)
    }

    pub(super) fn use_reservation(&mut self) {
        self.reserved -= 1;
    }

    /// Leaves the line, or gives back the slot if it was granted.
    pub(super) fn cancel(&mut self, ticket: Ticket) -> Option<Waker> {
        if let Some(place) = self.find(ticket) {
            return self.line.remove(place)?.waker;
        }
        self.reserved -= 1;
        self.give_back(1);
        None
    }

    /// Takes back all that outside senders hold or wait for, and returns their wakers.
    pub(super) fn revoke_reservations(&mut self) -> Vec<Waker> {
        let reserved = mem::take(&mut self.reserved);
        self.give_back(reserved);
        let mut wakers = Vec::new();
        self.line.retain_mut(|waiter| {
            if waiter.reserving {
                wakers.extend(waiter.waker.take());
            }
            !waiter.reserving
        });
        wakers
    }

    /// Whether `ticket` still waits. If so, its waker and `waker` change places.
    pub(super) fn swap_waker(&mut self, ticket: Ticket, waker: &mut Option<Waker>) -> bool {
        let Some(place) = self.find(ticket) else { return false };
        mem::swap(&mut self.line[place].waker, waker);
        true
    }

    /// Grants free slots in line order, up to the first sender that has to be woken.
    pub(super) fn admit(&mut self) -> Option<Waker> {
        while self.free > 0 {
            let waiter = self.line.pop_front()?;
            self.free -= 1;
            self.reserved += usize::from(waiter.reserving);
            if waiter.waker.is_some() {
                return waiter.waker;
            }
        }
        None
    }

    fn join(&mut self, reserving: bool) -> Ticket {
        self.last_ticket += 1;
        let ticket = Ticket(self.last_ticket);
        self.line.push_back(Waiter { ticket, waker: None, reserving });
        ticket
    }

    fn find(&self, ticket: Ticket) -> Option<usize> {
        self.line.binary_search_by_key(&ticket, |waiter| waiter.ticket).ok()
    }
}
