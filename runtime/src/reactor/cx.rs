//! What a handler sends through.

use std::collections::VecDeque;
use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use super::agenda::{Agenda, Scope};
use super::counts::Counts;
use super::lists::{Asks, Emits, Sends};
use super::relay::Relay;
use super::trace::{Letter, Trace};
use super::{Job, Reactor};
use crate::event::reply::{self, Answer};
use crate::executor::yield_now;
use crate::support::lock::guard;
use crate::time::{Clock, Sleep};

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
    outbox: VecDeque<O>,
    /// Takes the place of `outbox` while an async handler runs.
    relay: Option<Arc<Relay<O>>>,
    /// Made when it is first needed.
    pub(crate) agenda: Option<Box<Agenda<O::Own>>>,
    pub(super) clock: Clock,
    shard: usize,
}

impl<O: Sends> Cx<O> {
    pub(crate) const fn new(shard: usize, clock: Clock) -> Self {
        Self { outbox: VecDeque::new(), relay: None, agenda: None, clock, shard }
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

    pub(super) fn agenda(&mut self) -> &mut Agenda<O::Own> {
        self.agenda.get_or_insert_with(|| Box::new(Agenda::new()))
    }

    #[inline]
    pub(crate) fn wants_stop(&self) -> bool {
        self.agenda.as_ref().is_some_and(|agenda| agenda.stop_wanted)
    }

    #[inline]
    pub(crate) fn take_stop(&mut self) -> bool {
        self.agenda.as_mut().is_some_and(|agenda| std::mem::take(&mut agenda.stop_wanted))
    }

    /// A job of the agenda that is due, and its span.
    pub(crate) fn poll_agenda<R: Reactor<Output = O>>(
        &mut self,
        scope: Scope,
        counts: &Counts,
        task: &mut Context<'_>,
    ) -> Option<(Job<R::Input>, Trace)> {
        Some(match self.agenda.as_mut()?.poll(scope, &self.clock, task)? {
            Job::Event(own) => {
                counts.count_own();
                let (input, trace) = Letter::anonymous(R::from_own(own)).open::<R>();
                (Job::Event(input), trace)
            }
            Job::Tick(hook) => (Job::Tick(hook), Trace::none()),
            _ => unreachable!("an agenda has only events and ticks"),
        })
    }

    /// Drops the agenda before a restart, and returns the wait until then.
    pub(crate) fn reset_for(&mut self, delay: Duration) -> Sleep {
        // The reactor has failed already, so a further panic adds nothing.
        drop(guard(|| self.agenda.iter_mut().for_each(|agenda| agenda.clear())));
        Sleep::new(self.clock.after(delay), self.clock.clone())
    }

    /// Starts or stops sending through a relay, by moving it into the context or back out.
    #[inline]
    pub(crate) fn swap_relay(&mut self, relay: &mut Option<Arc<Relay<O>>>) {
        std::mem::swap(&mut self.relay, relay);
    }
}

impl<O: Sends> fmt::Debug for Cx<O> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Cx").field("shard", &self.shard).finish_non_exhaustive()
    }
}
