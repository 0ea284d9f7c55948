//! The short way through a reactor whose next job is the next event that comes.
//!
//! Its instance lends out the state. So one test tells a sender that it may call the handler, and gives
//! it all that the call needs.

use super::worker::{Core, JobSlot};
use super::{Instance, Outcome};
use crate::reactor::counts::Counts;
use crate::reactor::driver::{Driver, Link};
use crate::reactor::failure::Fault;
use crate::reactor::trace::Trace;
use crate::reactor::{Job, Reactor};

/// The instance can do nothing until it has this back.
pub(crate) struct Resting<R: Reactor>(Box<Core<R>>);

impl<R: Reactor> Resting<R> {
    /// Runs a sync handler. Never unwinds.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn run(
        &mut self,
        job: &mut Option<Job<R::Input>>,
        trace: &Trace,
        driver: &impl Driver<R>,
        counts: &Counts,
    ) -> Outcome {
        trace.span.name(&counts.field);
        self.0.admit(job.as_ref(), trace.stamp, counts);
        self.0.run(job, driver, counts)
    }

    /// Whether the handler has left nothing to do but to send one event at most, which this moves to `only`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn take_only_output(&mut self, only: &mut Option<R::Output>) -> bool {
        self.0.take_only_output(only)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn end_job(&mut self, counts: &Counts) {
        self.0.end_job(counts);
    }
}

/// Those that return a `bool` say whether the reactor is at rest again. If not, it must `recover` from any
/// fault or panic, and be `run`.
impl<R: Reactor, M: JobSlot<R> + ?Sized> Instance<R, M> {
    /// For one that `is_at_rest`.
    #[inline]
    pub(crate) fn lend(&mut self) -> Option<Resting<R>> {
        self.core.take().map(Resting)
    }

    #[inline]
    pub(crate) fn take_back(&mut self, resting: Resting<R>) {
        self.core = Some(resting.0);
    }

    /// It has handled events while it was lent out, and its batch hook is still to run.
    #[inline]
    pub(crate) const fn owe_batch_hook(&mut self) {
        self.life.owe_batch_hook();
    }

    /// Begins the handler of an event that is a batch of its own. It must then be `run`.
    pub(crate) fn begin_lone(
        &mut self,
        job: &mut Option<Job<R::Input>>,
        trace: Trace,
        driver: &impl Driver<R>,
        link: &mut impl Link<R>,
    ) -> Outcome {
        if R::SPEC.has_batch_end {
            self.owe_batch_hook();
        }
        self.span = trace.span;
        self.span.name(&link.counts().field);
        if let Some(core) = &mut self.core {
            core.admit(job.as_ref(), trace.stamp, link.counts());
        }
        self.hand_over_if_async(job, link.counts());
        let Some(core) = &mut self.core else { return Ok(()) };
        let _entered = self.span.enter();
        core.run_out_of_line(job, driver, link.counts())
    }

    /// Sends the events of a handler that has run with this `outcome` while the state was lent out.
    pub(crate) fn finish_lone(
        &mut self,
        outcome: Outcome,
        trace: Trace,
        link: &mut impl Link<R>,
    ) -> Result<bool, Box<Fault>> {
        self.span = trace.span;
        outcome?;
        Ok(self.deliver(link)? && !self.is_oversize())
    }
}
