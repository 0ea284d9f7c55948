use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::time::Duration;
use std::{fmt, mem};

use super::link::Shared;
use crate::event::message::{Cloner, Message, question};
use crate::event::{Answer, Askable, Event, Fireable};
use crate::executor::{block_for, block_on, poll_room, turn_is_over, yield_now};
use crate::future::Promise;
use crate::reactor::lists::Handles;
use crate::reactor::mailbox::{Gate, Mailbox, Ticket, Wanted};
use crate::reactor::trace::Envelope;
use crate::reactor::{Failure, Reactor, ReactorStats};
use crate::time::Sleep;
use crate::wiring::error::{Full, Refusal};
use crate::wiring::{DeliveryError, ShutdownError};

/// The way to send to an actor.
///
/// Its methods behave as those of a wiring's [`Handle`](crate::wiring::Handle) do. Dropping the last
/// clone stops the actor, after the events that it has accepted.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let actor = eventwire::actor::Actor::new().outputs_with(drop);
/// let address = actor.spawn_blocking(Threads::new(), counter::Counter::default())?;
/// address.clone().fire_blocking(Add(2))?;
/// assert_eq!(address.ask_blocking(Total)?, 2);
/// # Ok(()) }
/// ```
pub struct Address<R: Reactor>(
    pub(super) Arc<Shared<R>>,
    /// The same as in `Shared`, whose cache lines the actor writes for each event.
    Arc<Mailbox<Envelope<R::Input>>>,
);

/// An [`Address`] that does not keep its actor running.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let actor = eventwire::actor::Actor::new().outputs_with(drop);
/// let counter = actor.spawn_blocking(Threads::new(), counter::Counter::default())?;
/// let weak = counter.downgrade();
/// drop(counter);
/// assert!(weak.upgrade().is_none());
/// # Ok(()) }
/// ```
pub struct WeakAddress<R: Reactor>(std::sync::Weak<Shared<R>>);

/// A slot that has been asked for. Dropping it gives the slot back.
struct Reservation<'a>(&'a dyn Gate, Ticket);

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.0.cancel(self.1);
    }
}

impl<R: Reactor> Address<R> {
    const FULL: Refusal = Refusal::Full(Full::Actor(R::SPEC.name));

    /// The caller has counted it among the owners.
    pub(super) fn new(shared: Arc<Shared<R>>) -> Self {
        let mailbox = shared.mailbox.clone();
        Self(shared, mailbox)
    }

    /// Sends an event, waiting for room. Cancel-safe: a dropped future has sent nothing.
    ///
    /// # Errors
    ///
    /// Gives the event back if the actor is stopping or has failed, or its full mailbox refuses.
    pub async fn fire<E: Fireable, Position>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        if turn_is_over() {
            yield_now().await;
        }
        let parcel: &mut (_, Cloner<E>) = &mut (Some(event), None);
        if self.offer::<E>(&mut parcel.0) {
            return Ok(());
        }
        self.send::<E>(&mut parcel.0).await.map_err(|refusal| refusal.with(parcel))
    }

    /// [`fire`](Self::fire), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `fire`, or if the actor is full and needs this very thread.
    pub fn fire_blocking<E: Fireable, Position>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        let parcel: &mut (_, Cloner<E>) = &mut (Some(event), None);
        if self.offer::<E>(&mut parcel.0) {
            return Ok(());
        }
        let sent = if self.0.needs_this_thread() && !self.1.refuses() {
            self.try_send::<E>(&mut parcel.0, Refusal::Deadlock)
        } else {
            block_on(self.send::<E>(&mut parcel.0))
        };
        sent.map_err(|refusal| refusal.with(parcel))
    }

    /// Sends an event if there is room now.
    ///
    /// # Errors
    ///
    /// As for [`fire`](Self::fire), or if the mailbox is full.
    pub fn try_fire<E: Fireable, Position>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        let parcel: &mut (_, Cloner<E>) = &mut (Some(event), None);
        if self.offer::<E>(&mut parcel.0) {
            return Ok(());
        }
        self.try_send::<E>(&mut parcel.0, Self::FULL).map_err(|refusal| refusal.with(parcel))
    }

    /// Sends a request, and waits for its reply. If the future is dropped, the request is either
    /// handled and its reply discarded, or not sent at all.
    ///
    /// # Errors
    ///
    /// As for [`fire`](Self::fire), or if the request was accepted but will never be answered.
    pub async fn ask<E: Askable, Position>(&self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        let (parcel, answer) = &mut question(request);
        // The same as `request`, whose future would pass the result on once more.
        if !self.offer::<E>(parcel) {
            self.send::<E>(parcel).await.map_err(|refusal| refusal.with(parcel))?;
        }
        answer
            .await
            .map_err(|no_reply| Refusal::unanswered(&no_reply, self.0.fatal_failure()).with(parcel))
    }

    /// [`ask`](Self::ask), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `ask`, or if the actor needs this very thread.
    pub fn ask_blocking<E: Askable, Position>(
        &self,
        request: E,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        let (parcel, answer) = &mut question(request);
        if self.0.needs_this_thread() && !self.0.is_stopping.load(Acquire) {
            return Err(Refusal::Deadlock.with(parcel));
        }
        block_on(self.request::<E>(parcel, answer)).map_err(|refusal| refusal.with(parcel))
    }

    /// [`ask`](Self::ask) that gives up after `limit`.
    ///
    /// # Errors
    ///
    /// As for `ask`, or if the time is up.
    pub async fn ask_timeout<E: Askable, Position>(
        &self,
        request: E,
        limit: Duration,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        let ((parcel, answer), clock) = (&mut question(request), self.0.host.clock());
        let limited =
            Sleep::new(clock.after(limit), clock).limit(self.request::<E>(parcel, answer));
        limited.await.unwrap_or(Err(Refusal::TimedOut)).map_err(|refusal| refusal.with(parcel))
    }

    /// [`ask_timeout`](Self::ask_timeout), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `ask_timeout`.
    pub fn ask_timeout_blocking<E: Askable, Position>(
        &self,
        request: E,
        limit: Duration,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        let (parcel, answer) = &mut question(request);
        let limited = block_for(limit, self.request::<E>(parcel, answer));
        limited.unwrap_or(Err(Refusal::TimedOut)).map_err(|refusal| refusal.with(parcel))
    }

    /// Refuses further events. The actor handles those that it has, runs its stop hook, and ends.
    pub fn stop(&self) {
        self.0.stop();
    }

    /// Completes when the actor has ended, or fails with what ended it.
    #[must_use]
    pub fn ended(&self) -> Promise<(), Failure> {
        self.0.with_exit(|exit| match (exit.has_ended, exit.fatal_failure()) {
            (true, None) => Promise::ready(()),
            (true, Some(failure)) => Promise::failed(failure),
            (false, _) => exit.watchers.get_or_insert_with(|| Promise::pending().0).promise(),
        })
    }

    /// [Stops](Self::stop) the actor at once, and returns a future of its state. Cancel-safe.
    ///
    /// # Errors
    ///
    /// If it has failed, or its state has been taken, discarded or has stayed on a thread of its own.
    pub fn shutdown(&self) -> impl Future<Output = Result<R, ShutdownError<R>>> + use<R> {
        self.stop();
        let (ended, shared) = (self.ended(), self.0.clone());
        async move {
            let failure = ended.await.err().and_then(crate::future::PromiseError::into_error);
            let state =
                shared.with_exit(|exit| exit.state.take()).and_then(|state| state.downcast().ok());
            let result = ShutdownError::check(
                state.map(|state| *state),
                failure,
                shared.counts.unhandled.get(),
            );
            result.map_err(|mut error| {
                error.is_discarded = shared.discards_state;
                error
            })
        }
    }

    /// [`shutdown`](Self::shutdown), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `shutdown`, or if the actor needs this very thread. It then stops by itself.
    pub fn shutdown_blocking(&self) -> Result<R, ShutdownError<R>> {
        let shutdown = self.shutdown();
        if self.0.needs_this_thread() && !self.0.with_exit(|exit| exit.has_ended) {
            return Err(ShutdownError::deadlock(R::SPEC.name));
        }
        block_on(shutdown)
    }

    /// Lets the actor run without any address, until it stops itself.
    pub fn detach(self) {
        self.add_owner();
    }

    /// An address that does not keep the actor running.
    #[must_use]
    pub fn downgrade(&self) -> WeakAddress<R> {
        WeakAddress(Arc::downgrade(&self.0))
    }

    /// What it has done so far.
    #[must_use]
    pub fn stats(&self) -> ReactorStats {
        self.0.counts.stats(R::SPEC.name, |taken| self.1.len(taken))
    }

    /// Its latest failure, even if it went on after that.
    #[must_use]
    pub fn last_failure(&self) -> Option<Failure> {
        self.0.exit.lock().as_ref()?.last_failure.clone()
    }

    /// An actor with over two billion addresses keeps running until it is stopped.
    fn add_owner(&self) {
        if self.0.owners.fetch_add(1, Relaxed) > u32::MAX / 2 {
            self.0.owners.store(u32::MAX / 4 * 3, Relaxed);
        }
    }

    #[inline]
    fn mailbox<E: Event>(&self) -> &Mailbox<Envelope<R::Input>> {
        Envelope::mailbox_for::<R, E>(&self.1)
    }

    #[inline]
    fn offer<E: Event>(&self, message: &mut Option<Message<E>>) -> bool {
        self.mailbox::<E>().offer(Envelope::wrapper::<R, E>(message))
    }

    /// Sends an event that `offer` has given back, waiting for room.
    async fn send<E: Event>(&self, message: &mut Option<Message<E>>) -> Result<(), Refusal> {
        let gate = self.mailbox::<E>();
        if gate.refuses() {
            return self.try_send::<E>(message, Self::FULL);
        }
        let reservation = Reservation(gate, gate.join(Wanted::Slot));
        poll_fn(|task| poll_room(task.waker(), |waker| gate.poll_turn(reservation.1, waker))).await;
        // The slot is filled now, or has been taken back by a stop.
        mem::forget(reservation);
        self.commit::<E>(message)
    }

    fn try_send<E: Event>(
        &self,
        message: &mut Option<Message<E>>,
        if_full: Refusal,
    ) -> Result<(), Refusal> {
        if self.mailbox::<E>().try_reserve(false) {
            self.commit::<E>(message)
        } else {
            Err(if_full)
        }
    }

    fn commit<E: Event>(&self, message: &mut Option<Message<E>>) -> Result<(), Refusal> {
        let mut lost = None;
        match self
            .mailbox::<E>()
            .commit_if_open(&mut lost, || Envelope::wrap::<R, E>(message, false))
        {
            None => return Err(Refusal::Closed(self.0.fatal_failure())),
            Some(Err(_)) => self.0.counts.dropped.add(1),
            Some(Ok(())) => {}
        }
        Ok(())
    }

    async fn request<E: Askable>(
        &self,
        message: &mut Option<Message<E>>,
        answer: &mut Answer<E::Reply>,
    ) -> Result<E::Reply, Refusal> {
        if !self.offer::<E>(message) {
            self.send::<E>(message).await?;
        }
        answer.await.map_err(|no_reply| Refusal::unanswered(&no_reply, self.0.fatal_failure()))
    }
}

impl<R: Reactor> Clone for Address<R> {
    fn clone(&self) -> Self {
        self.add_owner();
        Self::new(self.0.clone())
    }
}

impl<R: Reactor> Drop for Address<R> {
    fn drop(&mut self) {
        if self.0.owners.fetch_sub(1, AcqRel) == 1 {
            self.stop();
        }
    }
}

impl<R: Reactor> PartialEq for Address<R> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<R: Reactor> Eq for Address<R> {}

impl<R: Reactor> fmt::Debug for Address<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Address<{}>", R::SPEC.name)
    }
}

impl<R: Reactor> WeakAddress<R> {
    /// The address, unless the last one has been dropped.
    #[must_use]
    pub fn upgrade(&self) -> Option<Address<R>> {
        let shared = self.0.upgrade()?;
        shared
            .owners
            .fetch_update(AcqRel, Acquire, |owners| (owners > 0).then(|| owners + 1))
            .ok()?;
        Some(Address::new(shared))
    }
}

impl<R: Reactor> Clone for WeakAddress<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<R: Reactor> fmt::Debug for WeakAddress<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "WeakAddress<{}>", R::SPEC.name)
    }
}
