//! An instance that a reactor has only while something is going on.
//!
//! The rest of the time it is a bare state, whose sync handlers run with the context of its host.

use std::collections::VecDeque;
use std::mem;
use std::time::Instant;

use super::worker::Core;
use super::{Instance, JobSlot};
use crate::reactor::agenda::Agenda;
use crate::reactor::life::Life;
use crate::reactor::trace::Span;
use crate::reactor::{Cx, Reactor, Sends, Supervision};

/// An empty agenda for the next reactor that may need one.
pub(crate) struct SpareAgenda<R: Reactor> {
    agenda: Option<Box<Agenda<<R::Output as Sends>::Own>>>,
    /// A state may keep a `Scheduled` for longer than its agenda, so a later one must not repeat that name.
    pub(crate) last_id: u64,
}

impl<R: Reactor> SpareAgenda<R> {
    pub(crate) const fn new() -> Self {
        Self { agenda: None, last_id: 0 }
    }

    /// Readies `cx` for a job of a bare state.
    #[inline]
    pub(crate) fn lend(&mut self, cx: &mut Cx<R::Output>) {
        if R::SPEC.has_agenda {
            cx.agenda = self.agenda.take();
            cx.agenda().last_id = self.last_id;
        }
    }

    /// After that job: whether the state can stay bare. If not, it must be put in an instance.
    #[inline]
    pub(crate) fn take_back(&mut self, cx: &mut Cx<R::Output>) -> bool {
        if cx.wants_stop || cx.agenda.as_ref().is_some_and(|agenda| !agenda.is_empty()) {
            return false;
        }
        if let Some(agenda) = cx.agenda.take() {
            self.last_id = self.last_id.max(agenda.last_id);
            self.agenda = Some(agenda);
        }
        true
    }
}

impl<R: Reactor, M: JobSlot<R> + ?Sized> Instance<R, M> {
    /// One without a reactor, which can do nothing until it is filled.
    pub(crate) fn vacant(new_slot: fn() -> Box<M>) -> Self {
        let (life, supervision, span) = (Life::new(), Supervision::stop(), Span::none());
        Self {
            core: None,
            worker: None,
            new_slot,
            life,
            supervision,
            backoff: None,
            span,
            shown: None,
        }
    }

    /// Takes in `state`, with what its last job has left in the context of its host.
    pub(crate) fn fill(
        &mut self,
        state: R,
        has_started: bool,
        host: &mut Cx<R::Output>,
        spare: &mut SpareAgenda<R>,
    ) {
        let mut cx = Cx::new(host.shard(), host.clock.clone());
        cx.agenda = host.agenda.take();
        if cx.agenda.is_none() {
            spare.lend(&mut cx);
        }
        if mem::take(&mut host.wants_stop) {
            cx.stop();
        }
        self.life = if has_started { Life::running() } else { Life::new() };
        self.core = Some(Box::new(Core { state, cx }));
    }

    /// For one that `is_at_rest`: its state, if that is all there is to it.
    pub(crate) fn vacate(&mut self, spare: &mut SpareAgenda<R>) -> Option<R> {
        let cx = &mut self.core.as_mut()?.cx;
        if let Some(agenda) = cx.agenda.as_mut().filter(|agenda| agenda.is_empty()) {
            // Its alarm may still be set for a timer that was cancelled.
            agenda.wind_down();
        }
        spare.take_back(cx).then(|| self.take_state())?
    }

    /// Runs `work` under a policy that it shares with others, and with its own record of restarts.
    pub(crate) fn under<T>(
        &mut self,
        policy: &mut Supervision<R>,
        restarts: &mut VecDeque<Instant>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        policy.swap_restarts(restarts);
        mem::swap(&mut self.supervision, policy);
        let result = work(self);
        mem::swap(&mut self.supervision, policy);
        policy.swap_restarts(restarts);
        result
    }

    pub(crate) const fn is_between_batches(&self) -> bool {
        self.life.is_between_batches()
    }

    /// Whether it has background work, or owes a late reply.
    pub(crate) fn has_duties(&mut self) -> bool {
        self.agenda().is_some_and(|agenda| agenda.has_work())
            || self.replies().is_some_and(|replies| replies.owes_any())
    }
}
