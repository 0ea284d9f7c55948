//! A fair count of permits, for waiters that may stop waiting without saying so.
//!
//! A future that is dropped leaves the queue and passes on what it was given. The wait of a `Stream` or
//! a `Sink` lives in the handle instead, which never learns that a `next` or a `feed` was dropped. So
//! there are two [kinds](WaiterKind) of waiter, in one queue:
//!
//! - A permit is *available* to a waiter, or to a newcomer, if there are more free permits than
//!   reserving waiters ahead of it. Polling waiters hold nothing back from anyone.
//! - No waiter sleeps while a permit is available to it. So the wake of one that has given up is never
//!   the only wake.
//! - A reserving waiter is handed its permit, if that leaves enough for all who are ahead. Any other
//!   waiter takes its permit when it is polled.
//! - Whoever takes a permit that leaves too few for those ahead *overtakes* the first of them, which is
//!   removed. If that one is polled again it was still waiting, and gets its place back. The next to
//!   overtake it yields to the executor first, so that the order of polls cannot starve it.
//!
//! This module depends only on `support` and `permits`, so that the loom tests can compile it.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::mem;
use std::ops::{Deref, DerefMut};
use std::task::{Poll, Waker};

use crate::support::shim::{Lock, Locked};
use crate::support::waker::has_task;
use crate::sync::permits::Refusal;

/// An empty queue keeps room for this many waiters.
const KEPT_WAITERS: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WaiterKind {
    /// It is dropped when its caller gives up.
    Reserving,
    /// It may never be polled again, and yet live on.
    Polling,
}

pub(crate) struct PollSemaphore<L = Lock<State>>(L);

/// The lock around a semaphore's state, which may guard other things too.
pub(crate) trait StateLock {
    type Guard<'a>: DerefMut<Target = State>
    where
        Self: 'a;

    fn lock(&self) -> Self::Guard<'_>;
}

impl StateLock for Lock<State> {
    type Guard<'a> = Locked<'a, State>;

    #[inline]
    fn lock(&self) -> Locked<'_, State> {
        Self::lock(self)
    }
}

pub(crate) struct State {
    free: usize,
    closed: bool,
    /// In the order of their ids. A reserving waiter that is missing has been handed a permit, and a
    /// polling one has been overtaken.
    waiters: VecDeque<Waiter>,
    last_id: u64,
}

struct Waiter {
    id: u64,
    kind: WaiterKind,
    /// `None` from its wake until its next poll.
    waker: Option<Waker>,
    was_overtaken: bool,
}

impl State {
    pub(crate) const fn new(free: usize) -> Self {
        Self { free, closed: false, waiters: VecDeque::new(), last_id: 0 }
    }

    /// Takes a permit, if that leaves one for every waiter.
    #[inline]
    pub(crate) fn take_spare(&mut self) -> bool {
        let is_spare = self.free > self.waiters.len() && !self.closed;
        if is_spare {
            self.free -= 1;
        }
        is_spare
    }

    /// Whether a permit is available to one who has `ahead` waiters before it.
    #[inline]
    fn is_available(&self, ahead: usize) -> bool {
        if self.free > ahead {
            return true;
        }
        let reserving =
            self.waiters.range(..ahead).filter(|waiter| waiter.kind == WaiterKind::Reserving);
        reserving.take(self.free).count() < self.free
    }

    /// Takes an available permit. Returns the waker of the waiter that this overtakes, if that has
    /// not been woken yet.
    #[inline]
    fn take(&mut self, ahead: usize) -> Option<Waker> {
        self.free -= 1;
        if self.free >= ahead {
            return None;
        }
        let first = self.waiters.iter().position(|waiter| waiter.kind == WaiterKind::Polling)?;
        self.remove(first)
    }

    fn find(&self, id: u64) -> Result<usize, usize> {
        self.waiters.binary_search_by_key(&id, |waiter| waiter.id)
    }

    fn remove(&mut self, index: usize) -> Option<Waker> {
        let waiter = self.waiters.remove(index)?;
        if self.waiters.is_empty() {
            self.waiters.shrink_to(KEPT_WAITERS);
        }
        waiter.waker
    }
}

impl PollSemaphore {
    pub(crate) fn new(free: usize) -> Self {
        Self(Lock::new(State::new(free)))
    }
}

impl<L: StateLock> PollSemaphore<L> {
    pub(crate) const fn behind(lock: L) -> Self {
        Self(lock)
    }

    /// Takes a permit, if one is available to a newcomer.
    #[inline]
    pub(crate) fn try_acquire(&self) -> Result<(), Refusal> {
        let mut state = self.0.lock();
        let ahead = state.waiters.len();
        if state.closed {
            return Err(Refusal::Closed);
        }
        if !state.is_available(ahead) {
            return Err(Refusal::Busy);
        }
        let overtaken = state.take(ahead);
        drop(state);
        wake(overtaken);
        Ok(())
    }

    /// Takes a permit, in turn. Fails only with `Closed`. Cancel-safe.
    pub(crate) async fn acquire(&self, kind: WaiterKind) -> Result<(), Refusal> {
        let mut acquire = Acquire::new(self, kind);
        poll_fn(|task| acquire.poll(task.waker())).await
    }

    #[inline]
    pub(crate) fn release(&self, count: usize) {
        self.release_and_unlock(self.0.lock(), count);
    }

    /// [`release`](Self::release), for a caller that holds the lock.
    #[inline]
    pub(crate) fn release_and_unlock<'a>(&'a self, mut state: L::Guard<'a>, count: usize) {
        state.free += count;
        if !state.waiters.is_empty() {
            self.notify(state);
        }
    }

    /// Refuses all who wait, and all who come later.
    pub(crate) fn close(&self) {
        let mut state = self.0.lock();
        state.closed = true;
        let wakers: Vec<_> =
            state.waiters.iter_mut().filter_map(|waiter| waiter.waker.take()).collect();
        drop(state);
        wakers.into_iter().for_each(Waker::wake);
    }

    /// Unlocks, and wakes each waiter to which a permit is available.
    ///
    /// `reserved` may count a waiter that leaves while the lock is released. That one either takes a
    /// permit with it, or notifies anew.
    fn notify<'a>(&'a self, mut state: L::Guard<'a>) {
        let (mut index, mut reserved) = (0, 0);
        while reserved < state.free && index < state.waiters.len() {
            let Waiter { id, kind, .. } = state.waiters[index];
            let waker = if kind == WaiterKind::Reserving && state.free > index {
                state.free -= 1;
                state.remove(index)
            } else {
                reserved += usize::from(kind == WaiterKind::Reserving);
                index += 1;
                state.waiters[index - 1].waker.take()
            };
            if let Some(waker) = waker {
                drop(state);
                waker.wake();
                state = self.0.lock();
                index = state.waiters.partition_point(|waiter| waiter.id <= id);
            }
        }
    }
}

#[inline]
fn wake(waker: Option<Waker>) {
    if let Some(waker) = waker {
        waker.wake();
    }
}

/// A wait for one permit. Once that has ended, the next poll begins another.
pub(crate) struct Acquire<S: Deref<Target = PollSemaphore<L>>, L: StateLock> {
    semaphore: S,
    kind: WaiterKind,
    /// Set while it waits.
    id: Option<u64>,
    /// Its last poll could have taken a permit, and left it to an overtaken waiter.
    has_yielded: bool,
}

impl<S: Deref<Target = PollSemaphore<L>>, L: StateLock> Acquire<S, L> {
    pub(crate) const fn new(semaphore: S, kind: WaiterKind) -> Self {
        Self { semaphore, kind, id: None, has_yielded: false }
    }

    pub(crate) const fn is_waiting(&self) -> bool {
        self.id.is_some()
    }

    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<Result<(), Refusal>> {
        if self.id.is_none() && self.semaphore.0.lock().take_spare() {
            return Poll::Ready(Ok(()));
        }
        self.poll_in_queue(waker)
    }

    fn poll_in_queue(&mut self, waker: &Waker) -> Poll<Result<(), Refusal>> {
        // Wakers are foreign code: they are cloned before the lock and dropped after it.
        let mut spare = Some(waker.clone());
        let mut state = self.semaphore.0.lock();
        if state.closed {
            return Poll::Ready(Err(Refusal::Closed));
        }
        let (has_waited, has_yielded) = (self.id.is_some(), mem::take(&mut self.has_yielded));
        let id = *self.id.get_or_insert_with(|| {
            state.last_id += 1;
            state.last_id
        });
        let index = match state.find(id) {
            Ok(index) => index,
            Err(_) if has_waited && self.kind == WaiterKind::Reserving => {
                self.id = None;
                return Poll::Ready(Ok(()));
            }
            Err(index) => {
                let waiter = Waiter { id, kind: self.kind, waker: None, was_overtaken: has_waited };
                state.waiters.insert(index, waiter);
                index
            }
        };
        mem::swap(&mut state.waiters[index].waker, &mut spare);
        if !state.is_available(index) {
            return Poll::Pending;
        }
        let overtakes_again = state.free <= index && state.waiters[0].was_overtaken;
        if overtakes_again && !has_yielded && has_task(waker) {
            drop(state);
            self.has_yielded = true;
            waker.wake_by_ref();
            return Poll::Pending;
        }
        let (_own, overtaken) = (state.remove(index), state.take(index));
        drop(state);
        self.id = None;
        wake(overtaken);
        Poll::Ready(Ok(()))
    }
}

impl<S: Deref<Target = PollSemaphore<L>>, L: StateLock> Drop for Acquire<S, L> {
    #[inline]
    fn drop(&mut self) {
        let Some(id) = self.id else { return };
        let mut state = self.semaphore.0.lock();
        let place = state.find(id);
        let _waker = place.ok().and_then(|index| state.remove(index));
        if place.is_err() && self.kind == WaiterKind::Reserving {
            state.free += 1;
        }
        // Or else a caller that polls each future only once would yield to a stale waiter for ever.
        if self.has_yielded
            && let Some(first) = state.waiters.front_mut()
        {
            first.was_overtaken = false;
        }
        self.semaphore.notify(state);
    }
}
