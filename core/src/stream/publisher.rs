use std::fmt;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};

use futures::future::{Either, Select, select};
use futures::{FutureExt, Sink, Stream, StreamExt};

use super::hub::Hub;
use super::valve::Valve;
use super::{Broadcast, Refused};
use crate::executor::block_on;
use crate::future::{Listener, Promise, Shareable};
use crate::support::lock::lock;
use crate::sync::budget::{cooperate, poll_turn};

/// The writing side of a [`Broadcast`]. It is also a [`Sink`].
///
/// Clones add to the same broadcast, and dropping the last one closes it. If another thread is
/// delivering an item, a new one is left for that thread, and may still be on its way when the call
/// returns.
///
/// ```
/// let publisher = eventwire::stream::Publisher::new();
/// let mut news = publisher.broadcast().subscribe();
/// assert!(publisher.try_add("rain").is_ok());
/// publisher.close();
/// assert_eq!((news.recv_blocking(), news.recv_blocking()), (Some("rain"), None));
/// ```
pub struct Publisher<T: Clone + Send + 'static> {
    owner: Arc<Owner<T>>,
    /// What the sink is waiting for: room, or the end.
    waiting: Option<Select<Promise<()>, Promise<()>>>,
}

struct Owner<T: Clone + Send + 'static>(Arc<Hub<T>>);

impl<T: Clone + Send + 'static> Drop for Owner<T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl<T: Clone + Send + 'static> Publisher<T> {
    /// A broadcast without listeners.
    #[must_use]
    pub fn new() -> Self {
        Self { owner: Arc::new(Owner(Hub::new(Valve::new()))), waiting: None }
    }

    /// The reading side.
    #[must_use]
    pub fn broadcast(&self) -> Broadcast<T> {
        Broadcast(self.hub().clone())
    }

    /// How many would get an item that was added now: receivers, listeners, and broadcasts that are derived
    /// from this one or joined to it. Such a broadcast counts as one, however many follow it. After
    /// [`close`](Self::close) there are none.
    ///
    /// ```
    /// let publisher = eventwire::stream::Publisher::<u32>::new();
    /// let receiver = publisher.broadcast().subscribe();
    /// let _listener = publisher.broadcast().listen(|number| println!("{number}"));
    /// assert_eq!(publisher.subscriber_count(), 2);
    /// drop(receiver);
    /// assert_eq!(publisher.subscriber_count(), 1);
    /// ```
    #[must_use]
    pub fn subscriber_count(&self) -> usize {
        self.hub().subscriber_count()
    }

    /// Adds an item, once every subscriber has room. Cancel-safe: a dropped future has added nothing.
    ///
    /// # Errors
    ///
    /// Gives the item back if the broadcast is closed.
    pub async fn add(&self, item: T) -> Result<(), Refused<T>> {
        cooperate().await;
        if self.hub().obstacle().is_some() {
            self.ready().await;
        }
        self.hub().add(item).map_err(Refused::Closed)
    }

    /// [`add`](Self::add), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `add`.
    pub fn add_blocking(&self, item: T) -> Result<(), Refused<T>> {
        self.try_add(item).or_else(|refused| block_on(self.add(refused.into_inner())))
    }

    /// Adds an item if every subscriber has room now.
    ///
    /// # Errors
    ///
    /// Gives the item back if one is full, or the broadcast is closed.
    #[inline]
    pub fn try_add(&self, item: T) -> Result<(), Refused<T>> {
        if self.hub().obstacle().is_some() {
            return Err(Refused::Full(item));
        }
        self.hub().add(item).map_err(Refused::Closed)
    }

    /// Adds the items of another broadcast, in line, and makes its publishers wait for the subscribers
    /// here. Like a clone of this publisher, that keeps the broadcast open until `source` closes.
    pub fn join(&self, source: &Broadcast<T>) -> Listener {
        let (publisher, link) = (self.clone(), source.0.valve.follow(&self.hub().valve));
        self.until_closed(source.listen(move |item| {
            let _linked = &link;
            drop(publisher.hub().add(item.clone()));
        }))
    }

    /// Adds the value of `source` when it comes, and stays open until then.
    pub fn join_promise<E: Shareable>(&self, source: &Promise<T, E>) -> Listener
    where
        T: Shareable,
    {
        let publisher = self.clone();
        source.on_complete(move |outcome| {
            outcome.iter().for_each(|item| drop(publisher.hub().add(item.clone())));
        })
    }

    /// Adds the items of any stream, while the returned future is polled, until either ends.
    ///
    /// Cancel-safe, if `source` is borrowed: an item is taken only when there is room for it.
    pub fn join_stream<S: Stream<Item = T>>(
        &self,
        source: S,
    ) -> impl Future<Output = ()> + use<S, T> {
        let publisher = self.clone();
        async move {
            let (mut source, mut closed) = (pin!(source), publisher.hub().closed.promise());
            loop {
                publisher.ready().await;
                let Either::Right((Some(item), _)) = select(&mut closed, source.next()).await
                else {
                    return;
                };
                drop(publisher.hub().add(item));
                cooperate().await;
            }
        }
    }

    /// Refuses further items. Subscribers end after those that they have.
    pub fn close(&self) {
        self.hub().close();
    }

    /// Closes when `trigger` completes or fails.
    pub fn close_on<U: Shareable, E: Shareable>(&self, trigger: &Promise<U, E>) -> Listener {
        let hub = Arc::downgrade(self.hub());
        trigger.on_complete(move |_| hub.upgrade().iter().for_each(Hub::close))
    }

    /// Waits until every subscriber has room, or the broadcast has closed. Cancel-safe.
    pub async fn ready(&self) {
        self.hub().ready().await;
    }

    #[inline]
    fn hub(&self) -> &Arc<Hub<T>> {
        &self.owner.0
    }

    /// Also cancels `listener` when this broadcast closes.
    fn until_closed(&self, listener: Listener) -> Listener {
        let shared = Arc::new(Mutex::new(Some(listener)));
        let cancel = move || {
            let listener = lock(&shared).take();
            drop(listener);
        };
        let at_close = cancel.clone();
        let closing = self.hub().closed.promise().on_complete(move |_| at_close());
        closing.and(cancel)
    }
}

impl<T: Clone + Send + 'static> Sink<T> for Publisher<T> {
    type Error = Refused<T>;

    fn poll_ready(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Result<(), Refused<T>>> {
        if self.waiting.is_none() {
            ready!(poll_turn(task.waker()));
        }
        while let Some(obstacle) = self.hub().obstacle() {
            let change = select(obstacle, self.hub().closed.promise());
            ready!(self.waiting.insert(change).poll_unpin(task));
        }
        self.waiting = None;
        Poll::Ready(Ok(()))
    }

    fn start_send(self: Pin<&mut Self>, item: T) -> Result<(), Refused<T>> {
        self.hub().add(item).map_err(Refused::Closed)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Refused<T>>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Refused<T>>> {
        Publisher::close(&self);
        Poll::Ready(Ok(()))
    }
}

impl<T: Clone + Send + 'static> Clone for Publisher<T> {
    fn clone(&self) -> Self {
        Self { owner: self.owner.clone(), waiting: None }
    }
}

impl<T: Clone + Send + 'static> Default for Publisher<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Clone + Send + 'static> fmt::Debug for Publisher<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Publisher").field(&self.broadcast()).finish()
    }
}
