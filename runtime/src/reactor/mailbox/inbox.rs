//! The receiving end of a mailbox.

use std::mem;
use std::sync::atomic::Ordering::AcqRel;
use std::task::Waker;

use super::{Mailbox, ONE_SLOT, Overflow, Phase, WAITING};
use crate::support::queue::{Queue, Trim};
use crate::support::shim::Arc;

/// The result of looking for a new batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refill {
    Batch,
    /// Nothing is there. The inbox stays open.
    Empty,
    /// Nothing is there, and nothing more will be sent.
    Finished,
}

pub(crate) struct Inbox<T> {
    mailbox: Arc<Mailbox<T>>,
    /// These events still hold their slots. It stays empty in a mailbox that drops its oldest event,
    /// which must be able to drop any.
    batch: Queue<T>,
    /// The places in the batch of the feedback that is still in it.
    feedback: Option<Box<Queue<usize>>>,
    /// How many events the batch had, and how many of them are left.
    size: usize,
    left: usize,
    is_oversize: bool,
    has_slept: bool,
}

impl<T> Inbox<T> {
    pub(crate) const fn new(mailbox: Arc<Mailbox<T>>) -> Self {
        Self {
            mailbox,
            batch: Queue::new(),
            feedback: None,
            size: 0,
            left: 0,
            is_oversize: false,
            has_slept: false,
        }
    }

    /// How many events of the batch are left.
    #[inline]
    pub(crate) const fn left(&self) -> usize {
        self.left
    }

    /// Whether it has gone to sleep since its last batch.
    #[inline]
    pub(crate) const fn has_slept(&self) -> bool {
        self.has_slept
    }

    /// The next event of the batch.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let place = self.size - self.left;
        self.left = self.left.checked_sub(1)?;
        if self.batch.is_empty() {
            return self.pop_oldest();
        }
        match &mut self.feedback {
            Some(feedback) if feedback.front() == Some(&place) => _ = feedback.pop(),
            _ if self.mailbox.returned.fetch_add(ONE_SLOT, AcqRel) & WAITING == 0 => {}
            _ => self.mailbox.serve_or_delegate(),
        }
        self.batch.pop()
    }

    #[cold]
    fn pop_oldest(&self) -> Option<T> {
        let mut state = self.mailbox.lock();
        state.handed += 1;
        state.room.give_back(1);
        state.queue.pop()
    }

    /// Replaces the used-up batch. If there is no new one, sleeps on `waker` if one is given.
    pub(crate) fn refill(&mut self, waker: Option<&Waker>) -> Refill {
        debug_assert_eq!(self.left, 0);
        // Cloned before the lock; whichever waker is left here is dropped after it.
        let mut waker = waker.cloned();
        let mut state = self.mailbox.lock();
        if state.room.is_delegated {
            // The sender that was to serve the others has not run during a whole batch.
            self.mailbox.serve_waiters(state);
            state = self.mailbox.lock();
        }
        let state = &mut *state;
        self.is_oversize = state.queue.is_oversize() || self.batch.is_oversize();
        (self.size, self.left) = (state.queue.len(), state.queue.len());
        if self.left == 0 {
            if matches!(state.phase, Phase::Finished | Phase::Closed) {
                return Refill::Finished;
            }
            if waker.is_some() {
                self.has_slept = true;
                mem::swap(&mut state.sleeper, &mut waker);
            }
            return Refill::Empty;
        }
        if self.mailbox.bounds.overflow != Overflow::DropOldest {
            mem::swap(&mut state.queue, &mut self.batch);
            mem::swap(&mut state.feedback, &mut self.feedback);
            state.handed += self.left as u64;
        }
        self.has_slept = false;
        Refill::Batch
    }

    /// Whether its queues had spare room to give back at the last refill.
    #[inline]
    pub(crate) const fn is_oversize(&self) -> bool {
        self.is_oversize
    }

    /// Returns whether it is still oversize.
    pub(crate) fn trim(&mut self, trim: Trim) -> bool {
        let state = &mut *self.mailbox.lock();
        self.is_oversize = state.queue.trim(trim)
            | state.feedback.as_mut().is_some_and(|feedback| feedback.trim(trim))
            | self.batch.trim(trim)
            | self.feedback.as_mut().is_some_and(|feedback| feedback.trim(trim));
        self.is_oversize
    }

    /// Closes the mailbox, and returns every event that was not popped.
    pub(crate) fn close(&mut self) -> impl Iterator<Item = T> + use<T> {
        let (mut batch, mut queue) = (mem::take(&mut self.batch), self.mailbox.close());
        self.left = 0;
        std::iter::from_fn(move || batch.pop().or_else(|| queue.pop()))
    }

    pub(crate) const fn mailbox(&self) -> &Arc<Mailbox<T>> {
        &self.mailbox
    }
}
