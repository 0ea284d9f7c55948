//! The mailbox of a reactor in a group. It keeps the bounds of any other, without a lock.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::reactor::Overflow;
use crate::reactor::mailbox::{Bounds, Rejection, replace_oldest};
use crate::support::queue::{Queue, Trim, take};
use crate::wiring::monitor::Gauge;

pub(super) struct LocalMailbox<T> {
    capacity: usize,
    feedback_limit: usize,
    pub(super) overflow: Overflow,
    /// Each event, and whether it is feedback, which holds no slot.
    queue: RefCell<Queue<(T, bool)>>,
    len: Cell<usize>,
    feedback: Cell<usize>,
    /// The nodes that have overfilled it, in order.
    waiting: RefCell<VecDeque<usize>>,
    taken: Cell<u64>,
    /// The length of `queue`, for the monitor.
    shown: Arc<AtomicUsize>,
    is_closed: Cell<bool>,
}

impl<T> LocalMailbox<T> {
    pub(super) fn new(Bounds { capacity, feedback_limit, overflow }: Bounds) -> Self {
        let (queue, len, feedback, waiting, taken, shown, is_closed) = Default::default();
        Self {
            capacity,
            feedback_limit,
            overflow,
            queue,
            len,
            feedback,
            waiting,
            taken,
            shown,
            is_closed,
        }
    }

    /// `door` is the gauge of the node's inputs.
    pub(super) fn gauge(&self, door: impl Fn() -> u64 + Send + Sync + 'static) -> Gauge {
        let shown = self.shown.clone();
        Box::new(move |_| shown.load(Relaxed) as u64 + door())
    }

    /// How many events have been popped.
    pub(super) fn taken(&self) -> u64 {
        self.taken.get()
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.get()
    }

    #[inline]
    fn set_len(&self, len: usize) {
        self.len.set(len);
        self.shown.store(len, Relaxed);
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.len() - self.feedback.get() >= self.capacity
    }

    #[inline]
    pub(super) fn next_is_feedback(&self) -> bool {
        self.feedback.get() > 0 && self.queue.borrow().front().is_some_and(|next| next.1)
    }

    /// Queues `item`, or leaves there the event that is lost. Returns whether `sender` has overfilled the
    /// mailbox, and must wait until `pop` names it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push(
        &self,
        item: &mut Option<(T, bool)>,
        sender: Option<usize>,
    ) -> Result<bool, Rejection> {
        let Self { feedback_limit, overflow, .. } = *self;
        let Some((_, is_feedback)) = item else { return Ok(false) };
        *is_feedback &= overflow != Overflow::DropOldest;
        let is_full = !*is_feedback && self.is_full();
        if self.is_closed.get() {
            return Err(Rejection::Closed);
        } else if *is_feedback {
            if self.feedback.get() >= feedback_limit {
                return Err(Rejection::FeedbackLimit(feedback_limit));
            }
            self.feedback.update(|count| count + 1);
        } else if is_full && !(overflow.waits() && (sender.is_some() || self.has_spare_room())) {
            if overflow == Overflow::DropOldest {
                replace_oldest(&mut self.queue.borrow_mut(), item);
            }
            return Err(Rejection::Overflow);
        }
        let mut queue = self.queue.borrow_mut();
        queue.push_with(|| take(item));
        self.set_len(queue.len());
        let Some(sender) = sender.filter(|_| is_full) else { return Ok(false) };
        self.waiting.borrow_mut().push_back(sender);
        Ok(true)
    }

    /// Only a journal gives it inputs when it is full, and only while a later input may be what its handler waits for.
    fn has_spare_room(&self) -> bool {
        self.len() - self.feedback.get() - self.capacity < 1 << 16
    }

    /// The next event. `release` is given the sender that this makes room for.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop(&self, release: impl FnOnce(usize)) -> Option<T> {
        let (item, is_feedback) = self.queue.borrow_mut().pop()?;
        self.set_len(self.len() - 1);
        self.taken.update(|count| count + 1);
        if is_feedback {
            self.feedback.update(|count| count - 1);
        } else if self.is_full()
            && let Some(sender) = self.waiting.borrow_mut().pop_front()
        {
            release(sender);
        }
        Some(item)
    }

    pub(super) fn close(&self) {
        self.is_closed.set(true);
    }

    #[inline]
    pub(super) fn is_long(&self) -> bool {
        Queue::<(T, bool)>::is_long(self.len())
    }

    pub(super) fn is_oversize(&self) -> bool {
        self.queue.borrow().is_oversize()
    }

    pub(super) fn trim(&self, trim: Trim) -> bool {
        self.queue.borrow_mut().trim(trim)
    }
}
