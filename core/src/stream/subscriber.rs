use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use futures::stream::{FusedStream, Stream, StreamExt};

use super::Overflow;
use super::elastic::ElasticQueue;
use super::hub::Hub;
use super::queues::Queue;
use crate::executor::{block_on, pause};
use crate::sync::budget::{Budget, ITEMS_PER_TURN};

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
pub struct BroadcastReceiver<T> {
    hub: Arc<Hub<T>>,
    id: u64,
    batch: ElasticQueue<T>,
    /// At this length of the batch, the room of the items that have been read is given back.
    next_report: usize,
    /// It has had several items since it last found none.
    is_in_flow: bool,
    /// Its last batch was a small one from another thread, whose lock it should not take again at once.
    is_chasing: bool,
    ended: bool,
    budget: Budget,
}

impl<T> BroadcastReceiver<T> {
    pub(super) fn new(hub: Arc<Hub<T>>, capacity: usize, overflow: Overflow) -> Self {
        let mut state = hub.state.lock();
        state.last_id += 1;
        let (id, items, capacity) = (state.last_id, ElasticQueue::new(), capacity.max(1));
        state.queues.push(Queue {
            id,
            items,
            in_hand: 0,
            capacity,
            overflow,
            dropped: 0,
            sleeper: None,
            hold: None,
        });
        drop(state);
        Self {
            hub,
            id,
            batch: ElasticQueue::new(),
            next_report: 0,
            is_in_flow: false,
            is_chasing: false,
            ended: false,
            budget: Budget::new(),
        }
    }

    /// The next item. `None` means that the broadcast has closed. Cancel-safe.
    pub async fn recv(&mut self) -> Option<T> {
        self.next().await
    }

    /// Whether a read has found that no item will ever come again.
    #[must_use]
    pub const fn has_ended(&self) -> bool {
        self.ended
    }

    /// The next item, if there is one now. After `None`, see [`has_ended`](Self::has_ended).
    #[inline]
    pub fn try_recv(&mut self) -> Option<T> {
        self.pop().or_else(|| self.refill(None))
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

    #[inline]
    fn pop(&mut self) -> Option<T> {
        if self.batch.len() > self.next_report { self.batch.pop_front_untrimmed() } else { None }
    }

    /// Takes an item under the lock, with a new batch if need be, and gives room back.
    #[inline(never)]
    fn refill(&mut self, waker: Option<&Waker>) -> Option<T> {
        self.batch.trim();
        // Cloned before the lock; whichever waker is left here is dropped after it.
        let mut waker = waker.cloned();
        let mut state = self.hub.state.lock();
        let (place, ended) = (self.place(&state.queues), state.ended);
        let is_afar = state.is_fed_from_afar();
        let queue = &mut state.queues[place];
        // An item in the batch could no longer be dropped for a newer one.
        if self.batch.is_empty() && queue.overflow == Overflow::Wait {
            std::mem::swap(&mut self.batch, &mut queue.items);
            self.is_chasing = is_afar && (2..queue.capacity / 8).contains(&self.batch.len());
        }
        let item = self.batch.pop_front().or_else(|| queue.items.pop_front());
        if item.is_none() {
            self.ended = ended;
            std::mem::swap(&mut queue.sleeper, &mut waker);
        }
        queue.in_hand = self.batch.len();
        let run = self.batch.len().min(queue.capacity / 4).min(ITEMS_PER_TURN);
        self.next_report = self.batch.len() - run;
        self.budget.spend(1 + run);
        let hold = if queue.is_full() { None } else { queue.hold.take() };
        drop((state, hold));
        item
    }

    #[inline(never)]
    fn poll_batch(&mut self, waker: &Waker) -> Poll<Option<T>> {
        ready!(self.budget.poll(waker));
        // One that has just caught up gives way once before it sleeps. That spares a busy publisher
        // waking it, and lets a batch gather.
        let may_sleep = !std::mem::take(&mut self.is_in_flow);
        if self.is_chasing && self.batch.is_empty() {
            pause();
        }
        let item = self.refill(may_sleep.then_some(waker));
        if item.is_some() || self.ended {
            self.is_in_flow = !may_sleep || !self.batch.is_empty();
            return Poll::Ready(item);
        }
        if !may_sleep {
            waker.wake_by_ref();
        }
        self.budget.reset();
        Poll::Pending
    }
}

/// Items are moved in and out, never pinned.
impl<T> Unpin for BroadcastReceiver<T> {}

impl<T> Stream for BroadcastReceiver<T> {
    type Item = T;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<T>> {
        self.pop().map_or_else(|| self.poll_batch(task.waker()), |item| Poll::Ready(Some(item)))
    }
}

impl<T> FusedStream for BroadcastReceiver<T> {
    fn is_terminated(&self) -> bool {
        self.ended
    }
}

impl<T> Drop for BroadcastReceiver<T> {
    fn drop(&mut self) {
        let mut state = self.hub.state.lock();
        let place = self.place(&state.queues);
        let queue = state.queues.remove(place);
        drop((state, queue));
    }
}

impl<T> fmt::Debug for BroadcastReceiver<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("BroadcastReceiver")
            .field("dropped", &self.dropped())
            .finish_non_exhaustive()
    }
}
