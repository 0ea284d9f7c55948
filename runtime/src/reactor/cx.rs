//! What a handler sends through.

use std::collections::VecDeque;
use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;

use super::relay::Relay;
use crate::event::reply::{self, Answer, Responder};
use crate::executor::yield_now;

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
pub struct Cx<O> {
    outbox: VecDeque<O>,
    /// Takes the place of `outbox` while an async handler runs.
    relay: Option<Arc<Relay<O>>>,
    shard: usize,
}

impl<O> Cx<O> {
    pub(crate) const fn new(shard: usize) -> Self {
        Self { outbox: VecDeque::new(), relay: None, shard }
    }

    /// Sends `event` to every reactor that handles its type, and to the subscribers if it is an
    /// output. It must be listed in the reactor's `emits(..)`.
    #[inline]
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
    pub fn ask<E, T, Position>(&mut self, request: E) -> Answer<T>
    where
        O: Asks<E, Position, Reply = T>,
        T: Send + 'static,
    {
        let (responder, answer) = reply::channel();
        self.push(O::wrap(request, responder));
        answer
    }

    /// Delivers what has been sent so far, waiting for room.
    ///
    /// A handler's events are held until it returns or waits. One that sends very many can call
    /// this now and then to bound its memory. Cancel-safe.
    pub async fn flush(&mut self) {
        yield_now().await;
        if let Some(relay) = &self.relay {
            poll_fn(|task| relay.poll_delivered(task.waker())).await;
        }
    }

    /// This reactor's index in its `Vec` of shards, or 0 if it is not a shard.
    #[must_use]
    pub const fn shard(&self) -> usize {
        self.shard
    }

    #[inline]
    fn push(&mut self, output: O) {
        match &self.relay {
            None => self.outbox.push_back(output),
            Some(relay) => relay.push(output),
        }
    }

    #[inline]
    pub(crate) fn has_output(&self) -> bool {
        !self.outbox.is_empty()
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<O> {
        self.outbox.pop_front()
    }

    /// Starts or stops sending through a relay, by moving it into the context or back out.
    #[inline]
    pub(crate) fn swap_relay(&mut self, relay: &mut Option<Arc<Relay<O>>>) {
        std::mem::swap(&mut self.relay, relay);
    }
}

impl<O> fmt::Debug for Cx<O> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cx").field("shard", &self.shard).finish_non_exhaustive()
    }
}

/// An `Output` enum whose reactor lists `E` in `emits(..)`. `Position` keeps the impls for generic
/// events from overlapping.
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it emits `{E}`",
    label = "undeclared event",
    note = "add it to the list: `#[reactor(emits({E}))]`"
)]
pub trait Emits<E, Position> {
    /// The variant for `event`.
    fn wrap(event: E) -> Self;
}

/// An `Output` enum whose reactor lists `E` in `asks(..)`.
#[diagnostic::on_unimplemented(
    message = "this reactor does not declare that it asks `{E}`",
    label = "undeclared request",
    note = "add it to the list: `#[reactor(asks({E}))]`"
)]
pub trait Asks<E, Position> {
    /// The reply to `E`.
    type Reply: Send + 'static;

    /// The variant for `request`.
    fn wrap(request: E, responder: Responder<Self::Reply>) -> Self;
}

/// The place of an event in its list.
#[derive(Debug)]
pub enum At<const N: usize> {}

/// Types that nobody sends. Every list accepts two, since with a single impl rustc would infer the
/// event's type and report a mismatch instead of the message above.
#[derive(Debug)]
pub enum Unsent<const N: usize> {}

macro_rules! accept_unsent {
    ($($unsent:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<O> Emits<$unsent, $unsent> for O {
            fn wrap(event: $unsent) -> Self {
                match event {}
            }
        }

        #[diagnostic::do_not_recommend]
        impl<O> Asks<$unsent, $unsent> for O {
            type Reply = ();

            fn wrap(event: $unsent, _: Responder<()>) -> Self {
                match event {}
            }
        }
    )+};
}

accept_unsent!(Unsent<0>, Unsent<1>);
