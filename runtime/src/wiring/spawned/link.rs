//! How a spawned reactor's events reach the others.

use std::marker::PhantomData;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};

use super::{Network, Node, Nodes};
use crate::event::Event;
use crate::event::message::{Cloner, Message, Router};
use crate::event::name::TypeName;
use crate::executor::poll_room;
use crate::reactor::Reactor;
use crate::reactor::call::Outcome;
use crate::reactor::failure::Fault;
use crate::reactor::task::Link;
use crate::wiring::outputs::Debt;
use crate::wiring::tree::{Routed, Visit};
use crate::wiring::{Monitor, Wiring};

pub(super) struct NodeLink<W: Wiring> {
    network: Arc<Network<W>>,
    node: usize,
    debts: Vec<Debt>,
    fault: Option<Box<Fault>>,
}

impl<W: Wiring> NodeLink<W> {
    pub(super) fn new(network: Arc<Network<W>>, node: usize) -> Self {
        Self { network, node, debts: Vec::new(), fault: None }
    }
}

impl<W: Wiring, R: Reactor + Send> Link<R> for NodeLink<W> {
    #[inline]
    fn send(&mut self, output: R::Output) -> Outcome {
        R::route_output(output, self);
        self.fault.take().map_or(Ok(()), Err)
    }

    #[inline]
    fn must_wait(&self) -> bool {
        !self.debts.is_empty()
    }

    fn poll_room(&mut self, waker: &Waker) -> Poll<()> {
        while let Some((gate, ticket)) = self.debts.last() {
            ready!(poll_room(waker, |waker| gate.poll_turn(*ticket, waker)));
            self.debts.pop();
        }
        Poll::Ready(())
    }

    fn leave(&self) {
        self.network.control.leave();
    }

    fn fail(&self, mut fault: Fault) {
        // An asker who learns of the failure must find the wiring closed.
        let responder = fault.responder.take();
        self.network.control.monitor.fail(self.node, fault);
        self.network.control.begin_shutdown();
        drop(responder);
    }

    fn unhandled(&self, event: &'static TypeName) {
        self.network.control.monitor.unhandled(self.node, event);
    }

    fn hand_back(&self, state: R) {
        self.network.control.hand_back(self.node, Box::new(state));
    }
}

impl<W: Wiring> Router for NodeLink<W> {
    #[inline]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let Self { network, debts, fault, node } = self;
        let monitor = &network.control.monitor;
        let panic = monitor.guard_sending(*node, E::TYPE_NAME, || {
            let mut push = Push::<W> { monitor, debts, fault, wiring: PhantomData };
            let routed = Routed::<E>::new::<W>(message, cloner);
            if let Some(event) = routed.deliver::<W, _>(&network.tree, &mut push) {
                network.control.outputs.publish::<W, E>(event, |debt| debts.push(debt));
            }
        });
        if panic.is_some() {
            *fault = panic;
        }
        Ok(())
    }
}

struct Push<'a, W> {
    monitor: &'a Monitor,
    debts: &'a mut Vec<Debt>,
    fault: &'a mut Option<Box<Fault>>,
    wiring: PhantomData<W>,
}

impl<W: Wiring, E: Event> Visit<Nodes, E> for Push<'_, W> {
    #[inline]
    fn visit<R: Reactor>(&mut self, node: &Node<R>, message: Message<E>) {
        let input = R::accept::<E>(message);
        let pushed = if const { W::GRAPH.plan(E::TYPE_NAME.id).feedback } {
            node.mailbox.push_feedback(input).map(|()| None)
        } else {
            node.mailbox.push(input)
        };
        match pushed {
            Ok(None) => {}
            Ok(Some(ticket)) => self.debts.push((node.mailbox.clone(), ticket)),
            Err((input, rejection)) => {
                if let Some(fault) = self.monitor.reject(node.id, E::TYPE_NAME, rejection) {
                    *self.fault = Some(fault);
                }
                drop(input);
            }
        }
    }
}
