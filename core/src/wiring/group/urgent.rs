//! Urgent events in a group.
//!
//! A node has one mailbox for them, whoever sends them, and that is of the kind that threads share. An
//! event there wakes the node for a turn that goes before the others, in which it takes one. While any is
//! queued the node cannot be called, and each of its turns ends after one job.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;

use super::scheduler::Scheduler;
use crate::reactor::mailbox::Mailbox;
use crate::support::wakeups::Wakeup;

/// After this many urgent turns in a row, one other turn is taken.
const LONGEST_STREAK: u8 = 16;

/// A node's end of its mailbox for urgent events.
pub(super) struct UrgentInbox<T> {
    pub(super) mailbox: Arc<Mailbox<T>>,
    /// It is disarmed while the node has an urgent turn queued.
    pub(super) wakeup: Wakeup,
}

impl<T> UrgentInbox<T> {
    /// How many events may be taken now.
    #[inline]
    pub(super) fn queued(&self, scheduler: &Scheduler) -> usize {
        let queued = self.mailbox.look(self.wakeup.waker());
        if queued > 0 && self.is_held_back(scheduler) { 0 } else { queued }
    }

    pub(super) fn is_held_back(&self, scheduler: &Scheduler) -> bool {
        scheduler.holds_back_feedback() && self.mailbox.next_is_feedback()
    }

    /// Gives node `id` a turn for the next event, now or when that comes.
    pub(super) fn arrange_turn(&self, id: usize, scheduler: &Scheduler) {
        if self.mailbox.look(self.wakeup.waker()) == 0 {
            return;
        }
        if self.is_held_back(scheduler) {
            scheduler.hold_back();
        } else if self.wakeup.disarm() {
            scheduler.schedule_urgent(id);
        }
    }
}

/// The nodes that have an urgent turn, in order.
#[derive(Default)]
pub(super) struct UrgentTurns {
    nodes: RefCell<VecDeque<usize>>,
    streak: Cell<u8>,
}

impl UrgentTurns {
    pub(super) fn push(&self, id: usize) {
        self.nodes.borrow_mut().push_back(id);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.nodes.borrow().is_empty()
    }

    /// `None` if there is none, or if `others_wait` and have done so for long enough.
    pub(super) fn pop(&self, others_wait: bool) -> Option<usize> {
        let streak = self.streak.take();
        if others_wait && streak >= LONGEST_STREAK {
            return None;
        }
        let id = self.nodes.borrow_mut().pop_front()?;
        self.streak.set(streak.saturating_add(1));
        Some(id)
    }
}
