//! The receiving end of a mailbox.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Release};
use std::task::Waker;

use super::lane::LaneReader;
use super::rounds::Rounds;
use super::{Guard, Mailbox, Mark, ONE_SLOT, Overflow, Phase, WAITING};
use crate::support::queue::{Queue, Trim};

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
    /// Made when the first lane is announced.
    rounds: Option<Box<Rounds<T>>>,
    /// The lane whose events are being taken, in place of those of `batch`.
    reading: Option<Box<LaneReader<T>>>,
    /// How many events `batch` had.
    size: usize,
    /// How many events are to be taken before the next refill.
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
            rounds: None,
            reading: None,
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
        self.left = self.left.checked_sub(1)?;
        if let Some(lane) = &mut self.reading {
            return lane.pop();
        }
        if self.batch.is_empty() {
            return self.pop_oldest();
        }
        let place = self.size - self.batch.len();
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
        self.refill_or(waker, true)
    }

    /// As `refill`, for a receiver that will `watch_lanes` instead of sleeping. `waker` is woken for any
    /// mail that this would not see.
    pub(crate) fn refill_or_watch(&mut self, waker: &Waker) -> Refill {
        self.refill_or(Some(waker), false)
    }

    #[inline]
    fn refill_or(&mut self, waker: Option<&Waker>, parks_lanes: bool) -> Refill {
        debug_assert_eq!(self.left, 0);
        if self.rounds.is_some() && self.go_on_with_round() {
            return Refill::Batch;
        }
        // Cloned before the lock; whichever waker is left here is dropped after it.
        let mut waker = waker.cloned();
        // Whether the lanes have been found empty in this call.
        let mut has_looked = false;
        loop {
            if let Some(rounds) = self.rounds.as_ref().filter(|_| has_looked && parks_lanes) {
                rounds.arm();
            }
            let mut state = self.mailbox.lock();
            if state.room.is_delegated {
                // The sender that was to serve the others has not run during a whole batch.
                self.mailbox.serve_waiters(state);
                state = self.mailbox.lock();
            }
            self.is_oversize = state.queue.is_oversize() || self.batch.is_oversize();
            let mut has_lanes = false;
            if let Some(registry) = &mut state.lanes {
                let rounds = self.rounds.get_or_insert_with(|| Box::new(Rounds::new()));
                if has_looked && parks_lanes {
                    rounds.park(registry);
                }
                has_lanes = !registry.announced.is_empty() || (parks_lanes && rounds.has_lanes());
                rounds.begin(registry);
            }
            self.size = state.queue.len();
            if self.size == 0 && !has_lanes {
                if matches!(state.phase, Phase::Finished | Phase::Closed) {
                    return Refill::Finished;
                }
                if waker.is_some() {
                    self.has_slept = parks_lanes;
                    self.mailbox.is_asleep.store(parks_lanes, Release);
                    mem::swap(&mut state.sleeper, &mut waker);
                }
                return Refill::Empty;
            }
            Self::swap_queues(&self.mailbox, &mut state, &mut self.batch, &mut self.feedback);
            drop(state);
            if self.rounds.is_none() {
                (self.left, self.has_slept) = (self.size, false);
                return Refill::Batch;
            }
            if self.go_on_with_round() {
                return Refill::Batch;
            }
            if waker.is_none() {
                return Refill::Empty;
            }
            has_looked = true;
        }
    }

    #[inline]
    fn swap_queues(
        mailbox: &Mailbox<T>,
        state: &mut Guard<'_, T>,
        batch: &mut Queue<T>,
        feedback: &mut Option<Box<Queue<usize>>>,
    ) {
        if mailbox.overflow != Overflow::DropOldest && !state.queue.is_empty() {
            mem::swap(&mut state.queue, batch);
            mem::swap(&mut state.feedback, feedback);
            state.handed += batch.len() as u64;
        }
    }

    /// Returns whether the round has another batch: the events of a lane, or those of `batch` up to the
    /// next announcement.
    fn go_on_with_round(&mut self) -> bool {
        let Some(rounds) = &mut self.rounds else { return false };
        let place = self.size - self.batch.len();
        self.left = rounds.next(&mut self.reading, place..self.size, &self.mailbox);
        self.has_slept &= self.left == 0;
        self.left > 0
    }

    /// Whether there are lanes that it must look at, as their senders would not wake it.
    #[inline]
    pub(crate) fn has_lanes(&self) -> bool {
        self.reading.is_some() || self.rounds.as_ref().is_some_and(|rounds| rounds.has_lanes())
    }

    /// Looks at the lanes alone, after `refill_or_watch` has found nothing. Returns whether there is a batch.
    #[inline]
    pub(crate) fn watch_lanes(&mut self) -> bool {
        let Some(rounds) = &mut self.rounds else { return false };
        self.left = rounds.watch(&mut self.reading);
        self.left > 0
    }

    /// Whether every event before `mark` has been taken.
    pub(crate) fn has_passed(&self, mark: &Mark) -> bool {
        let has_reached = |head: usize, tail: usize| head.wrapping_sub(tail).cast_signed() >= 0;
        self.mailbox.lock().handed - self.batch.len() as u64 >= mark.queued
            && self.mailbox.urgent.as_ref().is_none_or(|urgent| urgent.lock().handed >= mark.urgent)
            && mark.lanes.iter().all(|(ends, tail)| has_reached(ends.head.get(), *tail))
    }

    /// Whether its lanes have spare room to give back, or its queues had at the last refill.
    #[inline]
    pub(crate) fn is_oversize(&self) -> bool {
        self.is_oversize
            || self.rounds.as_ref().is_some_and(|rounds| {
                rounds.has_surplus()
                    || self.reading.as_ref().is_some_and(|lane| lane.reader.has_surplus())
            })
    }

    /// Returns whether it is still oversize.
    pub(crate) fn trim(&mut self, trim: Trim) -> bool {
        let has_surplus = self.rounds.as_mut().is_some_and(|rounds| rounds.trim(trim));
        let state = &mut *self.mailbox.lock();
        self.is_oversize = state.queue.trim(trim)
            | state.feedback.as_mut().is_some_and(|feedback| feedback.trim(trim))
            | self.batch.trim(trim)
            | self.feedback.as_mut().is_some_and(|feedback| feedback.trim(trim));
        self.is_oversize || has_surplus
    }

    /// Closes the mailbox, and returns every event that was not popped.
    pub(crate) fn close(&mut self) -> impl Iterator<Item = T> + use<T> {
        let mut urgent =
            self.mailbox.urgent.as_ref().map(|urgent| urgent.close()).unwrap_or_default();
        let (mut batch, mut queue) = (mem::take(&mut self.batch), self.mailbox.close());
        (self.size, self.left) = (0, 0);
        let mut in_lanes = Queue::new();
        if self.mailbox.lock().lanes.is_some() {
            let rounds = self.rounds.take().map_or_else(Rounds::new, |rounds| *rounds);
            rounds.close(self.reading.take(), &self.mailbox, &mut in_lanes);
        }
        std::iter::from_fn(move || {
            urgent.pop().or_else(|| in_lanes.pop()).or_else(|| batch.pop()).or_else(|| queue.pop())
        })
    }

    pub(crate) const fn mailbox(&self) -> &Arc<Mailbox<T>> {
        &self.mailbox
    }
}
