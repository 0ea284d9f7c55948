use std::collections::VecDeque;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use futures::stream::{FusedStream, Stream, StreamExt};

use super::Overflow;
use super::hub::Hub;
use super::queues::Queue;
use crate::executor::{block_on, turn_is_over};

/// The items of a [`Broadcast`](super::Broadcast) from the time of subscribing, as a [`Stream`].
///
/// It ends once the broadcast has closed and its last item has been read. Reading is cancel-safe, and
/// dropping it unsubscribes.
///
/// ```
/// use eventwire::stream::Publisher;
///
/// let publisher = Publisher::new();
/// let mut lines = publisher.broadcast().subscribe();
/// std::thread::spawn(move || publisher.add_blocking("hello"));
/// assert_eq!((lines.recv_blocking(), lines.recv_blocking()), (Some("hello"), None));
/// ```
pub struct Subscriber<T> {
    hub: Arc<Hub<T>>,
    id: u64,
    /// Taken from the queue, up to a quarter of its capacity at a time.
    batch: VecDeque<T>,
    ended: bool,
}

impl<T> Subscriber<T> {
    pub(super) fn new(hub: Arc<Hub<T>>, capacity: usize, overflow: Overflow) -> Self {
        let mut state = hub.state.lock();
        state.last_id += 1;
        let (id, items, capacity) = (state.last_id, VecDeque::new(), capacity.max(1));
        state.queues.push(Queue {
            id,
            items,
            capacity,
            overflow,
            dropped: 0,
            sleeper: None,
            hold: None,
        });
        drop(state);
        Self { hub, id, batch: VecDeque::new(), ended: false }
    }

    /// The next item, if there is one now.
    #[inline]
    pub fn try_recv(&mut self) -> Option<T> {
        self.batch.pop_front().or_else(|| self.refill(None))
    }

    /// Blocks this thread until the next item. `None` means that the broadcast has closed.
    pub fn recv_blocking(&mut self) -> Option<T> {
        self.try_recv().or_else(|| block_on(self.next()))
    }

    /// How many items its [`Overflow`] policy has dropped.
    #[must_use]
    pub fn dropped(&self) -> u64 {
        let state = self.hub.state.lock();
        state.queues[self.place(&state.queues)].dropped
    }

    fn place(&self, queues: &[Queue<T>]) -> usize {
        queues.partition_point(|queue| queue.id < self.id)
    }

    fn refill(&mut self, waker: Option<&Waker>) -> Option<T> {
        // Cloned before the lock; whichever waker is left here is dropped after it.
        let mut waker = waker.cloned();
        let mut state = self.hub.state.lock();
        let (place, ended) = (self.place(&state.queues), state.ended);
        let queue = &mut state.queues[place];
        // An item in the batch could no longer be dropped for a newer one.
        let most = if queue.overflow == Overflow::Wait { (queue.capacity / 4).max(1) } else { 1 };
        if queue.items.len() <= most {
            std::mem::swap(&mut self.batch, &mut queue.items);
        } else {
            self.batch.extend(queue.items.drain(..most));
        }
        if self.batch.is_empty() {
            self.ended = ended;
            std::mem::swap(&mut queue.sleeper, &mut waker);
        }
        let hold = queue.hold.take_if(|_| queue.items.len() < queue.capacity);
        drop((state, hold));
        self.batch.pop_front()
    }
}

/// Items are moved in and out, never pinned.
impl<T> Unpin for Subscriber<T> {}

impl<T> Stream for Subscriber<T> {
    type Item = T;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<T>> {
        if let Some(item) = self.batch.pop_front() {
            return Poll::Ready(Some(item));
        }
        if turn_is_over() {
            task.waker().wake_by_ref();
            return Poll::Pending;
        }
        match self.refill(Some(task.waker())) {
            None if !self.ended => Poll::Pending,
            item => Poll::Ready(item),
        }
    }
}

impl<T> FusedStream for Subscriber<T> {
    fn is_terminated(&self) -> bool {
        self.ended
    }
}

impl<T> Drop for Subscriber<T> {
    fn drop(&mut self) {
        let mut state = self.hub.state.lock();
        let place = self.place(&state.queues);
        let queue = state.queues.remove(place);
        drop((state, queue));
    }
}

impl<T> fmt::Debug for Subscriber<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Subscriber")
            .field("dropped", &self.dropped())
            .finish_non_exhaustive()
    }
}
