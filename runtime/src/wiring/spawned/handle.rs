//! The public face of a spawned wiring.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use super::Network;
use super::admission::Admission;
use crate::event::message::{Parcel, Question};
use crate::event::{Askable, Event, Fireable, reply};
use crate::executor::{Executor, block_for, block_on, turn_is_over, yield_now};
use crate::reactor::Failure;
use crate::time::timeout;
use crate::wiring::fields::SendFields;
use crate::wiring::layout::Destination;
use crate::wiring::{
    DeliveryError, HasInput, HasOutput, Monitor, SubscribeError, Subscription, Wiring,
};

/// A wiring that runs on an executor, from [`Wiring::spawn`].
///
/// Clone it for each task or thread that sends. Dropping the last clone shuts the wiring down in
/// the background. The `_blocking` methods are for plain threads: on an async executor's thread
/// they would hold up its tasks, perhaps the very reactors that they wait for.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().spawn(Threads::new())?;
/// let sender = app.clone();
/// std::thread::spawn(move || sender.fire_blocking(Add(2))).join().unwrap()?;
///
/// futures::executor::block_on(async {
///     app.fire(Add(3)).await?;
///     assert_eq!(app.ask(Total).await?, 5);
///     assert_eq!(app.shutdown().await?.counter.total, 5);
///     Ok(())
/// })
/// # }
/// ```
pub struct Handle<W: Wiring> {
    pub(super) network: Arc<Network<W>>,
    owner: Arc<Owner<W>>,
}

/// Shared by the handles alone, while the tasks share the network too.
struct Owner<W: Wiring>(Arc<Network<W>>);

impl<W: Wiring> Drop for Owner<W> {
    fn drop(&mut self) {
        self.0.control.outputs.discard_backlogs();
        self.0.control.begin_shutdown();
    }
}

impl<W: Wiring> Handle<W> {
    pub(crate) fn start(wiring: W, executor: &dyn Executor) -> Result<Self, Failure>
    where
        W::Fields: SendFields,
    {
        let network = Network::start(wiring, executor)?;
        Ok(Self { owner: Arc::new(Owner(network.clone())), network })
    }

    /// Sends an input, waiting until all its receivers have room. Senders are served in turn.
    ///
    /// Cancel-safe: if the future is dropped before it completes, no receiver gets the event. Like
    /// tokio's channels, it yields now and then even when there is room.
    ///
    /// # Errors
    ///
    /// Gives the event back if the wiring is shutting down or has failed, or a full mailbox refuses.
    pub async fn fire<E: Fireable>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        if turn_is_over() {
            yield_now().await;
        }
        let Err((parcel, destination)) = self.network.offer((event, W::INPUT_CLONER)) else {
            return Ok(());
        };
        let admission = self.admit(destination).await;
        self.network.commit(parcel, admission)
    }

    /// [`fire`](Self::fire), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `fire`.
    #[inline]
    pub fn fire_blocking<E: Fireable>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let offered = self.network.offer((event, W::INPUT_CLONER));
        offered.or_else(|(parcel, destination)| {
            self.network.commit(parcel, block_on(self.admit(destination)))
        })
    }

    /// Sends an input if all its receivers have room now.
    ///
    /// # Errors
    ///
    /// Gives the event back if a receiver is full, or the wiring is shutting down or has failed.
    #[inline]
    pub fn try_fire<E: Fireable>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let offered = self.network.offer((event, W::INPUT_CLONER));
        offered.or_else(|(parcel, destination)| self.try_send(parcel, destination))
    }

    /// Sends a request, and waits for its reply. The responder first handles all that this sender
    /// has fired to it.
    ///
    /// If the future is dropped, the request is either handled and its reply discarded, or not
    /// sent at all.
    ///
    /// # Errors
    ///
    /// Gives the request back if the wiring is shutting down or has failed. Fails without it if the
    /// request was accepted but will never be answered.
    pub async fn ask<E: Askable>(&self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let (responder, answer) = reply::channel();
        if let Err((parcel, destination)) = self.network.offer(Question::new(request, responder)) {
            let admission = self.admit(destination).await;
            self.network.commit(parcel, admission)?;
        }
        answer.await.map_err(|no_reply| {
            DeliveryError::unanswered(&no_reply, self.network.control.monitor.failure())
        })
    }

    /// [`ask`](Self::ask), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `ask`.
    pub fn ask_blocking<E: Askable>(&self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        block_on(self.ask(request))
    }

    /// [`ask`](Self::ask) that gives up after `limit`, which includes any wait for room.
    ///
    /// # Errors
    ///
    /// As for `ask`, or if the time is up.
    pub async fn ask_timeout<E: Askable>(
        &self,
        request: E,
        limit: Duration,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        timeout(limit, self.ask(request)).await.map_err(DeliveryError::timed_out)?
    }

    /// [`ask_timeout`](Self::ask_timeout), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `ask_timeout`.
    pub fn ask_timeout_blocking<E: Askable>(
        &self,
        request: E,
        limit: Duration,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        block_for(limit, self.ask(request)).map_err(DeliveryError::timed_out)?
    }

    /// Starts to receive an output.
    ///
    /// The first subscriber also gets what was emitted before, unless that was more than the
    /// wiring's `capacity`. An output without a subscriber holds nothing up; its events are counted
    /// by the [`Monitor`].
    ///
    /// # Errors
    ///
    /// If `E` is not `Clone` and has a subscriber already.
    pub fn subscribe<E: Event>(&self) -> Result<Subscription<E>, SubscribeError>
    where
        W: HasOutput<E>,
    {
        self.network.control.outputs.subscribe::<W, E>()
    }

    /// A view of the wiring's failure and lost events.
    #[must_use]
    pub fn monitor(&self) -> Monitor {
        self.network.control.monitor.clone()
    }

    /// Waits for a slot with every receiver, unless one refuses.
    async fn admit(&self, destination: Destination) -> Option<Admission<'_>> {
        let mut admission = Admission::new(&self.network.control, destination);
        poll_fn(|task| admission.poll(Some(task.waker()))).await.then_some(admission)
    }

    fn try_send<P: Parcel>(
        &self,
        parcel: P,
        destination: Destination,
    ) -> Result<(), DeliveryError<P::Event>> {
        let mut admission = Admission::new(&self.network.control, destination);
        let has_room = admission.poll(None) == Poll::Ready(true);
        self.network.commit(parcel, has_room.then_some(admission))
    }
}

impl<W: Wiring> Clone for Handle<W> {
    fn clone(&self) -> Self {
        Self { network: self.network.clone(), owner: self.owner.clone() }
    }
}

impl<W: Wiring> fmt::Debug for Handle<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Handle<{}>", W::GRAPH.declaration.name)
    }
}
