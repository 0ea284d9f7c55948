//! The driver of many reactors on one thread, with one first-in first-out queue of turns between them.
//!
//! Events are handled in the order in which they were sent, except that those of a reactor that is
//! waiting are put off until it goes on. With a seed, any turn may be next.
//!
//! A hop takes no lock, atomic read-modify-write or virtual call. Where a handler's last event would be
//! the only one queued, its receiver is called at once, which gives the same order for less.

mod mailbox;
mod node;
mod route;
mod scheduler;

use std::any::Any;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::time::Instant;

use self::node::{AsMember, Member, Node, Nodes, TakeTurn};
pub(super) use self::route::{Direct, Enqueue};
use self::scheduler::{Scheduler, Turn};
use super::Wiring;
use super::drain::{Drain, Move};
use super::error::Full;
use super::fields::{Build, Fields};
use super::layout::{Destination, Layout};
use super::tree::Tree;
use crate::future::{Completer, Promise};
use crate::reactor::instance::{Instance, Standing};
use crate::reactor::life::Order;
use crate::reactor::trim::Trimmer;
use crate::reactor::{Failure, Reactor, Supervision};
use crate::time::Clock;

pub(super) struct Group<W: Wiring> {
    tree: <W::Fields as Fields>::Tree<Nodes>,
    pub(super) scheduler: Scheduler,
    drain: RefCell<Drain>,
    trimmer: RefCell<Trimmer>,
    pub(super) ended: Completer<(), Failure>,
}

impl Build<Nodes> for Scheduler {
    fn add<R: Reactor>(&mut self, id: usize, state: R, supervision: Supervision<R>) -> Node<R> {
        let (field, shard) = self.layout.locate(id);
        let instance = Instance::new(state, shard, supervision, self.clock.clone());
        Node::new(id, field.mailbox.bounds(), instance, self)
    }
}

impl<W: Wiring> Group<W> {
    /// Begins the start hooks, in field order.
    pub(super) fn start(wiring: W, clock: Clock, seed: Option<u64>) -> Result<Self, Failure> {
        let fields = W::into_wiring_fields(wiring);
        let mut scheduler = Scheduler::new::<W>(Layout::new::<W>(&fields)?, clock, seed);
        let tree = fields.build(&mut 0, &mut scheduler);
        let (drain, trimmer) = Default::default();
        let group = Self { tree, scheduler, drain, trimmer, ended: Promise::pending().0 };
        (0..group.scheduler.layout.len()).for_each(|id| group.take_turn(Turn::Resume, id));
        Ok(group)
    }

    fn member(&self, id: usize) -> &dyn Member<W> {
        self.tree.at(id, AsMember(PhantomData))
    }

    fn members(&self) -> impl Iterator<Item = &dyn Member<W>> {
        (0..self.scheduler.layout.len()).map(|id| self.member(id))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_turn(&self, turn: Turn, id: usize) {
        self.tree.at(id, TakeTurn(self, turn));
    }

    /// Does all that can be done without waiting, for time or for something outside the wiring. Each
    /// loop hook gets one round. In seeded mode it may leave turns for later.
    pub(super) fn run(&self) {
        let scheduler = &self.scheduler;
        scheduler.runs.update(|count| count + 1);
        scheduler.budget.renew();
        if scheduler.has_held_back.take() {
            self.members().for_each(|member| member.recall(scheduler));
        }
        self.take_turns();
    }

    /// Goes on with what `run` has begun.
    pub(super) fn take_turns(&self) {
        let scheduler = &self.scheduler;
        loop {
            while let Some((turn, id)) = scheduler.next_turn() {
                self.take_turn(turn, id);
            }
            if !(scheduler.is_closing() && self.close_further()) {
                break;
            }
        }
        let is_trimming = self.tend_memory();
        scheduler.review(is_trimming);
    }

    /// Takes the next step of the shutdown. Returns whether it could.
    fn close_further(&self) -> bool {
        let scheduler = &self.scheduler;
        if scheduler.is_overdue() {
            return false;
        }
        if !scheduler.has_told_all.replace(true) {
            self.members().for_each(|member| member.tell(Order::Drain, scheduler));
        }
        if scheduler.has_turns() {
            return true;
        }
        let standing = |id| self.member(id).standing(self);
        match self.drain.borrow_mut().next(&scheduler.layout, standing) {
            Some(Move::GiveUpReplies(id)) => self.member(id).give_up_replies(),
            Some(Move::Stop(nodes)) => {
                nodes.for_each(|id| self.member(id).tell(Order::Stop, scheduler));
            }
            Some(Move::End) => {
                scheduler.outputs.end();
                self.ended.complete_with(scheduler.monitor.failure().map_or(Ok(()), Err));
            }
            None => return false,
        }
        true
    }

    /// Returns whether a queue may still be oversize.
    fn tend_memory(&self) -> bool {
        let (scheduler, mut trimmer) = (&self.scheduler, self.trimmer.borrow_mut());
        if scheduler.take_oversize() || trimmer.is_running() {
            trimmer.tend(None, |trim| {
                self.members().fold(scheduler.trim(trim), |any, member| any | member.trim(trim))
            });
        }
        trimmer.is_running()
    }

    /// The receiver of an input that has no room for it, and whether that refuses. One that does comes first.
    pub(super) fn find_full(&self, destination: Destination) -> Option<(Full, bool)> {
        let Scheduler { layout, monitor, .. } = &self.scheduler;
        let full = layout
            .nodes(destination)
            .filter_map(|id| Some((id, self.member(id).refuses_if_full()?)));
        full.min_by_key(|(_, refuses)| !refuses).map(|(id, refuses)| (monitor.full(id), refuses))
    }

    /// Whether a reactor is in the middle of a job, or has background work.
    pub(super) fn is_waiting(&self) -> bool {
        let is_idle = |standing| matches!(standing, Standing::Quiet { is_blocked: false, .. });
        self.members().any(|member| !is_idle(member.standing(self)))
    }

    /// Whether a subscription is over its capacity, and all that is unfinished may be waiting for that.
    pub(super) fn is_stuck_behind_output(&self) -> bool {
        self.scheduler.overfull_output().is_some()
            && !self.scheduler.has_turns()
            && self.members().all(|member| member.standing(self) != Standing::Busy)
    }

    /// The reactor to blame for a shutdown that does not end: the last that is busy, or else blocked.
    pub(super) fn culprit(&self) -> Option<usize> {
        let stats = self.scheduler.monitor.stats();
        let blame = |id: usize| match self.member(id).standing(self) {
            Standing::Busy => Some((true, id)),
            Standing::Quiet { is_blocked: true, .. } => Some((false, id)),
            Standing::Quiet { .. } => (stats[id].queued > 0).then_some((true, id)),
        };
        let nodes = self.scheduler.layout.flow_order.iter().copied();
        nodes.filter_map(blame).max_by_key(|(is_busy, _)| *is_busy).map(|(_, id)| id)
    }

    /// Ends a reactor, as a failure unless it has ended by itself.
    pub(super) fn abandon(&self, id: usize) {
        self.member(id).end(self);
    }

    pub(super) fn take_state(&self, id: usize) -> Option<Box<dyn Any>> {
        self.member(id).take_state()
    }

    /// Refuses inputs from now on. No handler begins after `deadline`, which is in real time.
    pub(super) fn close(&self, deadline: Option<Instant>) {
        self.scheduler.deadline.set(deadline);
        self.scheduler.close();
    }
}
