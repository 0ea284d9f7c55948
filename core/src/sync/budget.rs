//! Yielding to the executor from sources and sinks that never have to wait.
//!
//! Each yields before it takes or adds anything, so a future that is dropped there has done nothing.

use std::future::poll_fn;
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use futures::Stream;

use crate::executor::turn_is_over;
use crate::support::waker::has_task;

/// How many items a [`Budget`] allows between two yields.
pub(crate) const ITEMS_PER_TURN: usize = 4096;
/// This many bytes count as one item.
const BYTES_PER_ITEM: usize = 256;

/// Counts one operation toward the thread's turn, and yields if that is over.
#[inline]
pub(crate) fn poll_turn(waker: &Waker) -> Poll<()> {
    if has_task(waker) && turn_is_over() {
        waker.wake_by_ref();
        return Poll::Pending;
    }
    Poll::Ready(())
}

/// [`poll_turn`] as a future, which yields at most once.
#[inline]
pub(crate) fn cooperate() -> impl Future<Output = ()> + Send + Sync {
    let mut is_counted = false;
    poll_fn(move |task| {
        if mem::replace(&mut is_counted, true) { Poll::Ready(()) } else { poll_turn(task.waker()) }
    })
}

/// The work of a handle that moves items in batches, since it last yielded.
///
/// Its fast path counts nothing, and the thread's turn would take a whole batch for one operation.
pub(crate) struct Budget {
    spent: usize,
}

impl Budget {
    pub(crate) const fn new() -> Self {
        Self { spent: 0 }
    }

    #[inline]
    pub(crate) const fn spend(&mut self, items: usize) {
        self.spent = self.spent.saturating_add(items);
    }

    #[inline]
    pub(crate) const fn spend_bytes(&mut self, len: usize) {
        self.spend(len.div_ceil(BYTES_PER_ITEM));
    }

    #[inline]
    pub(crate) const fn is_spent(&self) -> bool {
        self.spent >= ITEMS_PER_TURN
    }

    /// Starts anew, as the task has to wait anyway.
    #[inline]
    pub(crate) const fn reset(&mut self) {
        self.spent = 0;
    }

    /// Yields if this is spent, or the thread's turn is over.
    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        if self.is_spent() {
            self.reset();
            if has_task(waker) {
                waker.wake_by_ref();
                return Poll::Pending;
            }
        }
        poll_turn(waker)
    }
}

/// A stream that counts each poll toward the thread's turn.
pub(crate) struct Cooperative<S>(Pin<Box<S>>);

impl<S> Cooperative<S> {
    pub(crate) fn new(stream: S) -> Self {
        Self(Box::pin(stream))
    }
}

impl<S: Stream> Stream for Cooperative<S> {
    type Item = S::Item;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<S::Item>> {
        ready!(poll_turn(task.waker()));
        self.0.as_mut().poll_next(task)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}
