//! The public face of an inline wiring.

use std::{fmt, thread};

use super::Network;
use super::route::{Direct, Enqueue};
use crate::event::message::{Parcel, Question};
use crate::event::{Askable, Event, Fireable, reply};
use crate::reactor::Failure;
use crate::wiring::layout::Destination;
use crate::wiring::{
    DeliveryError, HasInput, HasOutput, Monitor, ShutdownError, SubscribeError, Subscription,
    Wiring,
};

/// A wiring that runs on this thread, inside its own methods. From [`Wiring::inline`].
///
/// Events are handled in the order sent, the same in every run, and states need not be `Send`. A
/// call returns when its event and all that follows from it have been handled. The one exception is
/// an async handler that waits for something outside the wiring: it goes on in a later call, and
/// [`settle`](Self::settle) waits for it.
///
/// Dropping it shuts it down, except that such a handler is abandoned.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut app = App::default().inline()?;
/// let mut changes = app.subscribe::<Changed>()?;
/// app.fire(Add(2))?;
/// assert_eq!(changes.try_recv(), Some(Changed(2)));
/// assert_eq!(app.ask(Total)?, 2);
/// assert_eq!(app.shutdown()?.counter.total, 2);
/// # Ok(()) }
/// ```
pub struct Inline<W: Wiring> {
    network: Network<W>,
}

/// What to do when a mailbox is full.
#[derive(Clone, Copy, PartialEq, Eq)]
enum WhenFull {
    Wait,
    Refuse,
}

impl<W: Wiring> Inline<W> {
    pub(crate) fn start(wiring: W) -> Result<Self, Failure> {
        let inline = Self { network: Network::new(wiring)? };
        inline.network.nodes.iter().for_each(|node| node.start(&inline.network));
        inline.network.run();
        inline.failure().map_or(Ok(inline), Err)
    }

    /// Handles an input, and all that follows from it.
    ///
    /// If a receiver's mailbox is full behind a waiting handler, it blocks until there is room.
    ///
    /// # Errors
    ///
    /// Gives the event back if the wiring has failed, or if a subscription is over its capacity:
    /// waiting for a subscriber on this same thread would never end. Fails without the event if a
    /// reactor fails during the call.
    #[inline]
    pub fn fire<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        self.send((event, W::INPUT_CLONER), WhenFull::Wait)
    }

    /// [`fire`](Self::fire) that never blocks.
    ///
    /// # Errors
    ///
    /// As for `fire`, and gives the event back if a receiver's mailbox is full.
    #[inline]
    pub fn try_fire<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        self.send((event, W::INPUT_CLONER), WhenFull::Refuse)
    }

    /// Handles a request, and returns its reply. It blocks while the responder waits.
    ///
    /// # Errors
    ///
    /// Gives the request back as [`fire`](Self::fire) does. Fails without it if the request was
    /// accepted but will never be answered.
    pub fn ask<E: Askable>(&mut self, request: E) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let (responder, mut answer) = reply::channel();
        let sent = self.send(Question::new(request, responder), WhenFull::Wait);
        match (answer.take(None), sent) {
            // A reply stands even if something that followed from the request has failed.
            (Some(Ok(reply)), _) => Ok(reply),
            (_, Err(error)) => Err(error),
            (answered, Ok(())) => answered
                .unwrap_or_else(|| self.network.run_until(|| answer.take(None)))
                .map_err(|_| DeliveryError::unhandled(self.failure())),
        }
    }

    /// Blocks until no handler is waiting and every mailbox is empty.
    ///
    /// # Errors
    ///
    /// If a reactor has failed.
    pub fn settle(&mut self) -> Result<(), Failure> {
        self.network.run_until(|| (self.network.scheduler.held.get() == 0).then_some(()));
        self.failure().map_or(Ok(()), Err)
    }

    /// Starts to receive an output, as [`Handle::subscribe`](crate::wiring::Handle::subscribe) does.
    ///
    /// # Errors
    ///
    /// If `E` is not `Clone` and has a subscriber already.
    pub fn subscribe<E: Event>(&self) -> Result<Subscription<E>, SubscribeError>
    where
        W: HasOutput<E>,
    {
        self.network.scheduler.outputs.subscribe::<W, E>()
    }

    /// A view of the wiring's failure and lost events.
    #[must_use]
    pub fn monitor(&self) -> Monitor {
        self.network.scheduler.monitor.clone()
    }

    /// Finishes every accepted event, runs the stop hooks upstream first, and returns the states.
    ///
    /// # Errors
    ///
    /// If a reactor has failed.
    pub fn shutdown(self) -> Result<W, ShutdownError<W>> {
        let Network { nodes, scheduler, .. } = &self.network;
        scheduler.closing.set(true);
        self.network.run_until(|| scheduler.has_ended().then_some(()));
        scheduler.monitor.conclude(scheduler.layout.restore(|node| nodes[node].take_state()))
    }

    fn failure(&self) -> Option<Failure> {
        self.network.scheduler.monitor.failure()
    }

    #[inline]
    fn send<P: Parcel>(
        &self,
        parcel: P,
        when_full: WhenFull,
    ) -> Result<(), DeliveryError<P::Event>> {
        let mut direct = Direct::new(&self.network);
        match parcel.offer(&mut direct) {
            Ok(()) if direct.done => Ok(()),
            Ok(()) => self.follow_up(),
            Err(parcel) => self.enqueue(parcel, direct.destination, when_full),
        }
    }

    fn enqueue<P: Parcel>(
        &self,
        parcel: P,
        destination: Destination,
        when_full: WhenFull,
    ) -> Result<(), DeliveryError<P::Event>> {
        let Network { nodes, scheduler, .. } = &self.network;
        if !scheduler.calm.get() {
            let full = self.network.run_until(|| {
                let full =
                    scheduler.layout.nodes(destination).any(|node| nodes[node].seat().is_full());
                (!full || when_full == WhenFull::Refuse || scheduler.closing.get()).then_some(full)
            });
            if scheduler.closing.get() {
                return Err(DeliveryError::closed(parcel.into_event(), self.failure()));
            }
            scheduler.crowded.set(scheduler.crowded.get() && scheduler.outputs.any_overfull());
            if full || scheduler.crowded.get() {
                return Err(DeliveryError::full(parcel.into_event()));
            }
        }
        // Set first, so that a panic in the event's `Clone` leaves its copies to the next call.
        scheduler.calm.set(false);
        let _never_refused = parcel.offer(&mut Enqueue::new(&self.network, None));
        self.follow_up()
    }

    #[inline]
    fn follow_up<E>(&self) -> Result<(), DeliveryError<E>> {
        self.network.run();
        if self.network.scheduler.closing.get() {
            return Err(DeliveryError::unhandled(self.failure()));
        }
        Ok(())
    }
}

impl<W: Wiring> Drop for Inline<W> {
    fn drop(&mut self) {
        let Network { nodes, scheduler, .. } = &self.network;
        scheduler.outputs.discard_backlogs();
        if thread::panicking() {
            // No more handlers run, but subscribers on other threads must not wait for ever.
            return scheduler.outputs.end();
        }
        scheduler.closing.set(true);
        self.network.run();
        while !scheduler.has_ended() {
            nodes.iter().for_each(|node| node.abandon(&self.network));
            self.network.run();
        }
    }
}

impl<W: Wiring> fmt::Debug for Inline<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Inline<{}>", W::GRAPH.declaration.name)
    }
}
