//! The receiving end of a mailbox.

use std::collections::VecDeque;
use std::mem;
use std::task::Waker;

use super::{Guard, Mailbox, Overflow, Phase};
use crate::support::shim::Arc;

/// The result of looking for a new batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refill {
    /// This many events are ready.
    Batch(usize),
    /// Nothing came, and the receiver's state is as it was.
    Empty,
    /// Nothing came, and the receiver now sleeps. It must leave the wiring's activity.
    FellAsleep,
    /// Nothing is left, and the receiver should end.
    Stop,
}

pub(crate) struct Inbox<T> {
    mailbox: Arc<Mailbox<T>>,
    /// These events still count toward the capacity.
    batch: VecDeque<T>,
    /// Events popped since slots were last given back.
    popped: usize,
    /// Events of the batch that hold no slot, such as feedback, and are not yet accounted for.
    feedback: usize,
    /// Slots go back this many at a time, so that a waiting sender is woken for a run of events.
    step: u32,
    /// Where events are taken one by one, how many of those that were queued together are still to come.
    run_left: u32,
}

impl<T> Inbox<T> {
    pub(crate) fn new(mailbox: Arc<Mailbox<T>>) -> Self {
        let step = (mailbox.bounds.capacity / 4).max(1).try_into().unwrap_or(u32::MAX);
        Self { mailbox, batch: VecDeque::new(), popped: 0, feedback: 0, step, run_left: 0 }
    }

    /// The next event of the current batch.
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let item = self.batch.pop_front()?;
        self.popped += 1;
        if self.popped >= self.step as usize {
            self.give_back();
        }
        Some(item)
    }

    pub(crate) fn is_used_up(&self) -> bool {
        self.batch.is_empty()
    }

    /// Whether more of the events that were queued together come with the next refill.
    pub(crate) const fn is_mid_run(&self) -> bool {
        self.run_left > 0
    }

    /// Replaces the used-up batch. If there is no new one, sleeps on `waker` if one is given.
    pub(crate) fn refill(&mut self, waker: Option<&Waker>) -> Refill {
        debug_assert!(self.batch.is_empty());
        // Cloned before the lock; whichever waker is left here is dropped after it.
        let mut waker = waker.cloned();
        let mut slots = self.freed_slots();
        let mut state = self.mailbox.lock();
        let refill = if !state.queue.is_empty() {
            if self.mailbox.bounds.overflow == Overflow::DropOldest {
                // An event in the batch could no longer be dropped for a newer one.
                self.batch.extend(state.queue.pop_front());
                let behind = state.queue.len().try_into().unwrap_or(u32::MAX);
                self.run_left = self.run_left.checked_sub(1).unwrap_or(behind);
                slots += 1;
                self.feedback = 1;
            } else {
                mem::swap(&mut state.queue, &mut self.batch);
                self.feedback = mem::take(&mut state.feedback);
            }
            state.handed += self.batch.len() as u64;
            Refill::Batch(self.batch.len())
        } else if matches!(state.phase, Phase::Stopping | Phase::Closed) {
            Refill::Stop
        } else if waker.is_some() {
            mem::swap(&mut state.sleeper, &mut waker);
            if waker.is_none() { Refill::FellAsleep } else { Refill::Empty }
        } else {
            Refill::Empty
        };
        self.release(state, slots);
        refill
    }

    /// Counts the receiver as awake, for work that has not come through the mailbox. Returns whether
    /// inputs are refused by now.
    ///
    /// Once they are, the wiring may have gone quiet. So a sleeper then stays asleep, which gives `None`,
    /// unless it `is_counted` for another reason.
    pub(crate) fn rouse(&mut self, is_counted: bool) -> Option<bool> {
        let mut state = self.mailbox.lock();
        let is_closing = state.phase != Phase::Open;
        if state.sleeper.is_some() {
            if is_closing && !is_counted {
                return None;
            }
            self.mailbox.activity.iter().for_each(|activity| activity.enter());
        }
        let sleeper = state.sleeper.take();
        drop((state, sleeper));
        Some(is_closing)
    }

    /// Closes the mailbox. Returns every event that was not popped, and whether the receiver was
    /// counted as active.
    pub(crate) fn close(&mut self) -> (impl Iterator<Item = T> + use<T>, bool) {
        let (queue, active) = self.mailbox.close();
        (mem::take(&mut self.batch).into_iter().chain(queue), active)
    }

    pub(crate) fn mailbox(&self) -> &Arc<Mailbox<T>> {
        &self.mailbox
    }

    #[cold]
    fn give_back(&mut self) {
        let slots = self.freed_slots();
        if slots > 0 {
            self.release(self.mailbox.lock(), slots);
        }
    }

    fn freed_slots(&mut self) -> usize {
        let feedback = self.feedback.min(self.popped);
        self.feedback -= feedback;
        mem::take(&mut self.popped) - feedback
    }

    fn release<'a>(&'a self, mut state: Guard<'a, T>, slots: usize) {
        state.room.give_back(slots);
        if state.room.has_waiters() {
            self.mailbox.admit_waiters(state);
        }
    }
}
