//! The items of a channel, and whether it takes more. No item is cloned or dropped under their lock.

use std::mem;
use std::sync::{Mutex, MutexGuard};

use crate::stream::elastic::ElasticQueue;
use crate::support::lock::{guard, lock};

pub(super) struct Queue<T> {
    state: Mutex<State<T>>,
    /// Held for as long as `peek` has the first item out. An item need not be `Sync`, so it cannot be
    /// cloned and taken at once, and whoever wants it meanwhile waits here.
    peeking: Mutex<()>,
}

struct State<T> {
    items: ElasticQueue<T>,
    first_is_out: bool,
    closed: bool,
}

impl<T> State<T> {
    fn len(&self) -> usize {
        self.items.len() + usize::from(self.first_is_out)
    }
}

impl<T> Queue<T> {
    pub(super) const fn new() -> Self {
        let state = State { items: ElasticQueue::new(), first_is_out: false, closed: false };
        Self { state: Mutex::new(state), peeking: Mutex::new(()) }
    }

    /// Gives the item back if the queue is closed.
    pub(super) fn push(&self, item: T) -> Result<(), T> {
        let mut state = lock(&self.state);
        if state.closed {
            return Err(item);
        }
        state.items.push_back(item);
        Ok(())
    }

    pub(super) fn pop(&self) -> Option<T> {
        let mut state = lock(&self.state);
        if state.first_is_out {
            drop(state);
            state = self.lock_after_peek();
        }
        state.items.pop_front()
    }

    #[cold]
    fn lock_after_peek(&self) -> MutexGuard<'_, State<T>> {
        let _peeking = lock(&self.peeking);
        lock(&self.state)
    }

    pub(super) fn peek(&self) -> Option<T>
    where
        T: Clone,
    {
        let peeking = lock(&self.peeking);
        let mut state = lock(&self.state);
        let first = state.items.pop_front_untrimmed()?;
        state.first_is_out = true;
        drop(state);
        let copy = guard(|| first.clone());
        let mut state = lock(&self.state);
        state.items.push_front(first);
        state.first_is_out = false;
        drop((state, peeking));
        Some(copy.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.state).len()
    }

    pub(super) fn has_ended(&self) -> bool {
        let state = lock(&self.state);
        state.closed && state.len() == 0
    }

    /// Returns whether it was open.
    pub(super) fn close(&self) -> bool {
        !mem::replace(&mut lock(&self.state).closed, true)
    }

    pub(super) fn clear(&self) {
        let items = mem::replace(&mut lock(&self.state).items, ElasticQueue::new());
        drop(items);
    }
}
