//! The driver of many reactors on one thread, with one first-in first-out queue of turns between them.
//!
//! Events are handled in the order in which they were sent, except that those of a reactor that is
//! waiting are put off until it goes on. With a seed, any turn may be next.
//!
//! A hop takes no lock, atomic read-modify-write or virtual call. Where that gives the same order, it is
//! a plain call of the receiver: see `route`.

mod calls;
mod mailbox;
mod member;
mod node;
mod placement;
mod route;
mod running;
mod scheduler;
#[cfg(feature = "journal")]
pub(crate) mod stepped;
mod urgent;

use std::cell::RefCell;
use std::marker::PhantomData;
use std::task::Waker;

use self::member::{AsMember, Member};
use self::node::TakeTurn;
pub(super) use self::node::{Node, Nodes};
pub(super) use self::placement::{Door, InCalls, Placement};
pub(super) use self::route::{Direct, Enqueue, is_callable};
pub(super) use self::scheduler::{Scheduler, Turn};
use super::Wiring;
use super::drain::Drain;
use super::fields::Fields;
use super::routed::Start;
use super::tree::Tree;
use crate::future::{Completer, Promise};
use crate::reactor::Failure;
use crate::reactor::instance::Standing;
use crate::reactor::trim::Trimmer;

pub(super) struct Group<W: Wiring, P: Placement> {
    pub(super) tree: <W::Fields as Fields>::Tree<Nodes<P>>,
    pub(super) scheduler: Scheduler,
    pub(super) placement: P,
    trimmer: RefCell<Trimmer>,
    /// The shutdown of an inline wiring. That of a task is its `Control`'s.
    drain: RefCell<Drain>,
    pub(super) ended: Completer<(), Failure>,
}

impl<W: Wiring, P: Placement> Group<W, P> {
    pub(super) fn new(
        tree: <W::Fields as Fields>::Tree<Nodes<P>>,
        scheduler: Scheduler,
        placement: P,
    ) -> Self {
        let (drain, trimmer) = Default::default();
        Self { tree, scheduler, placement, drain, trimmer, ended: Promise::pending().0 }
    }

    pub(super) fn member(&self, id: usize) -> &dyn Member<W, P> {
        self.tree.at(id, AsMember(PhantomData))
    }

    pub(super) fn members(&self) -> impl Iterator<Item = &dyn Member<W, P>> {
        self.scheduler.members.iter().map(|id| self.member(*id))
    }

    /// The numbers of its members, upstream first.
    pub(super) fn flow_order(&self) -> impl Iterator<Item = usize> {
        let Scheduler { layout, members, .. } = &self.scheduler;
        layout.flow_order.iter().copied().filter(|id| members.binary_search(id).is_ok())
    }

    #[inline]
    fn start_at(&self, from: Option<usize>) -> Start<'_, <W::Fields as Fields>::Tree<Nodes<P>>> {
        Start { tree: &self.tree, layout: &self.scheduler.layout, from, known: None }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_turn(&self, turn: Turn, id: usize) {
        self.tree.at(id, TakeTurn(self, turn));
    }

    /// Gives a turn to what the last run has held back.
    fn begin_run(&self) {
        self.scheduler.begin_run();
        if self.scheduler.has_held_back.take() {
            self.members().for_each(|member| member.recall(&self.scheduler));
        }
    }

    fn shut_down(&self) {
        self.placement.shut_down(&self.scheduler);
    }

    /// Returns whether a queue may still be oversize. If so, `waker` is woken when this is due again.
    pub(super) fn tend_memory(&self, waker: Option<&Waker>) -> bool {
        let (scheduler, mut trimmer) = (&self.scheduler, self.trimmer.borrow_mut());
        if scheduler.take_oversize() || trimmer.is_running() {
            trimmer.tend(waker, |trim| {
                self.members().fold(scheduler.trim(trim), |any, member| any | member.trim(trim))
            });
        }
        trimmer.is_running()
    }

    /// The reactor to blame for a shutdown that does not end: the last that is busy, or else blocked.
    pub(super) fn culprit(&self) -> Option<usize> {
        let stats = self.scheduler.monitor.own_stats();
        let blame = |id: usize| match self.member(id).standing(self) {
            Standing::Busy => Some((true, id)),
            Standing::Quiet { is_blocked: true, .. } => Some((false, id)),
            Standing::Quiet { .. } => (stats[id].queued > 0).then_some((true, id)),
        };
        self.flow_order().filter_map(blame).max_by_key(|(is_busy, _)| *is_busy).map(|(_, id)| id)
    }
}
