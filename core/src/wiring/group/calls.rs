//! How the calls of an inline wiring drive its group.

use std::time::Instant;

use super::member::Member;
use super::scheduler::{Scheduler, Turn};
use super::{Group, InCalls, Node, Nodes};
use crate::executor::Host;
use crate::reactor::instance::{Instance, Standing};
use crate::reactor::life::Order;
use crate::reactor::{Failure, Reactor, Supervision};
use crate::support::wakeups::Wakeups;
use crate::time::Clock;
use crate::wiring::drain::Move;
use crate::wiring::error::Full;
use crate::wiring::fields::{Build, Fields};
use crate::wiring::graph::ROOT;
use crate::wiring::layout::{Destination, Layout};
use crate::wiring::monitor::Runner;
use crate::wiring::outputs::Outputs;
use crate::wiring::{Monitor, Wiring};

impl Build<Nodes<InCalls>> for Scheduler {
    fn add<R: Reactor>(
        &mut self,
        id: usize,
        state: R,
        supervision: Supervision<R>,
    ) -> Node<R, InCalls> {
        let instance = Instance::new(state, self.layout.shard(id), supervision, self.clock.clone());
        Node::new(id, instance, ((), || 0), self)
    }
}

impl<W: Wiring> Group<W, InCalls> {
    /// Begins the start hooks, in field order.
    pub(in crate::wiring) fn start(
        wiring: W,
        clock: Clock,
        seed: Option<u64>,
    ) -> Result<Self, Failure> {
        let (layout, mut stock) = Layout::new(wiring)?;
        let monitor = Monitor::new(&layout, Runner::Inline);
        let outputs = Outputs::new::<W>(
            layout.output_bounds,
            &monitor,
            Host::default(),
            Some(std::thread::current().id()),
        );
        let members = (0..layout.len()).collect();
        let mut scheduler = Scheduler::new(
            (layout, members),
            monitor,
            outputs,
            clock,
            Wakeups::for_this_thread(),
            seed,
        );
        let group =
            Self::new(W::Fields::build(ROOT + 1, &mut stock, &mut scheduler), scheduler, InCalls);
        (0..group.scheduler.layout.len()).for_each(|id| group.take_turn(Turn::Resume, id));
        Ok(group)
    }

    /// Does all that can be done without waiting, for time or for something outside the wiring. Each
    /// loop hook gets one round. In seeded mode it may leave turns for later.
    pub(in crate::wiring) fn run(&self) {
        self.begin_run();
        self.take_turns();
    }

    /// Goes on with what `run` has begun.
    pub(in crate::wiring) fn take_turns(&self) {
        let scheduler = &self.scheduler;
        loop {
            while let Some((turn, id)) = scheduler.next_turn(|_| ()) {
                scheduler.note_turn_if_watched();
                self.take_turn(turn, id);
            }
            if !(scheduler.is_closing() && !scheduler.is_overdue() && self.close_further()) {
                break;
            }
        }
        let is_trimming = self.tend_memory(None);
        scheduler.review(is_trimming);
    }

    /// Takes the next step of the shutdown, when no more inputs can come. Returns whether it could.
    fn close_further(&self) -> bool {
        let scheduler = &self.scheduler;
        self.members().for_each(|member| member.tell(Order::Drain, scheduler));
        if scheduler.has_turns() || self.members().any(Member::is_being_woken) {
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

    /// The receiver of an input that has no room for it, and whether that refuses. One that does comes first.
    pub(in crate::wiring) fn find_full(&self, destination: Destination) -> Option<(Full, bool)> {
        let Scheduler { layout, monitor, .. } = &self.scheduler;
        let full = layout.nodes(destination).filter_map(|id| {
            Some((id, self.member(id).refuses_if_full(layout.event(destination).id)?))
        });
        full.min_by_key(|(_, refuses)| !refuses).map(|(id, refuses)| (monitor.full(id), refuses))
    }

    /// Whether a reactor is in the middle of a job, or has background work.
    pub(in crate::wiring) fn is_waiting(&self) -> bool {
        let is_idle = |standing| matches!(standing, Standing::Quiet { is_blocked: false, .. });
        self.members().any(|member| !is_idle(member.standing(self)))
    }

    /// Whether a subscription is over its capacity, and all that is unfinished may be waiting for that.
    pub(in crate::wiring) fn is_stuck_behind_output(&self) -> bool {
        self.scheduler.overfull_output().is_some()
            && !self.scheduler.has_turns()
            && self.members().all(|member| member.standing(self) != Standing::Busy)
    }

    /// Refuses inputs from now on. No handler begins after `deadline`, which is in real time.
    pub(in crate::wiring) fn close(&self, deadline: Option<Instant>) {
        self.scheduler.deadline.set(deadline);
        self.scheduler.close();
    }
}
