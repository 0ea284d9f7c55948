//! A node during one turn, as its instance sees it.

use std::sync::Arc;
use std::task::{Poll, Waker};

use super::Group;
use super::node::Node;
use super::placement::{Door, Placement};
use super::route::Enqueue;
use super::scheduler::Turn;
use crate::event::name::TypeName;
use crate::reactor::activity::WaitSlot;
use crate::reactor::agenda::Scope;
use crate::reactor::call::Outcome;
use crate::reactor::counts::{Census, Counts};
use crate::reactor::driver::{Driver, Link, OrderWatch, Outlet, TurnedAway};
use crate::reactor::failure::Fault;
use crate::reactor::life::Order;
use crate::reactor::trace::{Envelope, Trace, take_urgent};
use crate::reactor::{Job, Reactor, StopReason};
use crate::wiring::{LossKind, Wiring};

/// How many of the inputs at its door a turn may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Inputs {
    None,
    /// As its one job, so that they take turns with a busy agenda.
    One,
    Batch,
}

pub(super) struct Running<'a, W: Wiring, R: Reactor, P: Placement> {
    pub(super) node: &'a Node<R, P>,
    pub(super) group: &'a Group<W, P>,
    /// The turn is for mail, and lasts until it has taken an event. Any other lasts for one job, or for
    /// its batch of inputs.
    pub(super) wants_mail: bool,
    pub(super) inputs: Inputs,
    pub(super) has_run: bool,
}

impl<'a, W: Wiring, R: Reactor, P: Placement> Running<'a, W, R, P> {
    #[inline]
    pub(super) const fn new(node: &'a Node<R, P>, group: &'a Group<W, P>) -> Self {
        Self { node, group, wants_mail: false, inputs: Inputs::None, has_run: false }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop(&self) -> Option<Envelope<R::Input>> {
        self.node.mailbox.pop(|sender| self.group.scheduler.schedule(Turn::Room, sender))
    }

    #[inline]
    fn queued_urgent(&self) -> usize {
        self.node.urgent().map_or(0, |urgent| urgent.queued(&self.group.scheduler))
    }

    #[inline]
    fn queued_by_neighbours(&self) -> usize {
        let mailbox = &self.node.mailbox;
        let is_held_back = || {
            !P::IS_TASK && mailbox.next_is_feedback() && self.group.scheduler.holds_back_feedback()
        };
        if self.wants_mail && !is_held_back() { mailbox.len() } else { 0 }
    }
}

impl<W: Wiring, R: Reactor, P: Placement> Clone for Running<'_, W, R, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<W: Wiring, R: Reactor, P: Placement> Copy for Running<'_, W, R, P> {}

impl<W: Wiring, R: Reactor, P: Placement> Driver<R> for Running<'_, W, R, P> {
    #[inline]
    fn queued(&mut self, must_look: bool) -> usize {
        let mail = match self.inputs {
            _ if !P::IS_TASK || self.node.mailbox.len() > 0 => self.queued_by_neighbours(),
            Inputs::One if !self.has_run => self.node.door.queued(must_look),
            Inputs::Batch => self.node.door.queued(false),
            Inputs::One | Inputs::None => 0,
        };
        mail + self.queued_urgent()
    }

    #[inline]
    fn has_urgent(&self) -> bool {
        self.queued_urgent() > 0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take(&mut self, job: &mut Option<Job<R::Input>>) -> Trace {
        if let Some(urgent) = self.node.urgent()
            && !urgent.is_held_back(&self.group.scheduler)
            && let Some(trace) = take_urgent::<R>(&urgent.mailbox, job)
        {
            self.node.door.count_urgent();
            return trace;
        }
        let is_input = P::IS_TASK && self.node.mailbox.len() == 0;
        self.wants_mail = false;
        let envelope = if is_input { self.node.door.pop() } else { self.pop() };
        let Some(envelope) = envelope else { unreachable!("it was counted as queued") };
        envelope.open::<R>(job)
    }

    fn close(&mut self, mut left_over: impl FnMut(R::Input)) {
        self.node.mailbox.close();
        if let Some(urgent) = self.node.urgent() {
            let mut left = urgent.mailbox.close();
            std::iter::from_fn(|| left.pop())
                .map(|envelope| envelope.input)
                .for_each(&mut left_over);
        }
        std::iter::from_fn(|| self.pop()).map(|envelope| envelope.input).for_each(&mut left_over);
        self.node.door.close(left_over);
    }

    #[inline]
    fn count_job(&mut self) {
        self.has_run = true;
        self.group.placement.begin_job(self.node.id());
    }

    #[inline]
    fn may_go_on(&mut self) -> bool {
        let Group { scheduler, placement, .. } = self.group;
        if self.has_run && self.has_urgent() {
            return false;
        }
        !self.has_run
            || self.queued_by_neighbours() > 0
            || (self.queued(false) > 0 && !scheduler.is_woken() && placement.has_time())
    }

    #[inline]
    fn scope(&self) -> Scope {
        if P::IS_TASK { Scope::Everything } else { self.group.scheduler.scope() }
    }

    fn take_loop(&mut self) -> bool {
        let run = Some(self.group.scheduler.runs.get());
        P::IS_TASK || (self.scope() == Scope::Everything && self.node.looped_in.replace(run) != run)
    }

    #[inline]
    fn may_answer_at_once(&self) -> bool {
        self.group.scheduler.may_call() && self.group.placement.has_time()
    }

    #[inline]
    fn enter<T>(&self, code: impl FnOnce() -> T) -> T {
        P::enter(&self.group.scheduler, code)
    }
}

impl<W: Wiring, R: Reactor, P: Placement> Link<R> for Running<'_, W, R, P> {
    type Outlet = Self;

    #[inline]
    fn outlet(&mut self) -> &mut Self {
        self
    }

    #[inline]
    fn counts(&self) -> &Counts {
        &self.node.counts
    }

    #[inline]
    fn order(&self) -> Order {
        let Group { scheduler, placement, .. } = self.group;
        match placement.order(scheduler) {
            Order::Run => Order::Run,
            order => order.max(self.node.order.get()),
        }
    }

    #[inline]
    fn caught_up(&self, _: &impl Driver<R>) {
        let Node { door, mailbox, .. } = self.node;
        if const { R::SPEC.has_any_shard() } {
            self.group.scheduler.monitor.settle(self.node.id());
        }
        if door.is_watched() {
            door.caught_up(mailbox.taken(), mailbox.len());
        }
    }

    fn handled_by_all(&self) -> Option<u64> {
        (!self.group.placement.is_another_running()).then(|| self.group.scheduler.monitor.handled())
    }

    fn awaited_output(&self) -> Option<&'static TypeName> {
        self.node.sending.awaited_output()
    }

    fn turn_began(&self) -> u64 {
        self.group.scheduler.monitor.turn(self.node.id())
    }

    fn wait_slot(&mut self) -> Option<&WaitSlot> {
        Some(self.group.scheduler.monitor.wait_slot(self.node.id()))
    }

    fn stop_reason(&self) -> StopReason {
        self.group.placement.stop_reason(&self.group.scheduler)
    }

    fn shut_down(&mut self) {
        if self.order() == Order::Run {
            self.group.scheduler.monitor.note_stop_by_handler();
        }
        self.group.shut_down();
    }

    fn fail(&mut self, fault: Fault, is_fatal: bool) {
        let shut_down = || self.group.shut_down();
        self.group.scheduler.monitor.fail(self.node.id(), fault, is_fatal.then_some(&shut_down));
    }

    fn unhandled(&self, event: &'static TypeName) {
        self.group.scheduler.monitor.lose(Some(self.node.id()), event, LossKind::Unhandled, 1);
    }

    fn turn_away(&self, event: &'static TypeName, reason: TurnedAway) {
        self.group.scheduler.monitor.lose(Some(self.node.id()), event, reason.into(), 1);
    }

    fn watch_entities(&self, census: Arc<Census>) -> &str {
        self.group.scheduler.monitor.watch_entities(self.node.id(), census)
    }

    fn watch_order(&self) -> Option<OrderWatch> {
        self.group.placement.watch_order(self.node.id())
    }

    #[cfg(feature = "journal")]
    fn monitor(&self) -> Option<(&dyn std::any::Any, usize)> {
        Some((&self.group.scheduler.monitor, self.node.id()))
    }

    #[cfg(feature = "journal")]
    fn is_watched(&self) -> bool {
        self.node.door.is_watched()
    }

    fn left_over(&self, event: &'static TypeName) {
        self.group.scheduler.monitor.unhandled(self.node.id(), event);
    }
}

impl<W: Wiring, R: Reactor, P: Placement> Outlet<R::Output> for Running<'_, W, R, P> {
    #[inline]
    fn send(&mut self, output: &mut Option<R::Output>, is_last: bool) -> Outcome {
        if self.group.placement.is_muted() && output.take_if(|output| !R::is_ask(output)).is_some()
        {
            return Ok(());
        }
        let mut router = Enqueue::from_node(self.group, &self.node.sending, is_last);
        self.node.counts.probe.route::<R>(output, &mut router);
        // It may have called other nodes.
        if !is_last {
            self.group.placement.begin_job(self.node.id());
        }
        router.fault.map_or(Ok(()), Err)
    }

    #[inline]
    fn must_wait(&self) -> bool {
        self.node.sending.must_wait()
    }

    fn poll_room(&mut self, waker: &Waker) -> Poll<()> {
        self.node.sending.poll_room(waker)
    }
}
