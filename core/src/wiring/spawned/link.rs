//! How a spawned reactor's events reach the others.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};

use crossbeam_utils::CachePadded;

use super::control::{Control, NodeControl, SharedOrder};
use super::lanes::Lanes;
use super::{Handle, Network};
use crate::event::Event;
use crate::event::message::{Cloner, Message, Router};
use crate::event::name::TypeName;
use crate::executor::{poll_lane, poll_room};
use crate::reactor::activity::WaitSlot;
use crate::reactor::call::Outcome;
use crate::reactor::counts::{Census, Counts};
use crate::reactor::driver::{Driver, Link, OrderWatch, Outlet, TurnedAway};
use crate::reactor::failure::Fault;
use crate::reactor::instance::Standing;
use crate::reactor::life::Order;
use crate::reactor::mailbox::Wanted;
use crate::reactor::task::TaskLink;
use crate::reactor::trace::{Envelope, is_urgent};
use crate::reactor::{Reactor, StopReason};
use crate::support::lock::guard;
use crate::wiring::outputs::PendingSend;
use crate::wiring::routed::{Planned, Routed};
use crate::wiring::tree::{Mailboxes, Receiver, Visit};
use crate::wiring::{LossKind, Monitor, Wiring};

/// Between two reactors, a lane is quicker than the mailbox only for events of up to a cache line.
const LARGEST_IN_LANE: usize = 64;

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
    /// To the nodes that have no other sender.
    lanes: Lanes,
    pending: Vec<Overfilled>,
    fault: Option<Box<Fault>>,
    /// Those of its node.
    #[cfg(feature = "timings")]
    counts: Option<Arc<CachePadded<Counts>>>,
    reactor: PhantomData<fn() -> R>,
}

/// What a reactor has sent too much to, and must wait for.
enum Overfilled {
    Mailbox(PendingSend),
    /// Its lane to this node.
    Lane(usize),
}

impl<W: Wiring, R> ToWiring<W, R> {
    pub(crate) fn from_outside(wiring: &Handle<W>) -> Self {
        Self::new(wiring.network.clone(), None)
    }

    fn new(network: Arc<Network<W>>, node: Option<usize>) -> Self {
        let mut lanes = Lanes::default();
        for (receiver, NodeControl { gate, sole_sender, .. }) in
            network.control.nodes.iter().enumerate()
        {
            if node.is_some() && *sole_sender == node && gate.item_size() <= LARGEST_IN_LANE {
                lanes.open(receiver, gate);
            }
        }
        Self {
            #[cfg(feature = "timings")]
            counts: node.map(|node| network.control.monitor.counts(node)),
            network,
            node,
            lanes,
            pending: Vec::new(),
            fault: None,
            reactor: PhantomData,
        }
    }
}

impl<W: Wiring, R: Reactor> Outlet<R::Output> for ToWiring<W, R> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send(&mut self, output: &mut Option<R::Output>, _: bool) -> Outcome {
        R::route_output(output, self);
        self.fault.take().map_or(Ok(()), Err)
    }

    #[inline]
    fn must_wait(&self) -> bool {
        !self.pending.is_empty()
    }

    fn poll_room(&mut self, waker: &Waker) -> Poll<()> {
        while let Some(overfilled) = self.pending.last_mut() {
            match overfilled {
                Overfilled::Mailbox(send) => ready!(poll_room(waker, |waker| send.poll(waker))),
                Overfilled::Lane(node) => {
                    if let Some(lane) = self.lanes.any(*node) {
                        ready!(poll_lane(waker, |waker| lane.poll_room(Wanted::Capacity, waker)));
                    }
                }
            }
            self.pending.pop();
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
    order: Arc<SharedOrder>,
    /// The task's waker, as the control has it, and the one that stands in for it during the shutdown.
    registered: Option<Arc<Waker>>,
    rouser: Waker,
}

impl<W: Wiring, R> NodeLink<W, R> {
    pub(super) fn new(network: Arc<Network<W>>, node: usize) -> Self {
        let counts = network.control.monitor.watch(node, network.control.gauge(node));
        let (rouser, order) =
            (network.control.rouser(node), network.control.nodes[node].order.clone());
        Self {
            sender: ToWiring::new(network, Some(node)),
            node,
            counts,
            order,
            registered: None,
            rouser,
        }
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
    fn caught_up(&self, driver: &impl Driver<R>) {
        if const { R::SPEC.has_any_shard() } {
            self.control().monitor.settle(self.node);
        }
        self.control().nodes[self.node].progress.note(|mark| driver.has_passed(mark));
    }

    #[inline]
    fn order(&self) -> Order {
        self.order.get()
    }

    fn handled_by_all(&self) -> Option<u64> {
        (!self.control().is_another_running(self.node)).then(|| self.control().monitor.handled())
    }

    fn awaited_output(&self) -> Option<&'static TypeName> {
        let Overfilled::Mailbox(send) = self.sender.pending.last()? else { return None };
        send.output
    }

    fn turn_began(&self) -> u64 {
        self.control().monitor.turn(self.node)
    }

    fn wait_slot(&mut self) -> Option<&WaitSlot> {
        Some(self.control().monitor.wait_slot(self.node))
    }

    fn stop_reason(&self) -> StopReason {
        self.control().monitor.stop_reason()
    }

    fn shut_down(&mut self) {
        if self.order.get() == Order::Run {
            self.control().monitor.note_stop_by_handler();
        }
        self.control().begin_shutdown();
    }

    fn fail(&mut self, fault: Fault, is_fatal: bool) {
        let shut_down = || self.control().begin_shutdown();
        self.control().monitor.fail(self.node, fault, is_fatal.then_some(&shut_down));
    }

    fn unhandled(&self, event: &'static TypeName) {
        self.control().monitor.lose(Some(self.node), event, LossKind::Unhandled, 1);
    }

    fn turn_away(&self, event: &'static TypeName, reason: TurnedAway) {
        self.control().monitor.lose(Some(self.node), event, reason.into(), 1);
    }

    fn watch_entities(&self, census: Arc<Census>) -> &str {
        self.control().monitor.watch_entities(self.node, census)
    }

    fn watch_order(&self) -> Option<OrderWatch> {
        let order = self.order.clone();
        Some(Box::new(move || order.get()))
    }

    #[cfg(feature = "journal")]
    fn monitor(&self) -> Option<(&dyn std::any::Any, usize)> {
        Some((&self.control().monitor, self.node))
    }

    #[cfg(feature = "journal")]
    fn is_watched(&self) -> bool {
        self.control().nodes[self.node].progress.is_watched()
    }

    fn left_over(&self, event: &'static TypeName) {
        self.control().monitor.unhandled(self.node, event);
    }
}

impl<W: Wiring, R: Reactor + Send> TaskLink<R> for NodeLink<W, R> {
    #[inline]
    fn begin_poll(&mut self, waker: &Waker) -> Option<(Waker, bool)> {
        if !self.registered.as_ref().is_some_and(|registered| registered.will_wake(waker)) {
            let waker = self.registered.insert(Arc::new(waker.clone())).clone();
            self.control().register(self.node, waker);
        }
        (self.order() != Order::Run)
            .then(|| (self.rouser.clone(), self.control().begin_poll(self.node)))
    }

    #[inline]
    fn note_turn(&self) {
        self.control().monitor.note_turn(self.node);
    }

    fn end_poll(&self, standing: Standing) {
        self.control().end_poll(&[(self.node, standing)]);
    }

    fn hand_back(&mut self, state: R) {
        self.control().hand_back(self.node, Box::new(state));
    }
}

impl<W: Wiring, R: Reactor> Router for ToWiring<W, R> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        #[cfg(feature = "timings")]
        if let Some(counts) = &self.counts {
            counts.probe.count_sent::<R, E>();
        }
        let Self { network, lanes, pending, fault, node, .. } = self;
        let monitor = &network.control.monitor;
        // A node keeps the wiring from ending by being busy.
        if node.is_none() && !network.control.senders.try_enter() {
            monitor.lose(None, E::TYPE_NAME, LossKind::Dropped, 1);
            return Ok(());
        }
        let mut routed = Routed::<E>::unhashed(message, cloner);
        let sent = guard(|| {
            let mut push = Push::<W> {
                monitor,
                lanes,
                pending,
                fault,
                is_feedback: true,
                wiring: PhantomData,
            };
            routed.hash_key::<W>();
            routed.pick::<W>(&network.control.layout, *node, monitor);
            routed.deliver::<W, _, _, _>(network.start(*node), &mut push);
            network.control.outputs.publish::<W, E>(&mut routed.message, |send| {
                pending.push(Overfilled::Mailbox(send));
            });
        });
        if let Err(panic) = sent {
            *fault = Some(monitor.fail_sending(*node, E::TYPE_NAME, panic));
        }
        if node.is_none() {
            network.control.sender_leaves();
        }
        Ok(())
    }
}

struct Push<'a, W> {
    monitor: &'a Monitor,
    lanes: &'a mut Lanes,
    pending: &'a mut Vec<Overfilled>,
    fault: &'a mut Option<Box<Fault>>,
    /// Unless it is never feedback.
    is_feedback: bool,
    wiring: PhantomData<W>,
}

impl<W: Wiring, E: Event> Visit<Mailboxes, E> for Push<'_, W> {
    #[inline]
    fn note_feedback(&mut self, is_feedback: bool) {
        self.is_feedback = is_feedback;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit<R: Reactor>(
        &mut self,
        Receiver(mailbox, node): &Receiver<R>,
        message: &mut Option<Message<E>>,
    ) {
        let is_feedback = const { Planned::<W, E>::PLAN.feedback } && self.is_feedback;
        let mut item = Some(Envelope::wrap::<R, E>(message, is_feedback));
        let mailbox = Envelope::mailbox_for::<R, E>(mailbox);
        let pushed = if const { is_urgent::<R, E>() } {
            mailbox.push_urgent(&mut item, is_feedback)
        } else if is_feedback {
            mailbox.push_feedback(&mut item).map(|()| false)
        } else if let Some(lane) = self.lanes.get(*node) {
            let pushed = lane.push(&mut item);
            if !lane.has(Wanted::Capacity, true) {
                self.pending.push(Overfilled::Lane(*node));
            }
            pushed.map(|()| false)
        } else {
            mailbox.push(&mut item)
        };
        match (pushed, &item) {
            (Ok(true), _) => {
                self.pending.push(Overfilled::Mailbox(PendingSend::new(mailbox.clone(), None)));
            }
            (Err(rejection), Some(lost)) => {
                if let Some(fault) =
                    self.monitor.reject(*node, R::event_name(&lost.input), rejection)
                {
                    *self.fault = Some(fault);
                }
            }
            _ => {}
        }
    }
}
