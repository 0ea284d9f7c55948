//! The part of a node that does not depend on its reactor's type.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use crate::reactor::counts::Counts;
use crate::reactor::mailbox::{Bounds, Rejection};
use crate::wiring::Monitor;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Free,
    /// In the middle of a job: its handler waits, a receiver of its events is full, or it is backing off.
    Held,
    Closed,
}

pub(super) struct Seat {
    pub(super) id: usize,
    pub(super) status: Cell<Status>,
    pub(super) bounds: Bounds,
    pub(super) counts: Arc<CachePadded<Counts>>,
    /// Events in its mailbox that count toward the capacity, and feedback events.
    queued: Cell<usize>,
    feedback: Cell<usize>,
    /// Their sum, for the monitor.
    shown: Arc<AtomicUsize>,
    /// Turns that came while it was held.
    pub(super) missed: Cell<usize>,
    /// It has a turn to resume coming.
    pub(super) nudged: Cell<bool>,
    /// Its loop hook has not run in this call.
    pub(super) may_loop: Cell<bool>,
    /// How many mailboxes it has overfilled and waits for.
    pub(super) debts: Cell<usize>,
    /// The nodes that have overfilled its mailbox, in order.
    debtors: RefCell<VecDeque<usize>>,
}

impl Seat {
    pub(super) fn new(id: usize, bounds: Bounds, monitor: &Monitor) -> Self {
        let (queued, feedback, missed, nudged, may_loop, debts, debtors) = Default::default();
        let (shown, status) = (Arc::new(AtomicUsize::new(0)), Cell::new(Status::Free));
        let gauge = shown.clone();
        let counts = monitor.watch(id, Box::new(move |_| gauge.load(Relaxed) as u64));
        Self {
            id,
            status,
            bounds,
            counts,
            queued,
            feedback,
            shown,
            missed,
            nudged,
            may_loop,
            debts,
            debtors,
        }
    }

    /// Whether an input would have to wait, or be refused.
    pub(super) fn is_full(&self) -> bool {
        self.bounds.overflow.needs_room() && self.queued.get() >= self.bounds.capacity
    }

    /// Counts an event in. A `sender` that overfills the mailbox is put in debt.
    #[inline]
    pub(super) fn admit(&self, feedback: bool, sender: Option<&Self>) -> Result<(), Rejection> {
        if self.status.get() == Status::Closed {
            return Err(Rejection::Closed);
        }
        if feedback && self.feedback.get() >= self.bounds.feedback_limit {
            return Err(Rejection::FeedbackLimit(self.bounds.feedback_limit));
        }
        if !feedback && self.queued.get() >= self.bounds.capacity {
            if !self.bounds.overflow.waits() {
                return Err(Rejection::Overflow);
            }
            if let Some(sender) = sender {
                sender.debts.update(|count| count + 1);
                self.debtors.borrow_mut().push_back(sender.id);
            }
        }
        self.count(feedback, |count| count + 1);
        Ok(())
    }

    /// Counts an event out. Returns the sender that this makes room for.
    #[inline]
    pub(super) fn release(&self, feedback: bool) -> Option<usize> {
        self.count(feedback, |count| count - 1);
        let was_overfull = !feedback && self.queued.get() >= self.bounds.capacity;
        was_overfull.then(|| self.debtors.borrow_mut().pop_front())?
    }

    #[inline]
    fn count(&self, feedback: bool, change: impl FnOnce(usize) -> usize) {
        (if feedback { &self.feedback } else { &self.queued }).update(change);
        self.shown.store(self.feedback.get() + self.queued.get(), Relaxed);
    }
}
