//! A fair queue of tasks that wait for their turn. Its owner provides the lock.

use std::collections::VecDeque;
use std::mem;
use std::task::Waker;

/// An emptied queue keeps room for this many.
const KEPT: usize = 1024;

/// A place in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket(u64);

impl Ticket {
    /// The ticket of a task that did not have to wait.
    pub(crate) const GRANTED: Self = Self(0);
}

pub(crate) struct Waiter<T> {
    ticket: Ticket,
    pub(crate) waker: Option<Waker>,
    pub(crate) wants: T,
}

pub(crate) struct WaitQueue<T> {
    /// In ticket order. A ticket that is no longer here has had its turn.
    waiters: VecDeque<Waiter<T>>,
    last_ticket: u64,
}

impl<T> WaitQueue<T> {
    pub(crate) const fn new() -> Self {
        Self { waiters: VecDeque::new(), last_ticket: 0 }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.waiters.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.waiters.len()
    }

    pub(crate) fn join(&mut self, wants: T) -> Ticket {
        self.last_ticket += 1;
        let ticket = Ticket(self.last_ticket);
        self.waiters.push_back(Waiter { ticket, waker: None, wants });
        ticket
    }

    /// Leaves before the ticket's turn. `None` means that its turn has come.
    pub(crate) fn leave(&mut self, ticket: Ticket) -> Option<Waiter<T>> {
        let waiter = self.waiters.remove(self.find(ticket)?);
        self.give_back_room();
        waiter
    }

    /// Whether `ticket` still waits. If so, its waker and `waker` change places.
    pub(crate) fn swap_waker(&mut self, ticket: Ticket, waker: &mut Option<Waker>) -> bool {
        let Some(place) = self.find(ticket) else { return false };
        mem::swap(&mut self.waiters[place].waker, waker);
        true
    }

    #[inline]
    pub(crate) fn pop_if(&mut self, served: impl FnOnce(&T) -> bool) -> Option<Waiter<T>> {
        let waiter = self.waiters.pop_front_if(|waiter| served(&waiter.wants))?;
        self.give_back_room();
        Some(waiter)
    }

    #[inline]
    fn give_back_room(&mut self) {
        if self.waiters.is_empty() {
            self.waiters.shrink_to(KEPT);
        }
    }

    /// Removes the chosen waiters, and returns their wakers.
    pub(crate) fn dismiss(&mut self, chosen: impl Fn(&T) -> bool) -> Vec<Waker> {
        let mut wakers = Vec::new();
        self.waiters.retain_mut(|waiter| {
            let leaves = chosen(&waiter.wants);
            wakers.extend(waiter.waker.take_if(|_| leaves));
            !leaves
        });
        wakers
    }

    pub(crate) fn take_wakers(&mut self) -> Vec<Waker> {
        self.waiters.iter_mut().filter_map(|waiter| waiter.waker.take()).collect()
    }

    fn find(&self, ticket: Ticket) -> Option<usize> {
        self.waiters.binary_search_by_key(&ticket, |waiter| waiter.ticket).ok()
    }
}
