//! The items of a channel, and whether it takes more. No item is cloned or dropped under their lock.

use std::mem;
use std::sync::{Arc, Mutex};

use super::lock::QueueLock;
use super::state::{FILLED, PermitGuard, PermitLock, ROOM, Semaphore, State};
use crate::stream::elastic::ElasticQueue;
use crate::stream::semaphore::PollSemaphore;
use crate::support::lock::{guard, lock};
use crate::support::shim::Locked;

pub(super) struct Queue<T> {
    state: Arc<QueueLock<State<T>>>,
    pub(super) room: Semaphore<T, ROOM>,
    pub(super) filled: Semaphore<T, FILLED>,
    /// Held for as long as `peek` has the first item out. An item need not be `Sync`, so it cannot be
    /// cloned and taken at once, and whoever wants it meanwhile waits here.
    peeking: Mutex<()>,
}

impl<T> Queue<T> {
    pub(super) fn new(capacity: usize) -> Self {
        let state = Arc::new(QueueLock::new(State::new(capacity)));
        Self {
            room: Arc::new(PollSemaphore::behind(PermitLock(state.clone()))),
            filled: Arc::new(PollSemaphore::behind(PermitLock(state.clone()))),
            state,
            peeking: Mutex::new(()),
        }
    }

    /// For a caller with a permit of `room`. Gives the item back if the queue is closed.
    pub(super) fn push(&self, item: T) -> Result<(), T> {
        let state = self.state.lock();
        if state.closed {
            return Err(item);
        }
        self.push_and_unlock(state, item);
        Ok(())
    }

    /// For a caller without a permit. Gives the item back unless there is a slot that no waiter needs.
    #[inline]
    pub(super) fn push_at_once(&self, item: T) -> Result<(), T> {
        let mut state = self.state.lock();
        if state.closed || !state.permits[ROOM].take_spare() {
            return Err(item);
        }
        self.push_and_unlock(state, item);
        Ok(())
    }

    #[inline]
    fn push_and_unlock<'a>(&'a self, mut state: Locked<'a, State<T>>, item: T) {
        state.items.push_back(item);
        self.state.note_len(state.items.len());
        self.filled.release_and_unlock(PermitGuard(state), 1);
    }

    /// For a caller with a permit of `filled`.
    pub(super) fn pop(&self) -> Option<T> {
        let mut state = self.state.lock();
        if state.first_is_out {
            drop(state);
            state = self.lock_after_peek();
        }
        self.pop_and_unlock(state)
    }

    /// For a caller without a permit. Takes an item only if there is one that no waiter needs.
    #[inline]
    pub(super) fn pop_at_once(&self) -> Option<T> {
        let mut state = self.state.lock();
        if state.first_is_out || state.items.is_empty() || !state.permits[FILLED].take_spare() {
            return None;
        }
        self.pop_and_unlock(state)
    }

    #[inline]
    fn pop_and_unlock<'a>(&'a self, mut state: Locked<'a, State<T>>) -> Option<T> {
        let item = state.items.pop_front()?;
        self.state.note_len(state.items.len());
        self.room.release_and_unlock(PermitGuard(state), 1);
        Some(item)
    }

    #[cold]
    fn lock_after_peek(&self) -> Locked<'_, State<T>> {
        let _peeking = lock(&self.peeking);
        self.state.lock()
    }

    pub(super) fn peek(&self) -> Option<T>
    where
        T: Clone,
    {
        let peeking = lock(&self.peeking);
        let mut state = self.state.lock();
        let first = state.items.pop_front_untrimmed()?;
        state.first_is_out = true;
        drop(state);
        let copy = guard(|| first.clone());
        let mut state = self.state.lock();
        state.items.push_front(first);
        state.first_is_out = false;
        drop((state, peeking));
        Some(copy.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    pub(super) fn len(&self) -> usize {
        self.state.lock().len()
    }

    pub(super) fn is_closed(&self) -> bool {
        self.state.lock().closed
    }

    pub(super) fn has_ended(&self) -> bool {
        let state = self.state.lock();
        state.closed && state.len() == 0
    }

    /// Returns whether it was open.
    pub(super) fn close(&self) -> bool {
        !mem::replace(&mut self.state.lock().closed, true)
    }

    pub(super) fn clear(&self) {
        let items = mem::replace(&mut self.state.lock().items, ElasticQueue::new());
        drop(items);
    }
}
