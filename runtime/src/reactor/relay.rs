//! An outbox that the runner can empty while a waiting handler still borrows the context.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::task::{Poll, Waker};

use futures::task::AtomicWaker;

use crate::support::shim::Lock;

/// A handler whose receiver is full goes on until this many of its events are held up, so that its
/// time-outs still fire.
const MOST_HELD_UP: usize = 16;

pub(crate) struct Relay<O> {
    queue: Lock<VecDeque<O>>,
    /// Written under the lock. Spares handlers that send nothing the cost of it.
    len: AtomicUsize,
    /// Whether a receiver is full, and who waits in `flush` for that to end.
    blocked: AtomicBool,
    flusher: AtomicWaker,
}

impl<O> Relay<O> {
    pub(crate) fn new() -> Arc<Self> {
        let (len, blocked, flusher) = Default::default();
        Arc::new(Self { queue: Lock::new(VecDeque::new()), len, blocked, flusher })
    }

    pub(super) fn push(&self, output: O) {
        let mut queue = self.queue.lock();
        queue.push_back(output);
        self.len.store(queue.len(), Release);
    }

    #[inline]
    pub(crate) fn pop(&self) -> Option<O> {
        if self.len.load(Acquire) == 0 {
            return None;
        }
        let mut queue = self.queue.lock();
        self.len.store(queue.len().saturating_sub(1), Release);
        queue.pop_front()
    }

    /// Notes how far the runner's delivery has come. Returns whether the handler may be polled.
    #[inline]
    pub(crate) fn note(&self, delivered: Poll<()>) -> bool {
        if self.blocked.load(Acquire) != delivered.is_pending() {
            self.blocked.store(delivered.is_pending(), Release);
            if delivered.is_ready() {
                self.flusher.wake();
            }
        }
        delivered.is_ready() || self.len.load(Acquire) < MOST_HELD_UP
    }

    pub(super) fn poll_delivered(&self, waker: &Waker) -> Poll<()> {
        if self.blocked.load(Acquire) {
            self.flusher.register(waker);
        }
        if self.blocked.load(Acquire) { Poll::Pending } else { Poll::Ready(()) }
    }
}
