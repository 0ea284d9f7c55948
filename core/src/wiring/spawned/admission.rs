//! How an input gets into a spawned wiring: to all of its receivers, or to none.
//!
//! An input with one receiver that has room takes a single lock. Any other reserves a slot with all its
//! receivers at once. If one is full, it waits there, holding nothing of the others, and then tries again.
//!
//! Receivers that other senders keep full might never have room at the same moment. So a mailbox where
//! the input has already waited its turn may take it past its capacity, one such input at a time.

use std::sync::Arc;
use std::task::{Poll, Waker, ready};

use super::Network;
use super::control::{Control, NodeControl};
use crate::event::Event;
use crate::event::message::{Cloner, Message, Parcel, Router};
use crate::executor::poll_room;
use crate::reactor::Reactor;
use crate::reactor::mailbox::{Gate, Ticket, Wanted};
use crate::reactor::trace::Envelope;
use crate::wiring::Wiring;
use crate::wiring::error::{Full, Refusal};
use crate::wiring::layout::Destination;
use crate::wiring::routed::Routed;
use crate::wiring::tree::{Mailboxes, Receiver, Visit};

impl<W: Wiring> Network<W> {
    /// Delivers `parcel` if that is quick, and says where it is going if not.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn offer(&self, parcel: &mut impl Parcel) -> Result<(), Destination> {
        let mut router =
            Offer { network: self, destination: Destination::default(), only_looks: false };
        if parcel.offer(&mut router) { Ok(()) } else { Err(router.destination) }
    }

    /// Says where `parcel` is going, and leaves it.
    pub(super) fn locate(&self, parcel: &mut impl Parcel) -> Destination {
        let mut router =
            Offer { network: self, destination: Destination::default(), only_looks: true };
        parcel.offer(&mut router);
        router.destination
    }

    /// Gives an input to its receivers and subscribers, which have room.
    pub(super) fn deliver_input<E: Event>(
        &self,
        routed: &mut Routed<E>,
        destination: Destination,
        visitor: &mut impl Visit<Mailboxes, E>,
    ) {
        (routed.hash, routed.picks) = (destination.hash, destination.picks);
        routed.deliver::<W, _, _, _>(self.start(None), visitor);
        self.control.outputs.publish::<W, E>(&mut routed.message, drop);
    }

    /// Delivers `parcel` into the slots of `admission`, which has them all.
    pub(super) fn commit(
        &self,
        parcel: &mut impl Parcel,
        admission: &mut Admission<'_>,
    ) -> Result<(), Refusal> {
        admission.has_entered = self.control.senders.try_enter();
        if admission.has_entered && parcel.offer(&mut Commit { network: self, admission }) {
            return Ok(());
        }
        Err(Refusal::Closed(self.control.monitor.failure()))
    }
}

impl Control {
    /// The mailbox that `node` has for an input, if that is urgent there.
    #[inline]
    pub(super) fn urgent_gate(&self, node: usize, destination: Destination) -> Option<&dyn Gate> {
        let is_urgent = self.has_urgent
            && self
                .layout
                .spec(node)
                .reactor()
                .is_some_and(|spec| spec.is_urgent(self.layout.event(destination).id));
        if is_urgent { self.nodes[node].gate.urgent_gate() } else { None }
    }
}

/// A receiver of an input.
#[derive(Clone)]
enum Place {
    Node(usize),
    /// Subscribers come and go, so no slot is kept with any but the one that was waited for.
    Subscriber(Arc<dyn Gate>),
}

/// The slots that one input has reserved. Dropping it gives back those that were not used.
pub(super) struct Admission<'a> {
    control: &'a Control,
    destination: Destination,
    /// Where it waits, or has been granted a slot.
    turn: Option<(Place, Ticket)>,
    /// A bit for each receiver where it has had its turn. Beyond 64 receivers they share bits.
    had_turn: u64,
    /// How many of the destination's nodes have a slot reserved.
    reserved: usize,
    /// The nodes below this number have had the event.
    pub(super) committed: usize,
    has_entered: bool,
    /// Its sender has lanes to the nodes, and needs room only with the subscribers and where it is urgent.
    skips_nodes: bool,
}

impl<'a> Admission<'a> {
    pub(super) const fn new(control: &'a Control, destination: Destination) -> Self {
        Self {
            control,
            destination,
            turn: None,
            had_turn: 0,
            reserved: 0,
            committed: 0,
            has_entered: false,
            skips_nodes: false,
        }
    }

    pub(super) const fn to_subscribers(control: &'a Control, destination: Destination) -> Self {
        let mut admission = Self::new(control, destination);
        admission.skips_nodes = true;
        admission
    }

    /// Reserves every slot. Without a `waker` it does not wait.
    pub(super) fn poll(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Refusal>> {
        loop {
            if let Some(((place, ticket), waker)) = self.turn.as_ref().zip(waker) {
                ready!(poll_room(waker, |waker| self.gate(place).poll_turn(*ticket, waker)));
            }
            // Looking first spares the others a reservation that could make them seem full.
            let Some((bit, full)) = self.find_full().or_else(|| self.reserve_all()) else {
                return Poll::Ready(Ok(()));
            };
            self.give_back();
            if self.control.senders.is_closing() {
                return Poll::Ready(Err(Refusal::Closed(self.control.monitor.failure())));
            }
            if waker.is_none() || self.gate(&full).refuses() {
                return Poll::Ready(Err(Refusal::Full(match full {
                    Place::Node(node) => self.control.monitor.full(node),
                    Place::Subscriber(_) => {
                        Full::Subscription(self.control.layout.event(self.destination))
                    }
                })));
            }
            self.had_turn |= bit;
            let ticket = self.gate(&full).join(Wanted::Slot);
            self.turn = Some((full, ticket));
        }
    }

    /// The reactor that it waits for, if it does.
    pub(super) fn awaited_node(&self) -> Option<&'a NodeControl> {
        let Some((Place::Node(node), _)) = self.turn else { return None };
        Some(&self.control.nodes[node])
    }

    /// Its nodes, and the bit of each in `had_turn`.
    fn nodes(&self) -> impl Iterator<Item = (u64, usize)> + use<'a> {
        let Self { control, destination, skips_nodes, .. } = *self;
        let needs_slot =
            move |node: &usize| !skips_nodes || control.urgent_gate(*node, destination).is_some();
        let nodes = control.layout.nodes(destination).filter(needs_slot);
        let count = if skips_nodes && !control.has_urgent { 0 } else { usize::MAX };
        (0..64).cycle().map(|bit| 1 << bit).zip(nodes).take(count)
    }

    fn gate<'b>(&'b self, place: &'b Place) -> &'b dyn Gate {
        match place {
            Place::Node(node) => self
                .control
                .urgent_gate(*node, self.destination)
                .unwrap_or(&*self.control.nodes[*node].gate),
            Place::Subscriber(gate) => &**gate,
        }
    }

    fn is_granted(&self, place: &Place) -> bool {
        self.turn
            .as_ref()
            .is_some_and(|(held, _)| std::ptr::addr_eq(self.gate(held), self.gate(place)))
    }

    /// A receiver that has no room. One that refuses comes first, since then there is no need to wait.
    fn find_full(&self) -> Option<(u64, Place)> {
        let output = self.control.layout.output(self.destination, None);
        let subscriber =
            |index| Some(Place::Subscriber(self.control.outputs.subscriber(output?, index)?));
        let subscribers =
            (0..64).rev().cycle().map(|bit| 1 << bit).zip((0..).map_while(subscriber));
        let places = self.nodes().map(|(bit, node)| (bit, Place::Node(node))).chain(subscribers);
        let full = places.filter(|(bit, place)| {
            !self.is_granted(place) && !self.gate(place).has_room(self.had_turn & bit != 0)
        });
        full.min_by_key(|(_, place)| !self.gate(place).refuses())
    }

    /// Returns the node that has filled up since `find_full`, if there is one.
    fn reserve_all(&mut self) -> Option<(u64, Place)> {
        for (bit, node) in self.nodes() {
            let place = Place::Node(node);
            if self.is_granted(&place) {
                self.turn = None;
            } else if !self.gate(&place).try_reserve(self.had_turn & bit != 0) {
                return Some((bit, place));
            }
            self.reserved += 1;
        }
        None
    }

    fn give_back(&mut self) {
        for (_, node) in self.nodes().take(std::mem::take(&mut self.reserved)) {
            if node >= self.committed {
                self.gate(&Place::Node(node)).cancel(Ticket::GRANTED);
            }
        }
        if let Some((place, ticket)) = self.turn.take() {
            self.gate(&place).cancel(ticket);
        }
    }
}

impl Drop for Admission<'_> {
    fn drop(&mut self) {
        self.give_back();
        if self.has_entered {
            self.control.sender_leaves();
        }
    }
}

struct Offer<'a, W: Wiring> {
    network: &'a Network<W>,
    destination: Destination,
    only_looks: bool,
}

impl<W: Wiring> Router for Offer<'_, W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let mut routed = Routed::<E>::new::<W>(message, cloner);
        let network = self.network;
        if !self.only_looks {
            routed.offer::<W, _, _, _>(network.start(None), self);
        }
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
        Receiver(mailbox, _): &Receiver<R>,
        message: &mut Option<Message<E>>,
    ) {
        Envelope::mailbox_for::<R, E>(mailbox).offer(Envelope::wrapper::<R, E>(message));
    }
}

struct Commit<'a, 'b, W: Wiring> {
    network: &'a Network<W>,
    admission: &'a mut Admission<'b>,
}

impl<W: Wiring> Router for Commit<'_, '_, W> {
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let (network, destination) = (self.network, self.admission.destination);
        network.deliver_input(&mut Routed::<E>::unhashed(message, cloner), destination, self);
        Ok(())
    }
}

impl<W: Wiring, E: Event> Visit<Mailboxes, E> for Commit<'_, '_, W> {
    fn visit<R: Reactor>(
        &mut self,
        Receiver(mailbox, node): &Receiver<R>,
        message: &mut Option<Message<E>>,
    ) {
        self.admission.committed = node + 1;
        let mailbox = Envelope::mailbox_for::<R, E>(mailbox);
        let mut item = Some(Envelope::wrap::<R, E>(message, false));
        if let (Err(rejection), Some(lost)) = (mailbox.commit(&mut item), &item) {
            self.network.control.monitor.reject(*node, R::event_name(&lost.input), rejection);
        }
    }
}
