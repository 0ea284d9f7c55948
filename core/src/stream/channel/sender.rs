use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::Sink;

use super::Senders;
use super::state::{ROOM, Wait};
use crate::executor::block_on;
use crate::stream::Refused;
use crate::stream::semaphore::{Acquire, WaiterKind};
use crate::sync::budget::{cooperate, poll_turn};
use crate::sync::permits::Refusal;

/// The sending end of a channel, and a [`Sink`].
///
/// A sink that waits holds no slot, so a `feed` can be cancelled. Once `poll_ready` has succeeded, it
/// holds one until its next item or its drop.
///
/// ```
/// use eventwire::stream::{ChannelBuilder, Refused};
///
/// let (sender, _receiver) = ChannelBuilder::bounded(1).build();
/// assert_eq!((sender.try_send(1), sender.try_send(2)), (Ok(()), Err(Refused::Full(2))));
/// ```
pub struct ChannelSender<T> {
    side: Arc<Senders<T>>,
    /// The sink's wait for a slot, and whether it has one.
    room: Wait<T, ROOM>,
    has_room: bool,
}

impl<T> ChannelSender<T> {
    pub(super) fn new(side: Arc<Senders<T>>) -> Self {
        Self {
            room: Acquire::new(side.0.queue.room.clone(), WaiterKind::Polling),
            side,
            has_room: false,
        }
    }

    /// Sends an item, in turn, once there is room. Cancel-safe: a dropped future has sent nothing.
    ///
    /// # Errors
    ///
    /// Gives the item back if the channel is closed.
    pub async fn send(&self, item: T) -> Result<(), Refused<T>> {
        cooperate().await;
        if !self.side.0.wants(&item) {
            return Ok(());
        }
        let Err(item) = self.side.0.push_at_once(item) else { return Ok(()) };
        let room = self.side.0.queue.room.acquire(WaiterKind::Reserving).await;
        self.push(item, room)
    }

    /// [`send`](Self::send), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `send`.
    pub fn send_blocking(&self, item: T) -> Result<(), Refused<T>> {
        block_on(self.send(item))
    }

    /// Sends an item if there is room now.
    ///
    /// # Errors
    ///
    /// Gives the item back if the channel is full or closed.
    pub fn try_send(&self, item: T) -> Result<(), Refused<T>> {
        if !self.side.0.wants(&item) {
            return Ok(());
        }
        let Err(item) = self.side.0.push_at_once(item) else { return Ok(()) };
        self.push(item, self.side.0.queue.room.try_acquire())
    }

    /// Closes the channel for all senders.
    pub fn close(&self) {
        self.side.0.close();
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.side.0.queue.is_closed()
    }

    fn push(&self, item: T, room: Result<(), Refusal>) -> Result<(), Refused<T>> {
        match room {
            Ok(()) => self.side.0.push(item),
            Err(Refusal::Busy) => Err(Refused::Full(item)),
            Err(Refusal::Closed) => Err(Refused::Closed(item)),
        }
    }
}

impl<T> Sink<T> for ChannelSender<T> {
    type Error = Refused<T>;

    fn poll_ready(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Result<(), Refused<T>>> {
        if !self.has_room {
            if !self.room.is_waiting() {
                ready!(poll_turn(task.waker()));
            }
            // If the channel is closed, `start_send` says so, and gives the item back.
            self.has_room = ready!(self.room.poll(task.waker())).is_ok();
        }
        Poll::Ready(Ok(()))
    }

    fn start_send(mut self: Pin<&mut Self>, item: T) -> Result<(), Refused<T>> {
        if !std::mem::take(&mut self.has_room) {
            return self.try_send(item);
        }
        if !self.side.0.wants(&item) {
            self.side.0.queue.room.release(1);
            return Ok(());
        }
        self.side.0.push(item)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Refused<T>>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Refused<T>>> {
        self.side.0.close();
        Poll::Ready(Ok(()))
    }
}

impl<T> Clone for ChannelSender<T> {
    fn clone(&self) -> Self {
        Self::new(self.side.clone())
    }
}

impl<T> Drop for ChannelSender<T> {
    fn drop(&mut self) {
        if self.has_room {
            self.side.0.queue.room.release(1);
        }
    }
}

impl<T> fmt::Debug for ChannelSender<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("ChannelSender")
    }
}
