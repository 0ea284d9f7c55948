//! The public face of an inline wiring.

use std::pin::pin;
use std::time::{Duration, Instant};
use std::{fmt, thread};

use futures::{Stream, StreamExt};

use super::Network;
use super::route::{Direct, Enqueue};
use super::seat::{Seat, Status};
use crate::event::message::{Parcel, Question};
use crate::event::{Askable, Event, Fireable, reply};
use crate::executor::block_on;
use crate::future::Promise;
use crate::reactor::Failure;
use crate::time::TimedOut;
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
/// Its clock is virtual. It moves in [`advance`](Self::advance), and jumps to the next timer when a call
/// would otherwise block, as `ask`, `settle` and `shutdown` may. A loop hook runs once in each call, and again
/// and again while a call waits; the clock then jumps after every 1,024 rounds.
///
/// Dropping it shuts it down, except that a waiting handler and background work are abandoned.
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
    Wait(Option<Instant>),
    Refuse,
}

impl<W: Wiring> Inline<W> {
    pub(crate) fn start(wiring: W, seed: Option<u64>) -> Result<Self, Failure> {
        let inline = Self { network: Network::new(wiring, seed)? };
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
        self.send((event, W::INPUT_CLONER), WhenFull::Wait(None))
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
        self.ask_until(request, None)
    }

    /// [`ask`](Self::ask) that gives up when the clock has moved on by `limit`.
    ///
    /// # Errors
    ///
    /// As for `ask`, or if the time is up.
    pub fn ask_timeout<E: Askable>(
        &mut self,
        request: E,
        limit: Duration,
    ) -> Result<E::Reply, DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        self.ask_until(request, Some(self.network.scheduler.clock.after(limit)))
    }

    fn ask_until<E: Askable>(
        &self,
        request: E,
        deadline: Option<Instant>,
    ) -> Result<E::Reply, DeliveryError<E>> {
        let (responder, mut answer) = reply::channel();
        let sent = self.send(Question::new(request, responder), WhenFull::Wait(deadline));
        // A reply stands even if something that followed from the request has failed.
        let answered = match (answer.take(None), sent) {
            (Some(Ok(reply)), _) => return Ok(reply),
            (_, Err(error)) => return Err(error),
            (answered, Ok(())) => {
                answered.or_else(|| self.network.run_until(deadline, || answer.take(None)))
            }
        };
        let answered = answered.ok_or_else(|| DeliveryError::timed_out(TimedOut))?;
        answered.map_err(|no_reply| DeliveryError::unanswered(&no_reply, self.failure()))
    }

    /// Fires each item of `source` until that ends, blocking while it waits.
    ///
    /// # Errors
    ///
    /// As for [`fire`](Self::fire).
    pub fn feed<E: Fireable>(
        &mut self,
        source: impl Stream<Item = E>,
    ) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let mut source = pin!(source);
        while !self.network.scheduler.closing.get()
            && let Some(event) = block_on(source.next())
        {
            self.fire(event)?;
        }
        Ok(())
    }

    /// The time on its virtual clock.
    #[must_use]
    pub fn now(&self) -> Instant {
        self.network.scheduler.clock.now()
    }

    /// Moves the clock on by `duration`, and handles each timer at its own time on the way.
    ///
    /// # Errors
    ///
    /// If a reactor has failed.
    pub fn advance(&mut self, duration: Duration) -> Result<(), Failure> {
        self.network.scheduler.clock.step_through(duration, || self.run_all_turns());
        self.failure().map_or(Ok(()), Err)
    }

    /// Blocks until every mailbox is empty, and no handler, background work or loop hook is unfinished.
    ///
    /// # Errors
    ///
    /// If a reactor has failed.
    pub fn settle(&mut self) -> Result<(), Failure> {
        let network = &self.network;
        let is_busy = || network.has_turns() || network.is_waiting() || network.is_looping();
        network.run_until(None, || (!is_busy()).then_some(()));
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
        self.shut_down(None)
    }

    /// [`shutdown`](Self::shutdown) that gives up when the clock has moved on by `limit`. While it waits
    /// for something outside the wiring, the clock follows real time.
    ///
    /// # Errors
    ///
    /// As for `shutdown`. If the time is up, it names a reactor that was still busy, and how many events
    /// were queued.
    pub fn shutdown_timeout(self, limit: Duration) -> Result<W, ShutdownError<W>> {
        self.shut_down(Some(self.network.scheduler.clock.after(limit)))
    }

    /// Completes when the wiring has stopped, or fails with what stopped it.
    #[must_use]
    pub fn ended(&self) -> Promise<(), Failure> {
        self.network.scheduler.ended.promise()
    }

    fn shut_down(&self, deadline: Option<Instant>) -> Result<W, ShutdownError<W>> {
        let Network { nodes, scheduler, .. } = &self.network;
        scheduler.closing.set(true);
        if self
            .network
            .run_until(deadline, || scheduler.ended.is_complete().then_some(()))
            .is_none()
        {
            let error = scheduler.monitor.overdue(self.stuck().last().unwrap_or_default());
            let running = nodes.iter().filter(|node| node.seat().status.get() != Status::Closed);
            running.for_each(|node| node.abandon(&self.network));
            return Err(error);
        }
        scheduler.monitor.conclude(scheduler.layout.restore(|node| nodes[node].take_state()))
    }

    /// The nodes that wait for something other than room, upstream first.
    fn stuck(&self) -> impl Iterator<Item = usize> {
        let Network { nodes, scheduler, .. } = &self.network;
        scheduler.layout.stop_order.iter().cloned().flatten().filter(|node| {
            let (seat, (has_work, _)) = (nodes[*node].seat(), nodes[*node].outlook());
            has_work || (seat.status.get() == Status::Held && seat.debts.get() == 0)
        })
    }

    fn run_all_turns(&self) {
        self.network.run();
        while self.network.has_turns() {
            self.network.take_turns();
        }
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
            let deadline = if let WhenFull::Wait(deadline) = when_full { deadline } else { None };
            let full = self.network.run_until(deadline, || {
                let seats = || scheduler.layout.nodes(destination).map(|node| nodes[node].seat());
                let full = seats().any(Seat::is_full);
                let refuses = when_full == WhenFull::Refuse
                    || seats().any(|seat| seat.is_full() && !seat.bounds.overflow.waits());
                (!full || refuses || scheduler.closing.get()).then_some(full)
            });
            let full = full.ok_or_else(|| DeliveryError::timed_out(TimedOut))?;
            if scheduler.closing.get() {
                return Err(DeliveryError::closed(parcel.into_event(), self.failure()));
            }
            if full || scheduler.is_crowded() {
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
        let failure = self.network.scheduler.closing.get().then(|| self.failure()).flatten();
        failure.map_or(Ok(()), |failure| Err(DeliveryError::unhandled(Some(failure))))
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
        self.run_all_turns();
        while let Some(node) = self.stuck().last() {
            nodes[node].abandon(&self.network);
            self.run_all_turns();
        }
    }
}

impl<W: Wiring> fmt::Debug for Inline<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Inline<{}>", W::GRAPH.declaration.name)
    }
}
