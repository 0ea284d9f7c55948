//! How a spawned reactor's events reach the others.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};

use crossbeam_utils::CachePadded;

use super::control::Control;
use super::{Handle, Network, Node, Nodes};
use crate::event::Event;
use crate::event::message::{Cloner, Message, Router};
use crate::event::name::TypeName;
use crate::executor::poll_room;
use crate::reactor::Reactor;
use crate::reactor::call::Outcome;
use crate::reactor::counts::Counts;
use crate::reactor::failure::Fault;
use crate::reactor::task::{Link, Outlet};
use crate::reactor::trace::Letter;
use crate::wiring::outputs::Debt;
use crate::wiring::tree::{Routed, Visit};
use crate::wiring::{LossKind, Monitor, Wiring};

/// The outlet that sends a reactor's outputs into a wiring, from [`Actor::outputs_to`](crate::actor::Actor::outputs_to).
///
/// ```
/// # eventwire::__counter_example!(with log);
/// use eventwire::actor::Actor;
///
/// #[wiring(inputs(Changed))]
/// struct Audit(log::Log);
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let audit = Audit(log::Log(Vec::new())).spawn(Threads::new())?;
/// let counter = Actor::new()
///     .outputs_to(&audit)
///     .spawn_blocking(Threads::new(), counter::Counter::default())?;
/// counter.fire_blocking(Add(2))?;
/// counter.shutdown_blocking()?;
/// assert_eq!(audit.shutdown_blocking()?.0.0, [2]);
/// # Ok(()) }
/// ```
pub struct ToWiring<W: Wiring, R> {
    network: Arc<Network<W>>,
    node: Option<usize>,
    debts: Vec<Debt>,
    fault: Option<Box<Fault>>,
    reactor: PhantomData<fn() -> R>,
}

impl<W: Wiring, R> ToWiring<W, R> {
    pub(crate) fn from_outside(wiring: &Handle<W>) -> Self {
        Self::new(wiring.network.clone(), None)
    }

    fn new(network: Arc<Network<W>>, node: Option<usize>) -> Self {
        Self { network, node, debts: Vec::new(), fault: None, reactor: PhantomData }
    }
}

impl<W: Wiring, R: Reactor> Outlet<R::Output> for ToWiring<W, R> {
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
}

impl<W: Wiring, R> fmt::Debug for ToWiring<W, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "ToWiring<{}>", W::GRAPH.declaration.name)
    }
}

pub(super) struct NodeLink<W: Wiring, R> {
    sender: ToWiring<W, R>,
    node: usize,
    counts: Arc<CachePadded<Counts>>,
}

impl<W: Wiring, R> NodeLink<W, R> {
    pub(super) fn new(network: Arc<Network<W>>, node: usize) -> Self {
        let gate = Arc::downgrade(&network.control.gates[node]);
        let gauge = move |taken| gate.upgrade().map_or(0, |gate| gate.len(taken));
        let counts = network.control.monitor.watch(node, Box::new(gauge));
        Self { sender: ToWiring::new(network, Some(node)), node, counts }
    }

    fn control(&self) -> &Control {
        &self.sender.network.control
    }
}

impl<W: Wiring, R: Reactor + Send> Link<R> for NodeLink<W, R> {
    type Outlet = ToWiring<W, R>;

    #[inline]
    fn outlet(&mut self) -> &mut ToWiring<W, R> {
        &mut self.sender
    }

    #[inline]
    fn counts(&self) -> &Counts {
        &self.counts
    }

    #[inline]
    fn caught_up(&self) {
        self.control().progress[self.node].note(|| self.counts.taken());
    }

    fn enter(&self) {
        self.control().activity.enter();
    }

    fn leave(&self) {
        self.control().leave();
    }

    fn is_closing(&self) -> bool {
        self.control().activity.is_closing()
    }

    fn shut_down(&self) {
        self.control().begin_shutdown();
    }

    fn fail(&mut self, fault: Fault, is_fatal: bool) {
        let shut_down = || self.control().begin_shutdown();
        self.control().monitor.fail(self.node, fault, is_fatal.then_some(&shut_down));
    }

    fn unhandled(&self, event: &'static TypeName) {
        self.control().monitor.lose(Some(self.node), event, LossKind::Unhandled, 1);
    }

    fn left_over(&self, event: &'static TypeName) {
        self.control().monitor.unhandled(self.node, event);
    }

    fn hand_back(&self, state: R) {
        self.control().hand_back(self.node, Box::new(state));
    }
}

impl<W: Wiring, R> Router for ToWiring<W, R> {
    #[inline]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        let Self { network, debts, fault, node, .. } = self;
        let monitor = &network.control.monitor;
        // A node is counted as active already.
        if node.is_none() && !network.control.activity.try_enter() {
            monitor.lose(None, E::TYPE_NAME, LossKind::Dropped, 1);
            return Ok(());
        }
        let panic = monitor.guard_sending(*node, E::TYPE_NAME, || {
            let mut push = Push::<W> { monitor, debts, fault, wiring: PhantomData };
            let routed = Routed::<E>::new::<W>(message, cloner);
            if let Some(event) = routed.deliver::<W, _>(&network.tree, &mut push) {
                network.control.outputs.publish::<W, E>(event, |debt| debts.push(debt));
            }
        });
        if node.is_none() {
            network.control.leave();
        }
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
            node.mailbox.push_feedback(Letter::anonymous(input)).map(|()| None)
        } else {
            node.mailbox.push(Letter::new(input))
        };
        match pushed {
            Ok(None) => {}
            Ok(Some(ticket)) => self.debts.push((node.mailbox.clone(), ticket)),
            Err((lost, rejection)) => {
                if let Some(fault) =
                    self.monitor.reject(node.id, R::event_name(&lost.input), rejection)
                {
                    *self.fault = Some(fault);
                }
            }
        }
    }
}
