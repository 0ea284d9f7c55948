use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::stream::{FusedStream, Stream};

use super::Receivers;
use super::state::{FILLED, Wait};
use crate::executor::block_on;
use crate::stream::semaphore::{Acquire, WaiterKind};
use crate::sync::budget::{cooperate, poll_turn};

/// The receiving end of a channel, and a cancel-safe [`Stream`].
///
/// `StreamExt` has the forwarding and the loops: `forward`, `for_each` and `for_each_concurrent`.
///
/// ```
/// let (sender, receiver) = eventwire::stream::ChannelBuilder::unbounded().build();
/// std::thread::spawn(move || sender.send_blocking(1));
/// assert_eq!((receiver.recv_blocking(), receiver.recv_blocking()), (Some(1), None));
/// ```
pub struct ChannelReceiver<T> {
    side: Arc<Receivers<T>>,
    /// The stream's wait for an item.
    next: Wait<T, FILLED>,
    ended: bool,
}

impl<T> ChannelReceiver<T> {
    pub(super) fn new(side: Arc<Receivers<T>>) -> Self {
        Self {
            next: Acquire::new(side.0.queue.filled.clone(), WaiterKind::Polling),
            side,
            ended: false,
        }
    }

    /// The next item, or `None` once the channel is closed and empty. Cancel-safe.
    pub async fn recv(&self) -> Option<T> {
        cooperate().await;
        if let Some(item) = self.side.0.pop_at_once() {
            return Some(item);
        }
        self.side.0.queue.filled.acquire(WaiterKind::Reserving).await.ok()?;
        self.side.0.pop()
    }

    /// [`recv`](Self::recv), blocking this thread while it waits.
    #[must_use]
    pub fn recv_blocking(&self) -> Option<T> {
        block_on(self.recv())
    }

    /// The next item, if there is one now that no call of `recv` is waiting for.
    #[must_use]
    pub fn try_recv(&self) -> Option<T> {
        if let Some(item) = self.side.0.pop_at_once() {
            return Some(item);
        }
        self.side.0.queue.filled.try_acquire().ok()?;
        self.side.0.pop()
    }

    /// Whether the channel is closed and empty, so that no item will ever come again.
    #[must_use]
    pub fn has_ended(&self) -> bool {
        self.side.0.queue.has_ended()
    }

    /// A copy of the next item, which stays.
    ///
    /// Receivers wait while it is cloned, so its `Clone` must not receive from this channel or peek.
    #[must_use]
    pub fn peek(&self) -> Option<T>
    where
        T: Clone,
    {
        self.side.0.queue.peek()
    }

    /// How many items are in the channel.
    #[must_use]
    pub fn len(&self) -> usize {
        self.side.0.queue.len()
    }

    /// Whether there are none.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Refuses further items.
    pub fn close(&self) {
        self.side.0.close();
    }
}

impl<T> Stream for ChannelReceiver<T> {
    type Item = T;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<T>> {
        if !self.next.is_waiting() {
            ready!(poll_turn(task.waker()));
            if let Some(item) = self.side.0.pop_at_once() {
                return Poll::Ready(Some(item));
            }
        }
        let item = self.next.poll(task.waker()).map(|_| self.side.0.pop());
        self.ended = matches!(item, Poll::Ready(None));
        item
    }
}

impl<T> FusedStream for ChannelReceiver<T> {
    fn is_terminated(&self) -> bool {
        self.ended
    }
}

impl<T> Clone for ChannelReceiver<T> {
    fn clone(&self) -> Self {
        Self::new(self.side.clone())
    }
}

impl<T> fmt::Debug for ChannelReceiver<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ChannelReceiver").field("len", &self.len()).finish()
    }
}
