//! Whose turn it is. Events are handled in the order in which they were sent, except that those of
//! a reactor that is waiting are put off until it goes on.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::Network;
use super::wakeups::Wakeups;
use crate::reactor::mailbox::{Bounds, Rejection};
use crate::wiring::layout::Layout;
use crate::wiring::outputs::Outputs;
use crate::wiring::{Monitor, Wiring};

#[derive(Clone, Copy)]
pub(super) enum Turn {
    /// The node handles its next event.
    Deliver(usize),
    /// The node goes on with what it was waiting in.
    Resume(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Free,
    /// In the middle of a job: its handler waits, or a receiver of its events is full.
    Held,
    Closed,
}

/// The part of a node that does not depend on its reactor's type.
pub(super) struct Seat {
    pub(super) id: usize,
    pub(super) status: Cell<Status>,
    bounds: Bounds,
    /// Events in its mailbox that count toward the capacity.
    queued: Cell<usize>,
    /// Feedback events in its mailbox.
    feedback: Cell<usize>,
    /// Turns that came while it was held.
    pub(super) missed: Cell<usize>,
    /// How many mailboxes it has overfilled and waits for.
    pub(super) debts: Cell<usize>,
    /// The nodes that have overfilled its mailbox, in order.
    debtors: RefCell<VecDeque<usize>>,
}

impl Seat {
    pub(super) fn new(id: usize, bounds: Bounds) -> Self {
        let (queued, feedback, missed, debts, debtors) = Default::default();
        Self {
            id,
            status: Cell::new(Status::Free),
            bounds,
            queued,
            feedback,
            missed,
            debts,
            debtors,
        }
    }

    /// Whether an input would have to wait.
    pub(super) fn is_full(&self) -> bool {
        !self.bounds.lossy && self.queued.get() >= self.bounds.capacity
    }

    /// Counts an event in. A `sender` that overfills the mailbox is put in debt.
    #[inline]
    pub(super) fn admit(&self, feedback: bool, sender: Option<&Self>) -> Result<(), Rejection> {
        if self.status.get() == Status::Closed {
            return Err(Rejection::Closed);
        }
        if feedback {
            if self.feedback.get() >= self.bounds.feedback_limit {
                return Err(Rejection::FeedbackLimit(self.bounds.feedback_limit));
            }
            self.feedback.update(|count| count + 1);
            return Ok(());
        }
        if self.queued.get() >= self.bounds.capacity {
            if self.bounds.lossy {
                return Err(Rejection::Overflow);
            }
            if let Some(sender) = sender {
                sender.debts.update(|count| count + 1);
                self.debtors.borrow_mut().push_back(sender.id);
            }
        }
        self.queued.update(|count| count + 1);
        Ok(())
    }

    /// Counts an event out. Returns the sender that this makes room for.
    #[inline]
    pub(super) fn release(&self, feedback: bool) -> Option<usize> {
        let count = if feedback { &self.feedback } else { &self.queued };
        count.update(|count| count - 1);
        let was_overfull = !feedback && count.get() >= self.bounds.capacity;
        was_overfull.then(|| self.debtors.borrow_mut().pop_front())?
    }
}

pub(super) struct Scheduler {
    pub(super) layout: Layout,
    pub(super) outputs: Outputs,
    pub(super) monitor: Monitor,
    pub(super) wakeups: Wakeups,
    turns: RefCell<VecDeque<Turn>>,
    /// How many nodes are held.
    pub(super) held: Cell<usize>,
    /// Nothing is queued, held, overfull or closing, so an input may go straight to its handler.
    pub(super) calm: Cell<bool>,
    /// A subscription may hold more than its capacity.
    pub(super) crowded: Cell<bool>,
    pub(super) closing: Cell<bool>,
    /// How many fields have been stopped.
    stopped: Cell<usize>,
}

impl Scheduler {
    pub(super) fn new<W: Wiring>(layout: Layout, wakeups: Wakeups) -> Self {
        let monitor = Monitor::new(layout.names());
        let outputs = Outputs::new::<W>(&monitor);
        let (turns, held, calm, crowded, closing, stopped) = Default::default();
        Self { layout, outputs, monitor, wakeups, turns, held, calm, crowded, closing, stopped }
    }

    #[inline]
    pub(super) fn schedule(&self, turn: Turn) {
        self.turns.borrow_mut().push_back(turn);
    }

    #[inline]
    fn next_turn(&self) -> Option<Turn> {
        if self.held.get() > 0
            && let Some(node) = self.wakeups.pop()
        {
            self.schedule(Turn::Resume(node));
        }
        self.turns.borrow_mut().pop_front()
    }

    pub(super) fn has_ended(&self) -> bool {
        self.stopped.get() > self.layout.stop_order.len()
    }
}

impl<W: Wiring> Network<W> {
    /// Does all that can be done without waiting for something outside the wiring.
    pub(super) fn run(&self) {
        let scheduler = &self.scheduler;
        loop {
            while let Some(turn) = scheduler.next_turn() {
                match turn {
                    Turn::Deliver(node) => self.nodes[node].deliver(self),
                    Turn::Resume(node) => self.nodes[node].resume(self),
                }
            }
            if !scheduler.closing.get() || scheduler.held.get() > 0 || scheduler.has_ended() {
                break;
            }
            match scheduler.layout.stop_order.get(scheduler.stopped.get()) {
                Some(nodes) => self.nodes[nodes.clone()].iter().for_each(|node| node.stop(self)),
                None => scheduler.outputs.end(),
            }
            scheduler.stopped.update(|count| count + 1);
        }
        let troubled = scheduler.closing.get() || scheduler.crowded.get();
        scheduler.calm.set(!troubled && scheduler.held.get() == 0);
    }

    /// Runs, and sleeps between runs, until `done` gives a result.
    pub(super) fn run_until<T>(&self, mut done: impl FnMut() -> Option<T>) -> T {
        loop {
            self.run();
            if let Some(result) = done() {
                return result;
            }
            self.scheduler.wakeups.wait();
        }
    }

    /// `sender` has one overfilled mailbox fewer to wait for.
    pub(super) fn forgive(&self, sender: usize) {
        let debts = &self.nodes[sender].seat().debts;
        debts.update(|count| count - 1);
        if debts.get() == 0 {
            self.scheduler.schedule(Turn::Resume(sender));
        }
    }
}
