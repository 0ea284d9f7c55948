//! Tells a reactor's life what its driver and its agenda have ready.

use std::task::Context;
use std::time::Duration;

use futures::FutureExt;

use crate::reactor::activity::Code;
use crate::reactor::agenda::Scope;
use crate::reactor::counts::Counts;
use crate::reactor::driver::Driver;
use crate::reactor::life::Ready;
use crate::reactor::timing::Stamp;
use crate::reactor::trace::Span;
use crate::reactor::{Cx, Job, Reactor, Sends};
use crate::time::Sleep;

type Own<R> = <<R as Reactor>::Output as Sends>::Own;

pub(super) struct Candidates<'a, 'b, R: Reactor, D> {
    pub(super) driver: &'a mut D,
    /// Only for a host.
    pub(super) state: &'a mut R,
    pub(super) cx: &'a mut Cx<R::Output>,
    pub(super) backoff: &'a mut Option<Box<Sleep>>,
    pub(super) counts: &'a Counts,
    pub(super) task: &'a mut Context<'b>,
    /// Where a timer or an item is put, and its span.
    pub(super) job: &'a mut Option<Job<R::Input>>,
    pub(super) span: &'a mut Span,
}

impl<R: Reactor, D: Driver<R>> Candidates<'_, '_, R, D> {
    fn take_due_timer(&mut self, same_run: bool) -> bool {
        let Cx { agenda: Some(agenda), clock, .. } = self.cx else { return false };
        let event = &mut None;
        if let Some(hook) = agenda.take_timer(same_run, clock, event) {
            Job::set(self.job, || Job::Tick(hook));
        }
        self.accept(event)
    }

    fn take_ready_item(&mut self) -> bool {
        let (Cx { agenda: Some(agenda), clock, .. }, scope) = (&mut *self.cx, self.driver.scope())
        else {
            return false;
        };
        let item = &mut None;
        self.counts.running.set(Code::AGENDA);
        self.driver.enter(|| agenda.take_item(scope, clock, item));
        self.counts.running.set(Code::NONE);
        self.accept(item)
    }

    /// Makes `event` the job, if there is one. Returns whether there is a job.
    fn accept(&mut self, event: &mut Option<Own<R>>) -> bool {
        if event.is_some() {
            self.counts.count_own();
            Job::set(self.job, || Job::Event(R::from_own(event)));
        }
        if let Some(Job::Event(input)) = self.job {
            *self.span = Span::none().for_handler::<R>(input);
            self.span.name(&self.counts.field);
            self.counts.probe.count_own(R::handler_index(input));
            let stamp = Stamp::for_own::<R>(input);
            self.cx.sample.begin::<R>(self.job.as_ref(), stamp);
        }
        self.job.is_some()
    }
}

impl<R: Reactor, D: Driver<R>> Ready for Candidates<'_, '_, R, D> {
    const HAS_START_HOOK: bool = R::SPEC.has_start;
    const HAS_BATCH_HOOK: bool = R::SPEC.has_batch_end;
    const HAS_URGENT_HANDLER: bool = R::SPEC.has_urgent();
    const HAS_SOCKETS: bool = R::SPEC.has_sockets;

    #[inline]
    fn mail(&mut self, must_look: bool) -> usize {
        if R::as_host(self.state).is_some_and(|host| host.is_full()) {
            return 0;
        }
        self.driver.queued(must_look)
    }

    #[inline]
    fn has_urgent(&mut self) -> bool {
        R::as_host(self.state).is_none_or(|host| !host.is_full()) && self.driver.has_urgent()
    }

    #[inline]
    fn take_timer(&mut self, same_run: bool) -> bool {
        R::SPEC.has_agenda
            && self.cx.agenda.as_mut().is_some_and(|agenda| agenda.may_have_timer())
            && self.driver.scope() == Scope::Everything
            && self.take_due_timer(same_run)
    }

    #[inline]
    fn take_item(&mut self) -> bool {
        if let Some(host) = R::as_host(self.state) {
            return host.is_stirring(self.driver.scope());
        }
        self.cx.agenda.as_mut().is_some_and(|agenda| agenda.may_have_item())
            && self.take_ready_item()
    }

    #[inline]
    fn take_loop(&mut self) -> bool {
        if let Some(host) = R::as_host(self.state) {
            return host.is_looping() && self.driver.take_loop();
        }
        R::SPEC.has_agenda
            && self.cx.agenda.as_ref().is_some_and(|agenda| agenda.looping)
            && self.driver.take_loop()
    }

    #[inline]
    fn has_agenda(&self) -> bool {
        R::IS_HOST || self.cx.agenda.is_some()
    }

    fn has_work(&mut self) -> bool {
        if let Some(host) = R::as_host(self.state) {
            return host.is_full() || host.is_stopping();
        }
        self.cx.agenda.as_ref().is_some_and(|agenda| agenda.has_work())
    }

    fn has_backed_off(&mut self, longest: Option<Duration>) -> bool {
        let Some(sleep) = self.backoff else { return true };
        if let Some(latest) = longest.map(|longest| self.cx.clock.after(longest))
            && latest < sleep.deadline()
        {
            **sleep = Sleep::new(latest, self.cx.clock.clone());
        }
        sleep.poll_unpin(self.task).is_ready()
    }
}
