//! The second mailbox of a reactor that has urgent handlers.
//!
//! Senders use it like any other. Its receiver has no batch, and takes one event at a time. Whenever that
//! finds it empty it leaves a waker there, even if it has other things to do. So while `is_asleep` is set,
//! one load tells a busy receiver that there is no urgent event.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::Release;
use std::task::Waker;

use super::{Bounds, Mailbox, Phase, Rejection, State};

impl<T> State<T> {
    /// The place of the first event. Without batches, places count from the first event there ever was.
    #[expect(clippy::cast_possible_truncation, reason = "places wrap")]
    const fn first_place(&self) -> usize {
        self.handed as usize
    }

    fn next_is_feedback(&self) -> bool {
        self.feedback.as_ref().is_some_and(|places| places.front() == Some(&self.first_place()))
    }
}

impl<T> Mailbox<T> {
    /// A mailbox with a second one for urgent events. Each has `bounds` for itself.
    pub(crate) fn with_urgent(bounds: Bounds) -> Self {
        Self { urgent: Some(Arc::new(Self::new(bounds))), ..Self::new(bounds) }
    }

    /// The second mailbox, which this must have.
    #[inline]
    pub(crate) const fn urgent(&self) -> &Arc<Self> {
        self.urgent.as_ref().expect("a reactor with an urgent handler has a mailbox for that")
    }

    /// Adds an event to a second mailbox, as `push` or `push_feedback` does to a first.
    pub(crate) fn push_urgent(
        &self,
        item: &mut Option<T>,
        is_feedback: bool,
    ) -> Result<bool, Rejection> {
        if !is_feedback {
            return self.push(item);
        }
        let state = self.lock();
        let place = state.first_place().wrapping_add(state.queue.len());
        self.push_feedback_at(state, place, item).map(|()| false)
    }

    /// How many events it holds. If none, the next wakes `waker` or one that was given earlier.
    #[inline]
    pub(crate) fn look(&self, waker: &Waker) -> usize {
        if self.is_asleep() { 0 } else { self.listen(waker) }
    }

    /// How many events it holds. If none, the next wakes `waker`.
    pub(crate) fn listen(&self, waker: &Waker) -> usize {
        // Cloned before the lock; whichever waker is left here is dropped after it.
        let mut waker = Some(waker.clone());
        let mut state = self.lock();
        if state.queue.is_empty() && state.phase != Phase::Closed {
            mem::swap(&mut state.sleeper, &mut waker);
            self.is_asleep.store(true, Release);
        }
        state.queue.len()
    }

    /// How many events it holds, for anyone but its receiver.
    pub(crate) fn queued(&self) -> usize {
        self.lock().queue.len()
    }

    pub(crate) fn next_is_feedback(&self) -> bool {
        self.lock().next_is_feedback()
    }

    /// The oldest event.
    #[inline]
    pub(crate) fn pop(&self) -> Option<T> {
        if self.is_asleep() { None } else { self.pop_locked() }
    }

    #[inline(never)]
    fn pop_locked(&self) -> Option<T> {
        let mut state = self.lock();
        let item = state.queue.pop()?;
        let is_feedback = state.next_is_feedback();
        match &mut state.feedback {
            Some(places) if is_feedback => _ = places.pop(),
            _ => state.room.give_back(1),
        }
        state.handed += 1;
        // Bursts are rare here, so their memory is given back at once.
        let _freed_unlocked = (state.queue.is_empty() && state.queue.is_oversize())
            .then(|| (mem::take(&mut state.queue), state.feedback.take()));
        if state.room.has_waiters() {
            self.serve_waiters(state);
        } else {
            drop(state);
        }
        Some(item)
    }
}
