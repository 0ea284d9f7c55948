//! How an input gets into a spawned wiring: to all of its receivers, or to none.
//!
//! An input with one receiver that has room takes a single lock. Any other first reserves a slot
//! with each receiver, upstream first. A receiver never waits for one upstream of it, so the slots
//! that a waiting sender holds cannot keep it waiting.

use std::sync::Arc;
use std::task::{Poll, Waker, ready};

use super::control::Control;
use super::{Network, Node, Nodes};
use crate::event::Event;
use crate::event::message::{Cloner, Message, Parcel, Router};
use crate::executor::poll_room;
use crate::reactor::Reactor;
use crate::reactor::mailbox::{Gate, Ticket};
use crate::reactor::trace::Letter;
use crate::wiring::layout::Destination;
use crate::wiring::tree::{Routed, Tree, Visit};
use crate::wiring::{DeliveryError, Wiring};

impl<W: Wiring> Network<W> {
    /// Delivers `parcel` if that is quick, and says where it is going if not.
    #[inline]
    pub(super) fn offer<P: Parcel>(&self, parcel: P) -> Result<(), (P, Destination)> {
        let mut router = Offer { network: self, destination: Destination::default() };
        parcel.offer(&mut router).map_err(|parcel| (parcel, router.destination))
    }

    /// Delivers `parcel` into the slots of `admission`, or refuses it if there is none.
    pub(super) fn commit<P: Parcel>(
        &self,
        parcel: P,
        admission: Option<Admission<'_>>,
    ) -> Result<(), DeliveryError<P::Event>> {
        let Some(mut admission) = admission else {
            let is_closing = self.control.activity.is_closing();
            return Err(if is_closing {
                self.closed(parcel)
            } else {
                DeliveryError::full(parcel.into_event())
            });
        };
        // Being counted as active keeps every receiver from stopping until all have the event.
        admission.entered = self.control.activity.try_enter();
        let refused = if admission.entered {
            parcel.offer(&mut Commit { network: self, admission: &mut admission })
        } else {
            Err(parcel)
        };
        refused.map_err(|parcel| self.closed(parcel))
    }

    fn closed<P: Parcel>(&self, parcel: P) -> DeliveryError<P::Event> {
        DeliveryError::closed(parcel.into_event(), self.control.monitor.failure())
    }
}

/// The slots that one input has reserved. Dropping it gives back those that were not used.
pub(super) struct Admission<'a> {
    control: &'a Control,
    destination: Destination,
    /// How many of the destination's nodes have granted a slot.
    granted: usize,
    /// The place in line at the next of them.
    ticket: Option<Ticket>,
    /// How many of the output's subscribers have had room, and the place in line at the next.
    subscribers: usize,
    subscriber_ticket: Option<(Arc<dyn Gate>, Ticket)>,
    /// The nodes below this number have had the event.
    committed: usize,
    entered: bool,
}

impl<'a> Admission<'a> {
    pub(super) fn new(control: &'a Control, destination: Destination) -> Self {
        Self {
            control,
            destination,
            granted: 0,
            ticket: None,
            subscribers: 0,
            subscriber_ticket: None,
            committed: 0,
            entered: false,
        }
    }

    /// Whether every slot is held; `false` if a full mailbox refuses. While that is not known,
    /// `waker` is woken when it is worth asking again.
    pub(super) fn poll(&mut self, waker: Option<&Waker>) -> Poll<bool> {
        let poll_turn = |gate: &dyn Gate, ticket| match waker {
            Some(waker) if ticket != Ticket::GRANTED => {
                poll_room(waker, |waker| gate.poll_turn(ticket, waker))
            }
            _ => gate.poll_turn(ticket, None),
        };
        // Subscribers come and go, so no slot is kept with them: each only has to have had room.
        // They come first, so that no reactor's slot is held while a subscriber is waited for.
        if let Some(output) = self.destination.output {
            loop {
                if let Some((gate, ticket)) = &self.subscriber_ticket {
                    ready!(poll_turn(&**gate, *ticket));
                    gate.cancel(*ticket);
                    self.subscriber_ticket = None;
                    self.subscribers += 1;
                }
                let Some(gate) = self.control.outputs.subscriber(output, self.subscribers) else {
                    break;
                };
                let ticket = gate.reserve();
                self.subscriber_ticket = Some((gate, ticket));
            }
        }
        for node in self.control.layout.nodes(self.destination).skip(self.granted) {
            let gate = &*self.control.gates[node];
            let ticket = *self.ticket.get_or_insert_with(|| gate.reserve());
            if ticket != Ticket::GRANTED && gate.refuses() {
                return Poll::Ready(false);
            }
            ready!(poll_turn(gate, ticket));
            self.ticket = None;
            self.granted += 1;
        }
        Poll::Ready(true)
    }
}

impl Drop for Admission<'_> {
    fn drop(&mut self) {
        let Control { layout, gates, .. } = self.control;
        let tickets = std::iter::repeat_n(Ticket::GRANTED, self.granted).chain(self.ticket);
        for (node, ticket) in layout.nodes(self.destination).zip(tickets) {
            if node >= self.committed {
                gates[node].cancel(ticket);
            }
        }
        if let Some((gate, ticket)) = &self.subscriber_ticket {
            gate.cancel(*ticket);
        }
        if self.entered {
            self.control.leave();
        }
    }
}

struct Offer<'a, W: Wiring> {
    network: &'a Network<W>,
    destination: Destination,
}

impl<W: Wiring> Router for Offer<'_, W> {
    #[inline]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let routed = Routed::<E>::new::<W>(message, cloner);
        self.destination = Destination::of::<W, E>(&routed);
        if const { !W::GRAPH.plan(E::TYPE_NAME.id).is_single() } {
            return Err(routed.message);
        }
        let mut result = Offered(Ok(()));
        self.network.tree.route::<W, E>(routed, &mut result);
        result.0
    }
}

struct Offered<E: Event>(Result<(), Message<E>>);

impl<E: Event> Visit<Nodes, E> for Offered<E> {
    #[inline]
    fn visit<R: Reactor>(&mut self, node: &Node<R>, message: Message<E>) {
        self.0 = node.mailbox.offer(message, |message| Letter::new(R::accept::<E>(message)));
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
        let Network { tree, control } = self.network;
        let routed = Routed::<E>::with_hash(message, cloner, self.admission.destination.hash);
        if let Some(event) = routed.deliver::<W, _>(tree, self) {
            control.outputs.publish::<W, E>(event, drop);
        }
        Ok(())
    }
}

impl<W: Wiring, E: Event> Visit<Nodes, E> for Commit<'_, '_, W> {
    fn visit<R: Reactor>(&mut self, node: &Node<R>, message: Message<E>) {
        self.admission.committed = node.id + 1;
        if let Err((lost, rejection)) = node.mailbox.commit(Letter::new(R::accept::<E>(message))) {
            self.network.control.monitor.reject(node.id, R::event_name(&lost.input), rejection);
        }
    }
}
