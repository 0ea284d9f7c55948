//! A fair count of permits, under the semaphore, the lender and the bounded pool.
//!
//! This module depends on nothing but `shim` and `wait_queue`, so that the loom tests can compile it.

use std::future::poll_fn;
use std::ops::Deref;
use std::task::{Poll, Waker};

use crate::support::shim::{Lock, Locked};
use crate::support::wait_queue::{Ticket, WaitQueue};

/// Why permits were not given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    Busy,
    Closed,
}

pub(crate) struct Permits(Lock<State>);

struct State {
    free: usize,
    /// How many permits each waiter wants.
    line: WaitQueue<usize>,
    closed: bool,
}

impl State {
    #[inline]
    fn take(&mut self, count: usize) -> Result<(), Refusal> {
        if self.closed {
            return Err(Refusal::Closed);
        }
        self.free =
            self.free.checked_sub(count).filter(|_| self.line.is_empty()).ok_or(Refusal::Busy)?;
        Ok(())
    }
}

impl Permits {
    pub(crate) fn new(count: usize) -> Self {
        Self(Lock::new(State { free: count, line: WaitQueue::new(), closed: false }))
    }

    /// Takes permits, unless that would jump the line.
    #[inline]
    pub(crate) fn try_take(&self, count: usize) -> Result<(), Refusal> {
        self.0.lock().take(count)
    }

    /// Takes permits, in turn. Fails only with `Closed`. Cancel-safe.
    pub(crate) async fn take(&self, count: usize) -> Result<(), Refusal> {
        let mut claim = Claim::new(self, count);
        poll_fn(|task| claim.poll(task.waker())).await
    }

    pub(crate) fn free(&self) -> usize {
        self.0.lock().free
    }

    #[inline]
    pub(crate) fn give_back(&self, count: usize) {
        let mut state = self.0.lock();
        state.free += count;
        if !state.line.is_empty() {
            self.serve(state);
        }
    }

    /// Refuses all who wait, and all who come later.
    pub(crate) fn close(&self) {
        let mut state = self.0.lock();
        state.closed = true;
        // The waiters leave the line by themselves, so that they know they were given nothing.
        let wakers = state.line.take_wakers();
        drop(state);
        wakers.into_iter().for_each(Waker::wake);
    }

    /// Unlocks, and hands the free permits to the front of the line.
    fn serve<'a>(&'a self, mut state: Locked<'a, State>) {
        loop {
            let State { free, line, closed } = &mut *state;
            let Some(waiter) = line.pop_if(|wants| !*closed && wants <= free) else { return };
            *free -= waiter.wants;
            if let Some(waker) = waiter.waker {
                drop(state);
                waker.wake();
                state = self.0.lock();
            }
        }
    }
}

/// A wish for permits, which can be polled again once it has been met. Dropping it passes on whatever
/// it has been given and has not reported.
pub(crate) struct Claim<P: Deref<Target = Permits>> {
    permits: P,
    count: usize,
    ticket: Option<Ticket>,
}

impl<P: Deref<Target = Permits>> Claim<P> {
    pub(crate) const fn new(permits: P, count: usize) -> Self {
        Self { permits, count, ticket: None }
    }

    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<Result<(), Refusal>> {
        let ticket = if let Some(ticket) = self.ticket {
            ticket
        } else {
            let mut state = self.permits.0.lock();
            match state.take(self.count) {
                Err(Refusal::Busy) => *self.ticket.insert(state.line.join(self.count)),
                decided => return Poll::Ready(decided),
            }
        };
        // Wakers are foreign code: they are cloned before the lock and dropped after it.
        let mut waker = Some(waker.clone());
        let mut state = self.permits.0.lock();
        if state.closed {
            Poll::Ready(Err(Refusal::Closed))
        } else if state.line.swap_waker(ticket, &mut waker) {
            Poll::Pending
        } else {
            self.ticket = None;
            Poll::Ready(Ok(()))
        }
    }
}

impl<P: Deref<Target = Permits>> Drop for Claim<P> {
    #[inline]
    fn drop(&mut self) {
        let Some(ticket) = self.ticket else { return };
        let mut state = self.permits.0.lock();
        let waiter = state.line.leave(ticket);
        if waiter.is_none() {
            state.free += self.count;
        }
        // Those behind may have wanted fewer.
        self.permits.serve(state);
    }
}
