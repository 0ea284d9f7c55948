//! An outbox that the runner can empty while a waiting handler still borrows the context.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::task::{Poll, Waker};

use futures::task::AtomicWaker;

use crate::support::pair::{Giver, Taker, handoff};
use crate::support::queue::{Queue, Trim, take};
use crate::support::shim::Lock;

/// A handler whose receiver is full goes on until this many of its events are held up, so that its
/// time-outs still fire.
const MOST_HELD_UP: usize = 16;

pub(super) struct Relay<O> {
    queue: Lock<Queue<O>>,
    /// Written under the lock. Spares handlers that send nothing the cost of it.
    len: AtomicUsize,
    /// Whether a receiver is full, and who waits in `flush` for that to end.
    blocked: AtomicBool,
    flusher: AtomicWaker,
    /// Written under the lock.
    is_oversize: AtomicBool,
    /// The handler is to be dropped at its next poll.
    is_cut_short: AtomicBool,
}

/// The end of a relay that a handler's context has.
pub(super) struct RelayIn<O> {
    /// The place of an event that no other is ahead of.
    first: Giver<O>,
    pub(super) shared: Arc<Relay<O>>,
}

pub(super) struct RelayOut<O> {
    first: Taker<O>,
    pub(super) shared: Arc<Relay<O>>,
}

pub(super) fn relay<O>() -> (Box<RelayIn<O>>, RelayOut<O>) {
    let (len, blocked, flusher, is_oversize, is_cut_short) = Default::default();
    let queue = Lock::new(Queue::new());
    let shared = Arc::new(Relay { queue, len, blocked, flusher, is_oversize, is_cut_short });
    let (giver, taker) = handoff();
    (Box::new(RelayIn { first: giver, shared: shared.clone() }), RelayOut { first: taker, shared })
}

impl<O> RelayIn<O> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push(&mut self, output: &mut Option<O>) {
        if self.shared.len.load(Acquire) == 0 {
            self.first.give(output);
        }
        if output.is_some() {
            self.shared.push(&mut output.take());
        }
    }
}

impl<O> RelayOut<O> {
    #[inline]
    pub(super) fn pop(&mut self) -> Option<O> {
        if self.first.is_full() {
            self.first.take()
        } else if self.shared.len.load(Acquire) > 0 {
            self.shared.pop()
        } else {
            None
        }
    }

    /// Notes how far the runner's delivery has come. Returns whether the handler may be polled.
    #[inline]
    pub(super) fn note(&self, delivered: Poll<()>) -> bool {
        let Relay { len, blocked, flusher, .. } = &*self.shared;
        if blocked.load(Acquire) != delivered.is_pending() {
            blocked.store(delivered.is_pending(), Release);
            if delivered.is_ready() {
                flusher.wake();
            }
        }
        delivered.is_ready() || len.load(Acquire) + usize::from(self.first.is_full()) < MOST_HELD_UP
    }
}

impl<O> Relay<O> {
    fn push(&self, output: &mut Option<O>) {
        let mut queue = self.queue.lock();
        queue.push_with(|| take(output));
        self.len.store(queue.len(), Release);
        self.is_oversize.store(queue.is_oversize(), Release);
    }

    fn pop(&self) -> Option<O> {
        let mut queue = self.queue.lock();
        self.len.store(queue.len().saturating_sub(1), Release);
        queue.pop()
    }

    pub(super) fn poll_delivered(&self, waker: &Waker) -> Poll<()> {
        if self.blocked.load(Acquire) {
            self.flusher.register(waker);
        }
        if self.blocked.load(Acquire) { Poll::Pending } else { Poll::Ready(()) }
    }

    pub(super) fn is_oversize(&self) -> bool {
        self.is_oversize.load(Acquire)
    }

    pub(super) fn trim(&self, trim: Trim) -> bool {
        let mut queue = self.queue.lock();
        self.is_oversize.store(queue.trim(trim), Release);
        queue.is_oversize()
    }

    pub(super) fn is_cut_short(&self) -> bool {
        self.is_cut_short.load(Acquire)
    }

    pub(super) fn set_cut_short(&self, is_cut_short: bool) {
        self.is_cut_short.store(is_cut_short, Release);
    }
}
