use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::time::Duration;
use std::{fmt, mem};

use super::link::Shared;
use crate::event::message::Message;
use crate::event::{Askable, Event, Fireable, Question, reply};
use crate::executor::{block_for, block_on, poll_room, turn_is_over, yield_now};
use crate::future::Promise;
use crate::reactor::lists::Handles;
use crate::reactor::mailbox::{Gate, Ticket};
use crate::reactor::trace::Letter;
use crate::reactor::{Failure, Reactor, ReactorStats};
use crate::time::timeout;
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
pub struct Address<R: Reactor>(pub(super) Arc<Shared<R>>);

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
        let Err(event) = self.offer::<E>(event) else { return Ok(()) };
        let reservation = self.reserve().await;
        self.commit::<E>(event, reservation, |event| event)
    }

    /// [`fire`](Self::fire), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `fire`.
    pub fn fire_blocking<E: Fireable, Position>(&self, event: E) -> Result<(), DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        self.offer::<E>(event)
            .or_else(|event| self.commit::<E>(event, block_on(self.reserve()), |event| event))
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
        self.try_send::<E>(event, |event| event)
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
        let (responder, answer) = reply::channel();
        if let Err(question) = self.offer::<E>(Question::new(request, responder)) {
            let reservation = self.reserve().await;
            self.commit::<E>(question, reservation, |question| question.into_parts().0)?;
        }
        answer
            .await
            .map_err(|no_reply| DeliveryError::unanswered(&no_reply, self.0.fatal_failure()))
    }

    /// [`ask`](Self::ask), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `ask`.
    pub fn ask_blocking<E: Askable, Position>(
        &self,
        request: E,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        R: Handles<E, Position>,
    {
        block_on(self.ask(request))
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
        timeout(limit, self.ask(request)).await.map_err(DeliveryError::timed_out)?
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
        block_for(limit, self.ask(request)).map_err(DeliveryError::timed_out)?
    }

    /// Refuses further events. The actor handles those that it has, runs its stop hook, and ends.
    pub fn stop(&self) {
        self.0.stop();
    }

    /// Completes when the actor has ended, or fails with what ended it.
    #[must_use]
    pub fn ended(&self) -> Promise<(), Failure> {
        self.0.with_fate(|fate| match (fate.has_ended, fate.fatal_failure()) {
            (true, None) => Promise::ready(()),
            (true, Some(failure)) => Promise::failed(failure),
            (false, _) => fate.watchers.get_or_insert_with(|| Promise::pending().0).promise(),
        })
    }

    /// [Stops](Self::stop) the actor at once, and returns a future of its state. Cancel-safe.
    ///
    /// # Errors
    ///
    /// If it has failed, or its state has been taken or has stayed on a thread of its own.
    pub fn shutdown(&self) -> impl Future<Output = Result<R, ShutdownError<R>>> + use<R> {
        self.stop();
        let (ended, shared) = (self.ended(), self.0.clone());
        async move {
            let failure = ended.await.err().and_then(crate::future::PromiseError::into_error);
            let state =
                shared.with_fate(|fate| fate.state.take()).and_then(|state| state.downcast().ok());
            ShutdownError::check(state.map(|state| *state), failure, shared.counts.unhandled.get())
        }
    }

    /// [`shutdown`](Self::shutdown), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `shutdown`.
    pub fn shutdown_blocking(&self) -> Result<R, ShutdownError<R>> {
        block_on(self.shutdown())
    }

    /// Lets the actor run without any address, until it stops itself.
    pub fn detach(self) {
        self.0.owners.fetch_add(1, Relaxed);
    }

    /// An address that does not keep the actor running.
    #[must_use]
    pub fn downgrade(&self) -> WeakAddress<R> {
        WeakAddress(Arc::downgrade(&self.0))
    }

    /// What it has done so far.
    #[must_use]
    pub fn stats(&self) -> ReactorStats {
        self.0.counts.stats(R::SPEC.name, |taken| self.0.mailbox.len(taken))
    }

    /// Its latest failure, even if it went on after that.
    #[must_use]
    pub fn last_failure(&self) -> Option<Failure> {
        self.0.fate.lock().as_ref()?.last_failure.clone()
    }

    #[inline]
    fn offer<E: Event>(&self, message: Message<E>) -> Result<(), Message<E>> {
        self.0.mailbox.offer(message, |message| Letter::new(R::accept::<E>(message)))
    }

    pub(super) fn try_send<E: Event>(
        &self,
        message: Message<E>,
        event: fn(Message<E>) -> E,
    ) -> Result<(), DeliveryError<E>> {
        self.offer::<E>(message).or_else(|message| {
            let reservation = Reservation(&*self.0.mailbox, self.0.mailbox.reserve());
            self.commit(message, Some(reservation).filter(|held| held.1 == Ticket::GRANTED), event)
        })
    }

    /// Waits for a slot, unless the mailbox refuses.
    async fn reserve(&self) -> Option<Reservation<'_>> {
        let reservation = Reservation(&*self.0.mailbox, self.0.mailbox.reserve());
        let Reservation(gate, ticket) = reservation;
        if ticket != Ticket::GRANTED && gate.refuses() {
            return None;
        }
        poll_fn(|task| poll_room(task.waker(), |waker| gate.poll_turn(ticket, waker))).await;
        Some(reservation)
    }

    fn commit<E: Event>(
        &self,
        message: Message<E>,
        reservation: Option<Reservation<'_>>,
        event: fn(Message<E>) -> E,
    ) -> Result<(), DeliveryError<E>> {
        let Some(reservation) = reservation else {
            return Err(DeliveryError::full(event(message)));
        };
        // The slot is filled now, or has been taken back by a stop.
        mem::forget(reservation);
        let taken =
            self.0.mailbox.commit_if_open(message, |message| Letter::new(R::accept::<E>(message)));
        if taken
            .map_err(|message| DeliveryError::closed(event(message), self.0.fatal_failure()))?
            .is_err()
        {
            self.0.counts.dropped.add(1);
        }
        Ok(())
    }
}

impl<R: Reactor> Clone for Address<R> {
    fn clone(&self) -> Self {
        self.0.owners.fetch_add(1, Relaxed);
        Self(self.0.clone())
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
        Some(Address(shared))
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
