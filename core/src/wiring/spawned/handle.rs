//! The public face of a spawned wiring.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use super::Network;
use super::admission::Admission;
use crate::event::message::{Parcel, question_with};
use crate::event::{Answer, Askable, Event, Fireable, NoReply, gather};
use crate::executor::{Executor, block_for, block_on, turn_is_over, yield_now};
use crate::reactor::Failure;
use crate::reactor::task::is_in_task;
use crate::time::Sleep;
use crate::wiring::error::Refusal;
use crate::wiring::fields::SendFields;
use crate::wiring::layout::Destination;
use crate::wiring::routed::Planned;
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
        let network = Network::spawn(wiring, executor)?;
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
        let parcel = &mut (Some(event), W::INPUT_CLONER);
        let Err(destination) = self.network.offer(parcel) else { return Ok(()) };
        self.send(parcel, destination).await.map_err(|refusal| refusal.with(parcel))
    }

    /// [`fire`](Self::fire), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `fire`, or if a receiver that is full needs this very thread.
    #[inline]
    pub fn fire_blocking<E: Fireable>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let parcel = &mut (Some(event), W::INPUT_CLONER);
        let Err(destination) = self.network.offer(parcel) else { return Ok(()) };
        self.send_blocking(parcel, destination).map_err(|refusal| refusal.with(parcel))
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
        let parcel = &mut (Some(event), W::INPUT_CLONER);
        let Err(destination) = self.network.offer(parcel) else { return Ok(()) };
        self.try_send(parcel, destination).map_err(|refusal| refusal.with(parcel))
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
        let () = Planned::<W, E>::HAS_ONE_REPLY;
        let (parcel, answer) = &mut question_with(request, W::INPUT_CLONER);
        // The same as `request`, whose future would pass the result on once more.
        if let Err(destination) = self.network.offer(parcel) {
            self.send(parcel, destination).await.map_err(|refusal| refusal.with(parcel))?;
        }
        answer.await.map_err(|no_reply| self.unanswered(&no_reply).with(parcel))
    }

    /// [`ask`](Self::ask), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `ask`, or if the responder needs this very thread.
    pub fn ask_blocking<E: Askable>(&self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let () = Planned::<W, E>::HAS_ONE_REPLY;
        let (parcel, answer) = &mut question_with(request, W::INPUT_CLONER);
        if self.would_deadlock(parcel) {
            return Err(Refusal::Deadlock.with(parcel));
        }
        block_on(self.request(parcel, answer)).map_err(|refusal| refusal.with(parcel))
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
        let () = Planned::<W, E>::HAS_ONE_REPLY;
        let ((parcel, answer), clock) =
            (&mut question_with(request, W::INPUT_CLONER), self.network.control.host.clock());
        let limited = Sleep::new(clock.after(limit), clock).limit(self.request(parcel, answer));
        limited.await.unwrap_or(Err(Refusal::TimedOut)).map_err(|refusal| refusal.with(parcel))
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
        let () = Planned::<W, E>::HAS_ONE_REPLY;
        let (parcel, answer) = &mut question_with(request, W::INPUT_CLONER);
        let limited = block_for(limit, self.request(parcel, answer));
        limited.unwrap_or(Err(Refusal::TimedOut)).map_err(|refusal| refusal.with(parcel))
    }

    /// Sends a request to every shard, and waits for their replies, which are in the order of the shards.
    ///
    /// Its handler is marked `#[on(every_shard)]`. A responder that has no shards gives a list of one. The
    /// future may be dropped as that of [`ask`](Self::ask) may.
    ///
    /// # Errors
    ///
    /// As for `ask`, as soon as that is so of one shard.
    pub async fn ask_all<E: Askable>(&self, request: E) -> Result<Vec<E::Reply>, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let () = Planned::<W, E>::REACHES_ALL;
        let (parcel, answer) = &mut gather::question(request, W::INPUT_CLONER);
        self.request(parcel, answer).await.map_err(|refusal| refusal.with(parcel))
    }

    /// [`ask_all`](Self::ask_all), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `ask_all`, or if a shard needs this very thread.
    pub fn ask_all_blocking<E: Askable>(
        &self,
        request: E,
    ) -> Result<Vec<E::Reply>, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let () = Planned::<W, E>::REACHES_ALL;
        let (parcel, answer) = &mut gather::question(request, W::INPUT_CLONER);
        if self.would_deadlock(parcel) {
            return Err(Refusal::Deadlock.with(parcel));
        }
        block_on(self.request(parcel, answer)).map_err(|refusal| refusal.with(parcel))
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

    /// Whether it refuses inputs.
    pub(crate) fn is_closing(&self) -> bool {
        self.network.control.senders.is_closing()
    }

    /// Sends an input that `offer` has given back, waiting for room.
    async fn send(
        &self,
        parcel: &mut impl Parcel,
        destination: Destination,
    ) -> Result<(), Refusal> {
        let mut admission = Admission::new(&self.network.control, destination);
        poll_fn(|task| admission.poll(Some(task.waker()))).await?;
        self.network.commit(parcel, &mut admission)
    }

    fn send_blocking(
        &self,
        parcel: &mut impl Parcel,
        destination: Destination,
    ) -> Result<(), Refusal> {
        let (control, mut admission) =
            (&self.network.control, Admission::new(&self.network.control, destination));
        block_on(poll_fn(|task| match admission.poll(Some(task.waker())) {
            Poll::Pending
                if admission.awaited_node().is_some_and(|node| control.needs_this_thread(node)) =>
            {
                Poll::Ready(Err(Refusal::Deadlock))
            }
            poll => poll,
        }))?;
        self.network.commit(parcel, &mut admission)
    }

    fn try_send(&self, parcel: &mut impl Parcel, destination: Destination) -> Result<(), Refusal> {
        let mut admission = Admission::new(&self.network.control, destination);
        if let Poll::Ready(refused @ Err(_)) = admission.poll(None) {
            return refused;
        }
        self.network.commit(parcel, &mut admission)
    }

    async fn request<T>(
        &self,
        parcel: &mut impl Parcel,
        answer: &mut Answer<T>,
    ) -> Result<T, Refusal> {
        if let Err(destination) = self.network.offer(parcel) {
            self.send(parcel, destination).await?;
        }
        answer.await.map_err(|no_reply| self.unanswered(&no_reply))
    }

    fn unanswered(&self, no_reply: &NoReply) -> Refusal {
        Refusal::unanswered(no_reply, self.network.control.monitor.failure())
    }

    /// Whether the responder of a request cannot run while this thread blocks.
    fn would_deadlock(&self, parcel: &mut impl Parcel) -> bool {
        let control = &self.network.control;
        (is_in_task() || control.host.needs_this_thread())
            && !control.senders.is_closing()
            && control
                .layout
                .nodes(self.network.locate(parcel))
                .any(|node| control.needs_this_thread(&control.nodes[node]))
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
