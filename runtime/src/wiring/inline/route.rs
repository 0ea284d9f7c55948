//! How events reach the reactors of an inline wiring.

use super::scheduler::Turn;
use super::seat::Seat;
use super::{Network, Node, Nodes};
use crate::event::Event;
use crate::event::message::{Cloner, Message, Router};
use crate::reactor::failure::Fault;
use crate::reactor::mailbox::Rejection;
use crate::reactor::trace::Letter;
use crate::reactor::{Overflow, Reactor};
use crate::wiring::Wiring;
use crate::wiring::layout::Destination;
use crate::wiring::tree::{Routed, Tree, Visit};

/// Calls the one handler of an input at once, if the wiring is calm. Otherwise it gives the input
/// back and notes where it is going.
pub(super) struct Direct<'a, W: Wiring> {
    network: &'a Network<W>,
    pub(super) destination: Destination,
    /// The handler has run, and left nothing to do.
    pub(super) done: bool,
}

impl<'a, W: Wiring> Direct<'a, W> {
    #[inline]
    pub(super) fn new(network: &'a Network<W>) -> Self {
        Self { network, destination: Destination::default(), done: false }
    }
}

impl<W: Wiring> Router for Direct<'_, W> {
    #[inline]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let routed = Routed::<E>::new::<W>(message, cloner);
        if const { W::GRAPH.plan(E::TYPE_NAME.id).is_single() } && self.network.scheduler.calm.get()
        {
            self.network.tree.route::<W, E>(routed, self);
            return Ok(());
        }
        self.destination = Destination::of::<W, E>(&routed);
        Err(routed.message)
    }
}

impl<W: Wiring, E: Event> Visit<Nodes, E> for Direct<'_, W> {
    #[inline]
    fn visit<R: Reactor>(&mut self, node: &Node<R>, message: Message<E>) {
        self.done = node.0.handle(Letter::new(R::accept::<E>(message)), self.network);
    }
}

/// Puts an event in the mailbox of each of its receivers.
pub(super) struct Enqueue<'a, W: Wiring> {
    network: &'a Network<W>,
    /// `None` for an input.
    sender: Option<&'a Seat>,
    pub(super) fault: Option<Box<Fault>>,
}

impl<'a, W: Wiring> Enqueue<'a, W> {
    #[inline]
    pub(super) fn new(network: &'a Network<W>, sender: Option<&'a Seat>) -> Self {
        Self { network, sender, fault: None }
    }
}

impl<W: Wiring> Router for Enqueue<'_, W> {
    #[inline]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let Network { tree, scheduler, .. } = self.network;
        let sender = self.sender;
        let send = || {
            if let Some(event) = Routed::<E>::new::<W>(message, cloner).deliver::<W, _>(tree, self)
            {
                // The subscriber may be on this thread, so it is the next input that has to wait.
                scheduler.outputs.publish::<W, E>(event, |_| scheduler.crowded.set(true));
            }
        };
        // A panic in an input goes to the caller.
        let Some(sender) = sender else {
            send();
            return Ok(());
        };
        if let Some(panic) = scheduler.monitor.guard_sending(Some(sender.id), E::TYPE_NAME, send) {
            self.fault = Some(panic);
        }
        Ok(())
    }
}

impl<W: Wiring, E: Event> Visit<Nodes, E> for Enqueue<'_, W> {
    #[inline]
    fn visit<R: Reactor>(&mut self, Node(node): &Node<R>, message: Message<E>) {
        let scheduler = &self.network.scheduler;
        let is_feedback =
            const { W::GRAPH.plan(E::TYPE_NAME.id).feedback } && self.sender.is_some();
        let letter =
            if is_feedback { Letter::anonymous } else { Letter::new }(R::accept::<E>(message));
        let drops_oldest = node.seat.bounds.overflow == Overflow::DropOldest;
        let feedback = is_feedback && !drops_oldest;
        match node.seat.admit(feedback, self.sender) {
            Ok(()) => {
                node.mailbox.borrow_mut().push_back((letter, feedback));
                scheduler.schedule(Turn::Deliver(node.seat.id));
            }
            Err(rejection @ Rejection::Overflow) if drops_oldest => {
                node.mailbox.borrow_mut().push_back((letter, false));
                let Some((oldest, _)) = node.mailbox.borrow_mut().pop_front() else { return };
                scheduler.monitor.reject(node.seat.id, R::event_name(&oldest.input), rejection);
            }
            Err(rejection) => {
                let fault = scheduler.monitor.reject(node.seat.id, E::TYPE_NAME, rejection);
                self.fault = self.fault.take().or(fault);
            }
        }
    }
}
