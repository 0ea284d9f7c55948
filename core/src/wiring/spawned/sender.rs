//! One producer's own way into a spawned wiring.
//!
//! Nobody else fills its lanes, so room that it has found stays. An input with several receivers
//! therefore reserves nothing: it waits for each lane in turn, and then writes to them all.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};

use super::admission::Admission;
use super::control::Control;
use super::lanes::Lanes;
use super::presence::Presence;
use super::{Handle, Network};
use crate::event::message::{Cloner, Message, Parcel, Router};
use crate::event::{Event, Fireable};
use crate::executor::{block_on, poll_lane, turn_is_over, yield_now};
use crate::reactor::Reactor;
use crate::reactor::mailbox::{Lane, Rejection, Wanted};
use crate::reactor::trace::{Envelope, is_urgent};
use crate::wiring::error::Refusal;
use crate::wiring::layout::Destination;
use crate::wiring::routed::Routed;
use crate::wiring::tree::{Mailboxes, Receiver, Visit};
use crate::wiring::{DeliveryError, HasInput, Wiring};

/// One producer's own way into a spawned wiring, from [`Handle::sender`].
///
/// It has a lane to each reactor that it fires to, with that reactor's `capacity` for itself, and shares
/// no lock or cache line with other producers. An event can be handled as soon as its call returns: there
/// is nothing to flush. A mailbox with `drop_oldest`, a subscription and urgent events have no lanes, and are shared.
///
/// Its events keep their order, and whatever is sent through a `Handle` afterwards comes after them. So
/// `ask`, `caught_up` and `shutdown` on the handle see them all. Like a handle, it keeps the wiring running.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().spawn(Threads::new())?;
/// let mut sender = app.sender();
/// std::thread::spawn(move || sender.fire_all_blocking((1..=4).map(Add))).join().unwrap()?;
/// assert_eq!(app.ask_blocking(Total)?, 10);
/// # Ok(()) }
/// ```
pub struct Sender<W: Wiring> {
    lanes: Lanes,
    presence: Arc<Presence>,
    handle: Handle<W>,
}

impl<W: Wiring> Handle<W> {
    /// A way in for one thread or task that fires many events, which is quicker than this handle.
    #[must_use]
    pub fn sender(&self) -> Sender<W> {
        let presence = self.network.control.add_sender();
        Sender { lanes: Lanes::default(), presence, handle: self.clone() }
    }
}

impl<W: Wiring> Sender<W> {
    /// Sends an input, waiting until its lanes to all receivers have room.
    ///
    /// Cancel-safe: if the future is dropped before it completes, no receiver gets the event. It yields
    /// now and then even when there is room.
    ///
    /// # Errors
    ///
    /// Gives the event back if the wiring is shutting down or has failed, or a full receiver refuses.
    pub async fn fire<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        if turn_is_over() {
            yield_now().await;
        }
        let parcel = &mut (Some(event), W::INPUT_CLONER);
        let Err(destination) = self.offer(parcel, true) else { return Ok(()) };
        let mut entry = Entry::new(self, destination);
        let admitted = poll_fn(|task| entry.poll(Some(task.waker()))).await;
        admitted.and_then(|()| entry.commit(parcel)).map_err(|refusal| refusal.with(parcel))
    }

    /// [`fire`](Self::fire), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `fire`, or if a receiver that is full needs this very thread.
    #[inline]
    pub fn fire_blocking<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        self.send(event, true)
    }

    /// Sends an input if its lanes to all receivers have room now.
    ///
    /// # Errors
    ///
    /// Gives the event back if a receiver is full, or the wiring is shutting down or has failed.
    #[inline]
    pub fn try_fire<E: Fireable>(&mut self, event: E) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        self.send(event, false)
    }

    /// [Fires](Self::fire) each of `events`, and takes the next only when that has been accepted.
    ///
    /// If this future is dropped, so is the one event that may be waiting for room.
    ///
    /// # Errors
    ///
    /// Gives back the first event that is refused. To keep those after it, pass `&mut` of the iterator.
    pub async fn fire_all<E: Fireable>(
        &mut self,
        events: impl IntoIterator<Item = E>,
    ) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        for event in events {
            self.fire(event).await?;
        }
        Ok(())
    }

    /// [`fire_all`](Self::fire_all), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `fire_all`, or if a receiver that is full needs this very thread.
    pub fn fire_all_blocking<E: Fireable>(
        &mut self,
        events: impl IntoIterator<Item = E>,
    ) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        events.into_iter().try_for_each(|event| self.fire_blocking(event))
    }

    /// Delivers `parcel` if it has one receiver, whose lane has room. If not, says where it is going.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn offer(&mut self, parcel: &mut impl Parcel, may_pause: bool) -> Result<(), Destination> {
        let Self { lanes, presence, handle } = self;
        let mut router =
            Offer { lanes, presence, handle, may_pause, destination: Destination::default() };
        if parcel.offer(&mut router) { Ok(()) } else { Err(router.destination) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send<E: Fireable>(&mut self, event: E, may_block: bool) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let parcel = &mut (Some(event), W::INPUT_CLONER);
        let Err(destination) = self.offer(parcel, may_block) else { return Ok(()) };
        // One of its own, so that the first can stay in registers.
        let parcel = &mut (parcel.0.take(), W::INPUT_CLONER);
        self.send_slowly(parcel, destination, may_block).map_err(|refusal| refusal.with(parcel))
    }

    #[cold]
    fn send_slowly(
        &mut self,
        parcel: &mut impl Parcel,
        destination: Destination,
        may_block: bool,
    ) -> Result<(), Refusal> {
        let mut entry = Entry::new(self, destination);
        match entry.poll(None) {
            Poll::Ready(Err(Refusal::Full(_))) if may_block => {
                block_on(poll_fn(|task| match entry.poll(Some(task.waker())) {
                    Poll::Pending if entry.needs_this_thread() => {
                        Poll::Ready(Err(Refusal::Deadlock))
                    }
                    poll => poll,
                }))?;
            }
            Poll::Ready(admitted) => admitted?,
            Poll::Pending => unreachable!("it waits only with a waker"),
        }
        entry.commit(parcel)
    }
}

impl<W: Wiring> Drop for Sender<W> {
    fn drop(&mut self) {
        self.handle.network.control.remove_sender(&self.presence);
    }
}

impl<W: Wiring> fmt::Debug for Sender<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Sender<{}>", W::GRAPH.declaration.name)
    }
}

/// Ends a send, which a shutdown may be waiting for.
#[inline]
fn end_send<W: Wiring>(presence: &Presence, handle: &Handle<W>) {
    if presence.end_send() {
        handle.network.control.sender_leaves();
    }
}

/// Does that even if an event's `Clone` panics.
struct EndOfSend<'a, W: Wiring>(&'a Presence, &'a Handle<W>);

impl<W: Wiring> Drop for EndOfSend<'_, W> {
    fn drop(&mut self) {
        end_send(self.0, self.1);
    }
}

/// An input that could not be sent at once.
struct Entry<'a, W: Wiring> {
    lanes: &'a mut Lanes,
    presence: &'a Presence,
    handle: &'a Handle<W>,
    destination: Destination,
    /// Its place with the subscribers, if it is an output too, and with the nodes for which it is urgent.
    admission: Admission<'a>,
    /// The node whose lane was found full last.
    awaited: Option<usize>,
}

impl<'a, W: Wiring> Entry<'a, W> {
    fn new(sender: &'a mut Sender<W>, destination: Destination) -> Self {
        let Sender { lanes, presence, handle } = sender;
        let admission = Admission::to_subscribers(&handle.network.control, destination);
        Self { lanes, presence, handle, destination, admission, awaited: None }
    }

    /// Whether all receivers have room. Without a `waker` it does not wait.
    fn poll(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Refusal>> {
        let control = &*self.handle.network.control;
        while let Some((node, refuses)) = find_full(self.lanes, control, self.destination) {
            let waits = waker.filter(|_| !refuses).zip(self.lanes.any(node));
            let has_room = waits
                .map(|(waker, lane)| poll_lane(waker, |waker| lane.poll_room(Wanted::Slot, waker)));
            // After the poll, as a shutdown wakes only a sender that has left its waker.
            if control.senders.is_closing() {
                return Poll::Ready(Err(Refusal::Closed(control.monitor.failure())));
            }
            let Some(has_room) = has_room else {
                return Poll::Ready(Err(Refusal::Full(control.monitor.full(node))));
            };
            self.awaited = Some(node);
            ready!(has_room);
        }
        self.awaited = None;
        if control.layout.output(self.destination, None).is_some() || control.has_urgent {
            self.admission.poll(waker)
        } else {
            Poll::Ready(Ok(()))
        }
    }

    fn needs_this_thread(&self) -> bool {
        let control = &self.handle.network.control;
        let awaited =
            self.awaited.map(|node| &control.nodes[node]).or_else(|| self.admission.awaited_node());
        awaited.is_some_and(|node| control.needs_this_thread(node))
    }

    fn commit(&mut self, parcel: &mut impl Parcel) -> Result<(), Refusal> {
        let network = &*self.handle.network;
        let _end = EndOfSend(self.presence, self.handle);
        if !self.presence.begin_send() {
            return Err(Refusal::Closed(network.control.monitor.failure()));
        }
        let committed = &mut self.admission.committed;
        parcel.offer(&mut Commit {
            network,
            lanes: self.lanes,
            destination: self.destination,
            committed,
        });
        Ok(())
    }
}

/// Opens the lanes of an input. Returns a node whose lane it needs room in, and whether that refuses. One
/// that does comes first, since then there is no need to wait.
fn find_full(
    lanes: &mut Lanes,
    control: &Control,
    destination: Destination,
) -> Option<(usize, bool)> {
    let full = control.layout.nodes(destination).filter_map(|node| {
        if control.urgent_gate(node, destination).is_some() {
            return None;
        }
        let lane = lanes.open(node, &control.nodes[node].gate)?;
        let overflow = lane.overflow();
        (overflow.needs_room() && lane.poll_room(Wanted::Slot, None).is_pending())
            .then_some((node, !overflow.waits()))
    });
    full.min_by_key(|(_, refuses)| !refuses)
}

/// Tells the receiver of an event that has rung its lane's bell, or counts that as lost.
#[cold]
fn announce<W: Wiring, R: Reactor>(
    lane: &Lane<Envelope<R::Input>>,
    node: usize,
    end: EndOfSend<'_, W>,
) {
    let lost = &mut None;
    if let (Err(rejection), Some(lost)) = (lane.announce(lost), &*lost) {
        end.1.network.control.monitor.reject(node, R::event_name(&lost.input), rejection);
    }
    drop(end);
}

struct Offer<'a, W: Wiring> {
    lanes: &'a mut Lanes,
    presence: &'a Presence,
    handle: &'a Handle<W>,
    may_pause: bool,
    destination: Destination,
}

impl<W: Wiring> Router for Offer<'_, W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let mut routed = Routed::<E>::new::<W>(message, cloner);
        let network = &*self.handle.network;
        routed.offer::<W, _, _, _>(network.start(None), self);
        routed.leftover::<W>(
            &network.control.layout,
            &network.control.monitor,
            &mut self.destination,
        )
    }
}

impl<W: Wiring, E: Event> Visit<Mailboxes, E> for Offer<'_, W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit<R: Reactor>(
        &mut self,
        &Receiver(ref mailbox, node): &Receiver<R>,
        message: &mut Option<Message<E>>,
    ) {
        if const { is_urgent::<R, E>() } {
            mailbox.urgent().offer(Envelope::wrapper::<R, E>(message));
            return;
        }
        let Some(lane) = self.lanes.get::<Envelope<R::Input>>(node) else { return };
        if !lane.has(Wanted::Slot, self.may_pause) {
            return;
        }
        if self.presence.begin_send() && lane.push_with(Envelope::wrapper::<R, E>(message)) {
            announce::<W, R>(lane, node, EndOfSend(self.presence, self.handle));
        } else {
            end_send(self.presence, self.handle);
        }
    }
}

struct Commit<'a, W: Wiring> {
    network: &'a Network<W>,
    lanes: &'a mut Lanes,
    destination: Destination,
    /// As in its [`Admission`].
    committed: &'a mut usize,
}

impl<W: Wiring> Router for Commit<'_, W> {
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let (network, destination) = (self.network, self.destination);
        network.deliver_input(&mut Routed::<E>::unhashed(message, cloner), destination, self);
        Ok(())
    }
}

impl<W: Wiring, E: Event> Visit<Mailboxes, E> for Commit<'_, W> {
    fn visit<R: Reactor>(
        &mut self,
        Receiver(mailbox, node): &Receiver<R>,
        message: &mut Option<Message<E>>,
    ) {
        let monitor = &self.network.control.monitor;
        let mut item = Some(Envelope::wrap::<R, E>(message, false));
        *self.committed = node + 1;
        let sent = match self.lanes.get(*node) {
            _ if const { is_urgent::<R, E>() } => mailbox.urgent().commit(&mut item),
            None => mailbox.commit(&mut item),
            // Only one that drops its newest event can be full here.
            Some(lane) => {
                if lane.has(Wanted::Slot, false) {
                    lane.push(&mut item)
                } else {
                    Err(Rejection::Overflow)
                }
            }
        };
        if let (Err(rejection), Some(lost)) = (sent, &item) {
            monitor.reject(*node, R::event_name(&lost.input), rejection);
        }
    }
}
