//! A group that a journal drives, one record at a time.
//!
//! It is an inline wiring that never waits, and never shuts down by itself. What it does in a step depends only on
//! what it has been given, so the same records bring it to the same state.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::task::Waker;

use super::{Direct, Enqueue, Group, InCalls, Node, Nodes, Placement, Scheduler, Turn};
use crate::event::Event;
use crate::event::message::{Message, Parcel};
use crate::executor::Host;
use crate::reactor::StopReason;
use crate::reactor::instance::{Instance, Movable, Standing};
use crate::reactor::life::Order;
use crate::reactor::{Failure, Reactor, SendReactor, Supervision};
use crate::support::wakeups::Wakeups;
use crate::time::Clock;
use crate::wiring::fields::{BuildSend, SendFields};
use crate::wiring::graph::ROOT;
use crate::wiring::layout::{Destination, Layout};
use crate::wiring::monitor::Runner;
use crate::wiring::outputs::{Outputs, PendingSend};
use crate::wiring::routed::Planned;
use crate::wiring::{Monitor, SendWiring, Wiring};

/// The most turns in one step, since feedback may never end.
const LONGEST_STEP: u32 = 1 << 16;

/// Takes the outputs of a [`Stepped`].
pub(crate) trait Sink: Any + Send {
    /// Takes the event out of the `Option` in `slot`. It is the output with this index.
    fn take(&mut self, output: usize, slot: &mut dyn Any);
}

/// The [`Storage`](crate::wiring::tree::Storage) of a [`Stepped`].
pub(crate) type SteppedNodes = Nodes<InSteps>;

pub(crate) struct InSteps {
    sink: RefCell<Box<dyn Sink>>,
    wants_stop: Cell<bool>,
    /// A node has waited since they were last found all idle.
    may_wait: Cell<bool>,
    is_muted: Cell<bool>,
}

impl Placement for InSteps {
    const IS_TASK: bool = false;

    type Slot<R: Reactor> = Movable<R>;
    type Door<R: Reactor> = ();

    #[inline]
    fn enter<T>(scheduler: &Scheduler, code: impl FnOnce() -> T) -> T {
        InCalls::enter(scheduler, code)
    }

    #[inline]
    fn order(&self, _: &Scheduler) -> Order {
        Order::Run
    }

    fn shut_down(&self, _: &Scheduler) {
        self.wants_stop.set(true);
    }

    /// No record has the reason, so a replay could not give it.
    fn stop_reason(&self, _: &Scheduler) -> StopReason {
        StopReason::Shutdown
    }

    #[inline]
    fn publish<W: Wiring, E: Event>(
        &self,
        _: &Scheduler,
        message: &mut Option<Message<E>>,
        _: impl FnMut(PendingSend),
    ) {
        if let (Some(output), Some(_)) = (const { Planned::<W, E>::PLAN.output }, &message) {
            self.sink.borrow_mut().take(output, message);
        }
    }

    #[inline]
    fn is_muted(&self) -> bool {
        self.is_muted.get()
    }

    #[inline]
    fn note_waiting(&self) {
        self.may_wait.set(true);
    }
}

struct Builder<'a>(&'a Scheduler);

impl BuildSend<SteppedNodes> for Builder<'_> {
    fn add<R: SendReactor>(
        &mut self,
        id: usize,
        state: R,
        supervision: Supervision<R>,
    ) -> Node<R, InSteps> {
        let Scheduler { layout, clock, .. } = self.0;
        let instance = Instance::new(state, layout.shard(id), supervision, clock.clone());
        Node::new(id, instance, ((), || 0), self.0)
    }
}

pub(crate) struct Stepped<W: Wiring>(Group<W, InSteps>);

impl<W: Wiring> Stepped<W> {
    /// Nothing runs until `start`.
    pub(crate) fn new(wiring: W, clock: Clock, sink: Box<dyn Sink>) -> Result<Self, Failure>
    where
        W: SendWiring,
    {
        let (layout, mut stock) = Layout::new(wiring)?;
        let monitor = Monitor::new(&layout, Runner::Journal);
        let outputs = Outputs::new::<W>(layout.output_bounds, &monitor, Host::default(), None);
        let members = (0..layout.len()).collect();
        let scheduler =
            Scheduler::new((layout, members), monitor, outputs, clock, Wakeups::new(), None);
        let tree = W::Fields::build_send(ROOT + 1, &mut stock, &mut Builder(&scheduler));
        let (wants_stop, may_wait, is_muted) = Default::default();
        Ok(Self(Group::new(
            tree,
            scheduler,
            InSteps { sink: sink.into(), wants_stop, may_wait, is_muted },
        )))
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.0.scheduler.layout
    }

    #[inline]
    pub(crate) const fn monitor(&self) -> &Monitor {
        &self.0.scheduler.monitor
    }

    #[inline]
    pub(crate) const fn clock(&self) -> &Clock {
        &self.0.scheduler.clock
    }

    #[inline]
    pub(crate) fn sink<S: Sink>(&mut self) -> &mut S {
        let sink: &mut dyn Any = &mut **self.0.placement.sink.get_mut();
        sink.downcast_mut().expect("the sink that it was given")
    }

    /// Has `waker` woken if something outside wakes a handler.
    pub(crate) fn listen(&mut self, waker: &Waker) {
        self.0.scheduler.listen(waker);
    }

    /// Begins the start hooks of the `chosen` nodes, in field order.
    pub(crate) fn start(&self, chosen: impl Fn(&usize) -> bool) {
        (0..self.layout().len()).filter(chosen).for_each(|id| self.0.take_turn(Turn::Resume, id));
    }

    /// Has what hooks emit dropped, or no longer.
    pub(crate) fn set_muted(&self, is_muted: bool) {
        self.0.placement.is_muted.set(is_muted);
    }

    /// Gives an input to its receivers, however full they are. Its own code may panic.
    #[inline]
    pub(crate) fn send(&self, parcel: &mut impl Parcel) {
        let mut direct = Direct { group: &self.0, destination: Destination::default() };
        if !parcel.offer(&mut direct) {
            self.0.scheduler.picks.set(direct.destination.picks);
            parcel.offer(&mut Enqueue::from_outside(&self.0));
        }
    }

    /// Does what follows from all that it has been given. Each loop hook gets one round.
    #[inline]
    pub(crate) fn run(&self) {
        if !self.0.scheduler.is_calm() {
            self.take_turns();
        }
    }

    fn take_turns(&self) {
        self.0.begin_run();
        for _ in 0..LONGEST_STEP {
            let Some((turn, id)) = self.0.scheduler.next_turn(|_| ()) else { break };
            self.0.take_turn(turn, id);
        }
        self.0.scheduler.review(false);
    }

    /// Whether a step has left turns for the next, or something outside has woken a handler.
    #[inline]
    pub(crate) fn has_turns(&self) -> bool {
        self.0.scheduler.has_turns()
    }

    /// Whether a loop hook wants another round.
    #[inline]
    pub(crate) fn is_looping(&self) -> bool {
        self.0.scheduler.can_go_on()
    }

    /// Whether a reactor has called `stop`, or has failed, since that was last taken.
    #[inline]
    pub(crate) const fn wants_stop(&self) -> bool {
        self.0.placement.wants_stop.get()
    }

    #[inline]
    pub(crate) fn take_wish_to_stop(&self) -> bool {
        self.0.placement.wants_stop.take()
    }

    /// `false` means that no handler is waiting.
    #[inline]
    pub(crate) const fn may_wait(&self) -> bool {
        self.0.placement.may_wait.get()
    }

    /// Whether inputs should wait, as a mailbox is full and will not stay so. Behind a handler that waits for a late
    /// reply it may stay so until a later input comes.
    #[inline]
    pub(crate) fn is_congested(&self) -> bool {
        (self.0.placement.may_wait.get() || self.has_turns()) && self.find_congestion()
    }

    /// Whether no handler is waiting, and no turn is left.
    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        // That also clears `may_wait`.
        !(self.is_congested() || self.may_wait() || self.has_turns())
    }

    fn find_congestion(&self) -> bool {
        let (mut is_any_full, mut is_any_busy, mut is_any_blocked) =
            (false, self.has_turns(), false);
        for member in self.0.members() {
            is_any_full |= member.is_crowded();
            match member.standing(&self.0) {
                Standing::Busy => is_any_busy = true,
                Standing::Quiet { is_blocked, .. } => is_any_blocked |= is_blocked,
            }
        }
        self.0.placement.may_wait.set(is_any_busy || is_any_blocked);
        is_any_full && is_any_busy
    }

    /// That of all its reactors together. Background work counts as a wait for a reply.
    pub(crate) fn standing(&self) -> Standing {
        let (mut any_blocked, mut any_owes) = (false, false);
        for member in self.0.members() {
            let Standing::Quiet { is_blocked, owes_reply } = member.standing(&self.0) else {
                return Standing::Busy;
            };
            (any_blocked, any_owes) = (any_blocked | is_blocked, any_owes | owes_reply);
        }
        Standing::Quiet { is_blocked: any_blocked, owes_reply: any_owes }
    }

    /// Has the reactor furthest downstream that owes another a late reply give it up.
    pub(crate) fn give_up_replies(&self) {
        let owes = |id: &usize| {
            matches!(self.0.member(*id).standing(&self.0), Standing::Quiet { owes_reply: true, .. })
        };
        if let Some(id) = self.0.flow_order().filter(owes).last() {
            self.0.member(id).give_up_replies();
        }
    }

    /// Shows `look` the `Instance<R, Movable<R>>` of a node.
    pub(crate) fn inspect<T>(&self, id: usize, look: impl FnOnce(&mut dyn Any) -> T) -> T {
        let (mut look, mut result) = (Some(look), None);
        self.0
            .member(id)
            .with_instance(&mut |instance| result = look.take().map(|look| look(instance)));
        result.expect("it has been shown")
    }

    /// As `inspect`, and gives the node a turn.
    pub(crate) fn change<T>(&self, id: usize, change: impl FnOnce(&mut dyn Any) -> T) -> T {
        self.0.member(id).rouse(&self.0.scheduler);
        self.inspect(id, change)
    }

    /// Gives back the room of queues that have been long.
    pub(crate) fn tend_memory(&self) {
        self.0.tend_memory(None);
    }

    /// Ends the reactors where they are, without their stop hooks.
    pub(crate) fn abandon(&self) {
        self.0.flow_order().for_each(|id| self.0.member(id).abandon(&self.0));
    }

    /// `None` the second time.
    pub(crate) fn take_states(&self) -> Option<W> {
        self.abandon();
        self.layout().restore(|id| self.0.member(id).take_state())
    }
}
