//! What a handler sends through.

use std::fmt;
use std::future::poll_fn;
use std::hint::cold_path;
use std::mem::ManuallyDrop;
use std::time::SystemTime;

use super::agenda::{Agenda, Scope};
use super::lists::{Asks, Emits, Sends};
use super::outbox::Outbox;
use super::relay::RelayIn;
use super::stop_reason::Stopping;
use super::timing::Sample;
use crate::event::reply::{self, Answer, Origin};
use crate::executor::yield_now;
use crate::time::{Clock, inner_waker};

/// A handler's way to send events. Each reactor module has its own alias of this, also named `Cx`.
///
/// What a handler sends is delivered, in order, when the handler returns or next waits. The reactor
/// goes on only when the receivers have room.
///
/// ```
/// use eventwire::prelude::*;
///
/// #[derive(Event)]
/// pub struct Order(u32);
///
/// #[derive(Event)]
/// #[event(reply = u32)]
/// pub struct Price;
///
/// #[derive(Event, Debug, PartialEq)]
/// pub struct Billed(u32);
///
/// #[reactor(emits(Billed), asks(Price))]
/// mod till {
///     use super::*;
///
///     #[state]
///     pub struct Till;
///
///     #[on]
///     async fn order(_: &Till, order: Order, cx: &mut Cx) -> Result<(), eventwire::event::NoReply> {
///         let price = cx.ask(Price).await?;
///         cx.emit(Billed(price * order.0));
///         Ok(())
///     }
/// }
/// # #[reactor]
/// # mod list {
/// #     #[state]
/// #     pub struct List(pub u32);
/// #     #[on]
/// #     fn price(list: &List, _: super::Price) -> u32 { list.0 }
/// # }
/// # #[wiring(inputs(Order), outputs(Billed))]
/// # struct Shop { till: till::Till, list: list::List }
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let mut shop = Shop { till: till::Till, list: list::List(3) }.inline()?;
/// # shop.fire(Order(2))?;
/// # assert_eq!(shop.subscribe()?.try_recv(), Some(Billed(6)));
/// # Ok(()) }
/// ```
pub struct Cx<O: Sends> {
    /// Its slot is closed while there is a `relay`, or it `wants_stop`.
    pub(super) outbox: Outbox<O>,
    /// Takes the place of `outbox` while an async handler runs.
    pub(super) relay: Option<Box<RelayIn<O>>>,
    /// Made when it is first needed.
    pub(super) agenda: Option<Box<Agenda<O::Own>>>,
    pub(super) clock: Clock,
    shard: u32,
    pub(super) wants_stop: bool,
    /// Set while the stop hook runs.
    pub(super) stopping: Option<Stopping>,
    pub(crate) sample: Sample,
}

impl<O: Sends> Cx<O> {
    pub(crate) fn new(shard: usize, clock: Clock) -> Self {
        let shard = shard.try_into().unwrap_or(u32::MAX);
        Self {
            outbox: Outbox::new(),
            relay: None,
            agenda: None,
            clock,
            shard,
            wants_stop: false,
            stopping: None,
            sample: Sample::default(),
        }
    }

    /// Sends `event` to every reactor that handles its type, and to the subscribers if it is an
    /// output. It must be listed in the reactor's `emits(..)`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn emit<E, Position>(&mut self, event: E)
    where
        O: Emits<E, Position>,
    {
        self.push(O::wrap(event));
    }

    /// Sends `request`, which must be listed in the reactor's `asks(..)`, and returns its reply.
    ///
    /// The future does not borrow the context, so several requests can be joined. Await it in an
    /// async handler: a handler that blocks on it waits for ever, as the request has not left yet.
    /// Dropping the future discards the reply, but the request is still handled.
    ///
    /// # Errors
    ///
    /// If the request is dropped unanswered, as when its responder has failed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn ask<E, T, Position>(&mut self, request: E) -> Answer<T>
    where
        O: Asks<E, Position, Reply = T>,
        T: Send + 'static,
    {
        let (responder, answer) = reply::channel(Origin::Reactor);
        // With nothing to drop on the way, it stays in registers.
        let mut answer = ManuallyDrop::new(answer);
        answer.note_request(<O as Asks<E, Position>>::__INDEX);
        let output = &mut Some(O::wrap(request, responder));
        match &mut self.relay {
            Some(relay) => relay.push(output),
            None => self.outbox.push(output),
        }
        ManuallyDrop::into_inner(answer)
    }

    /// Delivers what has been sent so far, waiting for room.
    ///
    /// A handler's events are held until it returns or waits. One that sends very many can call
    /// this now and then to bound its memory. Cancel-safe.
    pub async fn flush(&mut self) {
        yield_now().await;
        if let Self { relay: Some(relay), clock, .. } = self {
            poll_fn(|task| relay.shared.poll_delivered(&inner_waker(clock, task.waker()))).await;
        }
    }

    /// The date and the time of day.
    ///
    /// In an inline wiring it begins as the system's, and moves with the virtual clock. A journal records
    /// it. It can jump back, so measure a duration with [`now`](Self::now).
    #[must_use]
    pub fn system_time(&self) -> SystemTime {
        self.clock.date()
    }

    /// A random number, for jitter, sampling or dice. It can be predicted, so it is unfit for secrets.
    ///
    /// An inline wiring gives the same numbers in every run, or for every seed. A journal gives a handler
    /// the same ones each time that it replays it.
    pub fn random(&mut self) -> u64 {
        self.clock.random()
    }

    /// This reactor's index in its `Vec` of shards, or 0 if it is not a shard.
    #[must_use]
    pub const fn shard(&self) -> usize {
        self.shard as usize
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push(&mut self, output: O) {
        if self.outbox.is_vacant() {
            self.outbox.fill(output);
        } else {
            cold_path();
            self.queue(&mut Some(output));
            self.outbox.confirm_closed();
        }
    }

    /// Out of line, so that a handler with one event stays small, and writes that straight to the slot.
    #[inline(never)]
    fn queue(&mut self, output: &mut Option<O>) {
        match &mut self.relay {
            None => self.outbox.push(output),
            Some(relay) => relay.push(output),
        }
    }

    /// For a host: sends what a reactor inside it has sent.
    pub(crate) fn pass_on(&mut self, output: &mut Option<O>) {
        self.outbox.push(output);
    }

    /// For a host: keeps its driver from the short way after this job, as there is more to see to.
    pub(crate) fn call_for_attention(&mut self) {
        self.outbox.close();
    }

    pub(crate) const fn clock(&self) -> &Clock {
        &self.clock
    }

    /// Whether its agenda has nothing to do.
    #[inline]
    pub(super) fn is_calm(&self) -> bool {
        self.agenda
            .as_ref()
            .is_none_or(|agenda| !agenda.looping && !agenda.is_stirring(Scope::Everything))
    }

    pub(super) fn agenda(&mut self) -> &mut Agenda<O::Own> {
        self.agenda.get_or_insert_with(|| Box::new(Agenda::new(&self.clock)))
    }
}

impl<O: Sends> fmt::Debug for Cx<O> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cx").field("shard", &self.shard).finish_non_exhaustive()
    }
}
