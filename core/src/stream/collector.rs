use std::collections::BTreeMap;
use std::fmt;
use std::pin::pin;
use std::sync::{Arc, Mutex, Weak};

use futures::{Stream, StreamExt};

use super::hub::Barrier;
use super::{Broadcast, ChannelBuilder, ChannelReceiver, ChannelSender, Observable};
use crate::future::{Listener, Promise, PromiseError, Shareable, WaitGroup};
use crate::support::lock::lock;
use crate::sync::CancelToken;
use crate::sync::budget::cooperate;

/// An unbounded FIFO queue that many sources feed. Dropping it stops it.
///
/// ```
/// use eventwire::future::Promise;
/// use eventwire::stream::{Collector, Observable};
///
/// let (collector, level) = (Collector::<u32>::new(), Observable::new(1_u8));
/// collector.add_observable(&level);
/// collector.add_promise(&Promise::<u32>::ready(7));
/// level.set(2);
/// assert_eq!((collector.len(), collector.peek(), collector.try_take()), (2, Some(7), Some(7)));
/// ```
pub struct Collector<T> {
    sender: ChannelSender<T>,
    receiver: ChannelReceiver<T>,
    sources: Arc<Sources>,
    stopped: CancelToken,
}

/// The sources that may still give items, each with what orders those items if it is a broadcast.
type Sources = Mutex<(u64, BTreeMap<u64, (Option<Listener>, Option<Arc<dyn Barrier>>)>)>;

/// Feeds the collector for one source. Dropping it strikes that source off.
struct Feed<T> {
    sender: ChannelSender<T>,
    sources: Weak<Sources>,
    id: u64,
}

impl<T> Feed<T> {
    fn add(&self, item: impl Into<T>) {
        // Only a collector that has stopped refuses.
        drop(self.sender.try_send(item.into()));
    }
}

impl<T> Drop for Feed<T> {
    fn drop(&mut self) {
        let source = self.sources.upgrade().and_then(|sources| lock(&sources).1.remove(&self.id));
        source.and_then(|(listener, _)| listener).into_iter().for_each(Listener::detach);
    }
}

impl<T: Send + 'static> Collector<T> {
    /// A collector without sources.
    #[must_use]
    pub fn new() -> Self {
        let (sender, receiver) = ChannelBuilder::unbounded().build();
        Self { sender, receiver, sources: Arc::default(), stopped: CancelToken::new() }
    }

    /// A way to add items directly.
    #[must_use]
    pub fn sender(&self) -> ChannelSender<T> {
        self.sender.clone()
    }

    /// Collects the later items of `source`.
    pub fn add_broadcast<U: Into<T> + Clone + Send + 'static>(&self, source: &Broadcast<U>) {
        self.attach(Some(source.root()), |feed| source.listen(move |item| feed.add(item.clone())));
    }

    /// Collects the later values of `source`.
    pub fn add_observable<U: Into<T> + Shareable>(&self, source: &Observable<U>) {
        self.add_broadcast(&source.changes());
    }

    /// Collects the value of `source`, if it gets one.
    pub fn add_promise<U: Into<T> + Shareable, E: Shareable>(&self, source: &Promise<U, E>) {
        self.attach(None, |feed| {
            source.on_complete(move |outcome| {
                outcome.iter().for_each(|value| feed.add(value.clone()));
            })
        });
    }

    /// Collects what `convert` makes of the error of `source`, if it fails.
    pub fn add_error<U: Shareable, E: Shareable>(
        &self,
        source: &Promise<U, E>,
        convert: impl FnOnce(PromiseError<E>) -> T + Send + 'static,
    ) {
        self.attach(None, |feed| {
            source.on_complete(move |outcome| {
                if let Err(error) = outcome {
                    feed.add(convert(error.clone()));
                }
            })
        });
    }

    /// Collects the items of any stream, while the returned future is polled, until either ends.
    /// Cancel-safe.
    pub fn add_stream<S: Stream<Item: Into<T>>>(
        &self,
        source: S,
    ) -> impl Future<Output = ()> + use<S, T> {
        let (sender, stopped) = (self.sender(), self.stopped.clone());
        async move {
            let mut source = pin!(source);
            while let Ok(Some(item)) = stopped.run(source.next()).await {
                drop(sender.try_send(item.into()));
                cooperate().await;
            }
        }
    }

    /// Completes when every item that its broadcasts and observables had taken before this call is in.
    #[must_use]
    pub fn caught_up(&self) -> Promise<()> {
        let roots: Vec<_> =
            lock(&self.sources).1.values().filter_map(|(_, root)| root.clone()).collect();
        let group = WaitGroup::new();
        roots.into_iter().for_each(|root| group.add(&root.barrier()));
        group.idle()
    }

    /// The oldest item, or `None` once the collector has stopped and is empty. Cancel-safe.
    pub async fn take(&self) -> Option<T> {
        self.receiver.recv().await
    }

    /// [`take`](Self::take), blocking this thread while it waits.
    #[must_use]
    pub fn take_blocking(&self) -> Option<T> {
        self.receiver.recv_blocking()
    }

    /// The oldest item, if there is one now.
    #[must_use]
    pub fn try_take(&self) -> Option<T> {
        self.receiver.try_recv()
    }

    /// The items as a [`Stream`].
    #[must_use]
    pub fn receiver(&self) -> ChannelReceiver<T> {
        self.receiver.clone()
    }

    /// A copy of the oldest item, which stays.
    #[must_use]
    pub fn peek(&self) -> Option<T>
    where
        T: Clone,
    {
        self.receiver.peek()
    }

    /// How many items it holds.
    #[must_use]
    pub fn len(&self) -> usize {
        self.receiver.len()
    }

    /// Whether it holds none.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.receiver.is_empty()
    }

    fn attach(&self, root: Option<Arc<dyn Barrier>>, listen: impl FnOnce(Feed<T>) -> Listener) {
        let id = {
            let (last_id, sources) = &mut *lock(&self.sources);
            *last_id += 1;
            sources.insert(*last_id, (None, root));
            *last_id
        };
        let mut listener = Some(listen(Feed {
            sender: self.sender(),
            sources: Arc::downgrade(&self.sources),
            id,
        }));
        if let Some(source) =
            lock(&self.sources).1.get_mut(&id).filter(|_| !self.stopped.is_cancelled())
        {
            source.0 = listener.take();
        }
    }
}

impl<T> Collector<T> {
    /// Detaches it from its sources. The items that it holds can still be taken.
    pub fn close(&self) {
        self.stopped.cancel();
        self.sender.close();
        let sources = std::mem::take(&mut lock(&self.sources).1);
        drop(sources);
    }
}

impl<T> Drop for Collector<T> {
    fn drop(&mut self) {
        self.close();
    }
}

impl<T: Send + 'static> Default for Collector<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Collector<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Collector")
            .field("len", &self.receiver.len())
            .finish_non_exhaustive()
    }
}
