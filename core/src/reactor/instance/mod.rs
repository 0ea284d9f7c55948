//! One running reactor. It carries out the steps of its [`Life`], for whichever driver runs it.

mod hosting;
mod ready;
mod resting;
#[cfg(feature = "journal")]
mod saved;
mod slim;
mod waiting;
mod worker;

use std::mem::{self, ManuallyDrop};
use std::task::{Context, Poll, Waker, ready};

use self::ready::Candidates;
pub(crate) use self::resting::Resting;
#[cfg(feature = "journal")]
pub(crate) use self::saved::{SavedLife, Unfinished};
pub(crate) use self::slim::SpareAgenda;
use self::worker::{Core, Worker};
pub(crate) use self::worker::{JobSlot, Local, Mobility, Movable};
use super::activity::Code;
use super::agenda::{Agenda, Scope};
use super::call::Outcome;
use super::counts::Counts;
use super::driver::{Driver, Link, Outlet};
use super::failure::{Cause, Fault, Stage};
use super::host::AsParent;
use super::life::{Hook, Life, Order, Step};
use super::relay::RelayOut;
use super::replies::Replies;
use super::supervision::Remedy;
use super::timing::Stamp;
use super::trace::{Span, Trace};
use super::{Cx, Job, Reactor, Sends, Supervision};
use crate::executor::is_budget_spent;
use crate::support::lock::guard;
use crate::support::queue::Trim;
use crate::time::{Clock, Sleep};

/// Why an instance has returned to its driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pause {
    /// The driver has allowed no further job.
    Yield,
    /// It has found nothing to do.
    Idle,
    /// Its handler waits, a receiver of its events is full, or it is backing off.
    Waiting,
    /// It has ended, or the deadline has passed. The driver must call `end`.
    Over,
}

/// What a shutdown has to know of a reactor that cannot go on now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    /// It has something to do, or waits for something outside its wiring.
    Busy,
    /// Only another reactor can give it something to do.
    Quiet {
        /// It waits for another reactor's reply or room.
        is_blocked: bool,
        /// Another reactor is still to get a late reply from it.
        owes_reply: bool,
    },
}

pub(crate) struct Instance<R: Reactor, M: ?Sized> {
    /// `None` while the worker has it or it is lent out, and after the state has been taken.
    core: Option<Box<Core<R>>>,
    worker: Option<Box<Worker<R, M>>>,
    new_slot: fn() -> Box<M>,
    life: Life,
    supervision: Supervision<R>,
    backoff: Option<Box<Sleep>>,
    /// The span of the last event, until its outputs have left.
    span: Span,
    shown: Option<waiting::Shown>,
}

impl<R: Reactor, M: JobSlot<R> + ?Sized> Instance<R, M> {
    pub(crate) fn new(state: R, shard: usize, supervision: Supervision<R>, clock: Clock) -> Self
    where
        M: Mobility<R>,
    {
        let core = Some(Box::new(Core { state, cx: Cx::new(shard, clock) }));
        Self { core, supervision, ..Self::vacant(M::new_slot) }
    }

    /// Runs jobs for as long as there are any, and the driver allows.
    #[inline]
    pub(crate) fn run(
        &mut self,
        driver: &mut impl Driver<R>,
        link: &mut impl Link<R>,
        task: &mut Context<'_>,
    ) -> Pause {
        while !self.life.has_ended() {
            // Handlers catch their own panics. This is for sources, and for an event's `Drop`.
            match Fault::guard(|| self.advance(driver, link, task)) {
                Ok(pause) => {
                    if link.order() != Order::Run
                        && let Some(replies) = self.replies()
                    {
                        replies.watch_for_stall(|| link.handled_by_all(), task);
                    }
                    link.counts().running.set(Code::NONE);
                    self.show_wait(pause, link);
                    return pause;
                }
                Err(fault) => self.recover(*fault, link),
            }
        }
        Pause::Over
    }

    /// Begins to handle an event of the mailbox. Returns whether that is over, all that it sent has left,
    /// and the agenda has nothing. This is the hot path.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn handle<L: Link<R>>(
        &mut self,
        job: &mut Option<Job<R::Input>>,
        stamp: Stamp,
        driver: &impl Driver<R>,
        link: &mut L,
    ) -> Result<bool, Box<Fault>> {
        let Some(core) = self.core.as_deref_mut() else { return Ok(false) };
        core.admit(job.as_ref(), stamp, link.counts());
        if !L::IS_ENTITY {
            self.span.name(&link.counts().field);
        }
        self.hand_over_if_async(job, link.counts());
        let Some(core) = self.core.as_deref_mut() else { return Ok(false) };
        let entered = self.span.enter();
        core.run(job, driver, link.counts())?;
        let only = &mut None;
        let is_simple = core.take_only_output(only);
        // Otherwise nothing that could block comes before its next job, or the end of its run.
        if const { !R::SPEC.sends.is_empty() } {
            link.counts().running.set(Code::SENDING);
        }
        link.counts().probe.end(&mut core.cx.sample);
        if !is_simple {
            drop(entered);
            return self.deliver(link);
        }
        if const { !R::SPEC.sends.is_empty() } && only.is_some() {
            link.outlet().send(only, !R::SPEC.has_batch_end)?;
            if link.outlet().must_wait() {
                return Ok(false);
            }
        }
        drop(entered);
        self.span = Span::none();
        Ok(true)
    }

    /// The rest of `handle`, for a handler that has done more than to send one event.
    #[inline(never)]
    fn deliver(&mut self, link: &mut impl Link<R>) -> Result<bool, Box<Fault>> {
        if R::IS_HOST && !self.report_and_is_calm(link) {
            return Ok(false);
        }
        let Some(Core { cx, .. }) = self.core.as_deref_mut() else { return Ok(false) };
        if cx.wants_stop || !cx.is_calm() || (R::SPEC.has_sockets && link.outlet().must_wait()) {
            return Ok(false);
        }
        let entered = self.span.enter();
        while const { !R::SPEC.sends.is_empty() }
            && let output @ Some(_) = &mut cx.outbox.pop()
        {
            link.outlet().send(output, !R::SPEC.has_batch_end && cx.outbox.is_empty())?;
            if link.outlet().must_wait() {
                return Ok(false);
            }
        }
        cx.outbox.reopen();
        drop(entered);
        self.span = Span::none();
        Ok(true)
    }

    #[inline]
    fn advance(
        &mut self,
        driver: &mut impl Driver<R>,
        link: &mut impl Link<R>,
        task: &mut Context<'_>,
    ) -> Result<Pause, Box<Fault>> {
        let (mut is_done, mut jobs_while_full, mut has_served) = (false, 0, false);
        loop {
            if !mem::take(&mut is_done) {
                let is_held = self.finish_job(driver, link, task)?.is_pending();
                match self.host().filter(|_| R::SPEC.has_sockets) {
                    Some(host) => host.hold(is_held),
                    None if is_held => return Ok(Pause::Waiting),
                    None => {}
                }
                if !is_held {
                    self.end_wait(link);
                }
            }
            if self.life.is_between_batches() && self.is_host_caught_up() {
                link.caught_up(driver);
            }
            if R::IS_HOST
                && let Some(pause) =
                    self.pause_host(driver, link.order(), task, &mut jobs_while_full)
            {
                return Ok(pause);
            }
            // A host would go on to poll the work of each of its reactors in vain.
            if !driver.may_go_on() || (R::IS_HOST && has_served && is_budget_spent()) {
                return Ok(Pause::Yield);
            }
            let Self { core: Some(core), life, backoff, span, .. } = self else {
                return Ok(Pause::Over);
            };
            let (Core { state, cx }, order) = (&mut **core, link.order());
            if order != Order::Run
                && let Some(agenda) = &mut cx.agenda
            {
                agenda.wind_down();
            }
            // A job is always taken by what runs it, and looking for one to drop would cost each event.
            let (job, counts) = (&mut *const { ManuallyDrop::new(None) }, link.counts());
            match life.next(
                order,
                &mut Candidates { driver, state, cx, backoff, counts, task, job, span },
            ) {
                Step::Mail => {
                    is_done = self.handle_batch(driver, link)?;
                    continue;
                }
                Step::Taken => {
                    if let Some(host) = R::as_host(state) {
                        driver.count_job();
                        counts.running.set(Code::AGENDA);
                        host.serve(driver.scope(), cx, &AsParent::new(link));
                        link.counts().running.set(Code::NONE);
                        has_served = true;
                        continue;
                    }
                }
                Step::Hook(hook) => {
                    if R::SPEC.has_stop && !R::IS_HOST && hook == Hook::Stop {
                        cx.begin_stopping(link.stop_reason());
                    }
                    Job::set(job, || hook.into());
                }
                Step::Schedule => {
                    R::schedule(state, cx)?;
                    #[cfg(feature = "journal")]
                    if let Some(agenda) = &mut cx.agenda {
                        agenda.note_start();
                    }
                    if let Some(host) = R::as_host(state) {
                        host.start(cx, &mut AsParent::new(link));
                    }
                    link.started();
                    continue;
                }
                Step::Rebuild => {
                    *backoff = None;
                    counts.count_restart();
                    counts.running.set(Code::FACTORY);
                    self.supervision.rebuild(state)?;
                    continue;
                }
                Step::CloseMailbox => {
                    close_mailbox(driver, link);
                    continue;
                }
                Step::Rest if R::as_host(state).is_some_and(|host| host.is_full()) => {
                    return Ok(self.wait_while_full(driver.scope(), task));
                }
                Step::Rest => return Ok(Pause::Idle),
                Step::Wait => return Ok(Pause::Waiting),
                Step::End => return Ok(Pause::Over),
            }
            driver.count_job();
            self.hand_over_if_async(job, link.counts());
            if let Some(core) = &mut self.core {
                let _entered = self.span.enter();
                core.run_out_of_line(job, driver, link.counts())?;
            }
        }
    }

    /// Handles the next event, and those after it in its batch for as long as nothing else needs a turn.
    /// Returns what `handle` has for the last.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn handle_batch(
        &mut self,
        driver: &mut impl Driver<R>,
        link: &mut impl Link<R>,
    ) -> Result<bool, Box<Fault>> {
        loop {
            let job = &mut *const { ManuallyDrop::new(None) };
            let Trace { span, stamp } = driver.take(job);
            self.span = span;
            driver.count_job();
            let is_done = self.handle(job, stamp, driver, link)?;
            // The mail of sockets emits nothing, so what they have yet to deliver can wait for the batch's end.
            if !((is_done || R::SPEC.has_sockets)
                && self.life.is_mid_batch()
                && !(const { R::SPEC.has_urgent() } && self.life.is_after_urgent())
                && driver.may_go_on()
                && self.life.take_more_mail(link.order()))
            {
                return Ok(is_done);
            }
        }
    }

    /// Gives an async job to the worker, with the core.
    #[inline]
    fn hand_over_if_async(&mut self, job: &mut Option<Job<R::Input>>, counts: &Counts) {
        if R::SPEC.has_async
            && let Some(core) = self.core.take_if(|_| job.as_ref().is_some_and(R::is_async))
        {
            let new = || Box::new(Worker::new((self.new_slot)(), core.cx.clock.clone()));
            self.worker.get_or_insert_with(new).start(core, job, counts);
        }
    }

    /// Takes the job in progress as far as it will go, and delivers what it has sent.
    #[inline]
    fn finish_job<L: Link<R>>(
        &mut self,
        driver: &impl Driver<R>,
        link: &mut L,
        task: &mut Context<'_>,
    ) -> Poll<Outcome> {
        link.counts().running.set(Code::SENDING);
        if let Some(host) = self.host() {
            host.report(&mut AsParent::new(link));
        }
        let Self { core, worker, span, life, .. } = self;
        let (mut worker, entered) =
            (worker.as_deref_mut().filter(|_| R::SPEC.has_async), span.enter());
        if let Some(worker) = worker.as_mut().filter(|_| core.is_none()) {
            #[cfg(feature = "journal")]
            worker.check_wake()?;
            let delivered = flush(link.outlet(), task.waker(), || worker.relay.pop())?;
            if !worker.relay.note(delivered) {
                return Poll::Pending;
            }
            let (waker, mut sent) = (task.waker(), Ok(()));
            let is_eager = || const { R::SPEC.asks() } && driver.may_answer_at_once();
            let code = worker.code;
            link.counts().running.set(code);
            let deliver = |relay: &mut RelayOut<_>| {
                link.counts().running.set(code.sending());
                let flushed = guard(|| flush(link.outlet(), waker, || relay.pop()));
                link.counts().running.set(code);
                match flushed.unwrap_or_else(|panic| Poll::Ready(Err(Fault::from_payload(panic)))) {
                    Poll::Ready(Ok(())) => return is_eager(),
                    Poll::Ready(fault) => sent = fault,
                    Poll::Pending => _ = relay.note(Poll::Pending),
                }
                false
            };
            let poll = driver.enter(|| worker.poll(task, is_eager(), deliver));
            link.counts().running.set(if poll.is_ready() { Code::SENDING } else { code.sending() });
            let Poll::Ready((mut returned, outcome)) = poll else {
                sent?;
                #[cfg(feature = "journal")]
                worker.check_wait()?;
                let delivered = flush(link.outlet(), task.waker(), || worker.relay.pop())?;
                worker.relay.note(delivered);
                return Poll::Pending;
            };
            link.counts().probe.end(&mut returned.cx.sample);
            *core = Some(returned);
            outcome.and(sent)?;
        }
        let Some(Core { cx, .. }) = core.as_deref_mut() else { return Poll::Ready(Ok(())) };
        if R::SPEC.has_stop {
            cx.stopping = None;
        }
        if mem::take(&mut cx.wants_stop) {
            link.shut_down();
            if L::IS_ENTITY {
                life.cut_batch();
            }
        }
        if let Some(worker) = worker {
            ready!(flush(link.outlet(), task.waker(), || worker.relay.pop()))?;
        }
        ready!(flush(link.outlet(), task.waker(), || cx.outbox.pop()))?;
        cx.outbox.reopen();
        drop(entered);
        *span = Span::none();
        Poll::Ready(Ok(()))
    }

    #[cold]
    pub(crate) fn recover(&mut self, fault: Fault, link: &mut impl Link<R>) {
        let in_progress = self.cut_short();
        link.counts().running.set(Code::NONE);
        self.hide_wait(link);
        let Some(Core { cx, .. }) = self.core.as_deref_mut() else { return };
        link.counts().probe.end(&mut cx.sample);
        let remedy = self.life.fail(fault.stage, |stage| self.supervision.remedy(stage, cx.now()));
        link.fail(fault, matches!(remedy, Remedy::Stop));
        if let Stage::Event(event) = in_progress {
            link.unhandled(event);
        }
        if let Remedy::RestartAfter(delay) = remedy {
            // The reactor has failed already, so a further panic adds nothing.
            drop(guard(|| cx.agenda.as_mut().map(|agenda| agenda.clear(&cx.clock))));
            self.backoff = Some(Box::new(Sleep::new(cx.clock.after(delay), cx.clock.clone())));
        }
    }

    /// Drops the async job in progress, if there is one, and returns what it was.
    fn cut_short(&mut self) -> Stage {
        let Some(worker) = self.worker.as_mut().filter(|_| self.core.is_none()) else {
            return Stage::Other;
        };
        self.core = worker.cut_short();
        mem::replace(&mut worker.stage, Stage::Other)
    }

    /// Closes the mailbox and the agenda, and sends what is left to send without waiting for room. If the
    /// reactor has not ended by itself, that is a failure.
    #[cold]
    pub(crate) fn end(&mut self, driver: &mut impl Driver<R>, link: &mut impl Link<R>) {
        self.hide_wait(link);
        if !self.life.has_ended() {
            self.life.end();
            link.fail(*Fault::new(self.cut_short(), Cause::Abandoned), true);
        }
        let Some(Core { state, cx }) = self.core.as_deref_mut() else { return };
        if let Some(host) = R::as_host(state) {
            host.end(cx);
            host.report(&mut AsParent::new(link));
        }
        // Whatever is left means that there is a failure on record, so later ones are ignored.
        drop(guard(|| drop((cx.agenda.take(), self.backoff.take()))));
        close_mailbox(driver, link);
        let mut relay = self.worker.take().map(|worker| worker.relay);
        while let output @ Some(_) =
            &mut relay.as_mut().and_then(RelayOut::pop).or_else(|| cx.outbox.pop())
        {
            drop(guard(|| link.outlet().send(output, false)));
        }
    }

    /// `None` while an async job is in progress.
    pub(crate) fn state(&self) -> Option<&R> {
        Some(&self.core.as_ref()?.state)
    }

    pub(crate) fn state_mut(&mut self) -> Option<&mut R> {
        Some(&mut self.core.as_mut()?.state)
    }

    pub(crate) fn take_state(&mut self) -> Option<R> {
        Some(self.core.take()?.state)
    }

    /// Whether its next job is the next event that comes. If so, `waker` is woken when that changes.
    #[inline]
    pub(crate) fn is_at_rest(&mut self, waker: &Waker) -> bool {
        self.life.awaits_mail() && !self.is_looping() && !self.is_stirring(Scope::Everything, waker)
    }

    #[inline]
    fn agenda(&mut self) -> Option<&mut Agenda<<R::Output as Sends>::Own>> {
        self.core.as_mut()?.cx.agenda.as_deref_mut()
    }

    fn replies(&mut self) -> Option<&mut Replies> {
        match self.core {
            Some(_) => Some(&mut self.agenda()?.replies),
            None => self.worker.as_mut()?.replies.as_mut(),
        }
    }

    /// Whether its agenda may have a job within `scope`. If not, `waker` is woken when it may.
    #[inline]
    pub(crate) fn is_stirring(&mut self, scope: Scope, waker: &Waker) -> bool {
        if let Some(host) = self.host() {
            host.listen(waker);
            return host.is_stirring(scope);
        }
        self.agenda().is_some_and(|agenda| agenda.listen(waker).is_stirring(scope))
    }

    #[inline]
    pub(crate) fn is_looping(&mut self) -> bool {
        self.host().is_some_and(|host| host.is_looping())
            || self.agenda().is_some_and(|agenda| agenda.looping)
    }

    pub(crate) fn is_backing_off(&self) -> bool {
        self.life.is_backing_off()
    }

    /// The other tasks of its executor have had their turn.
    #[inline]
    pub(crate) fn begin_turn(&mut self) {
        if let Some(agenda) = self.agenda() {
            agenda.renew_misses();
        }
    }

    /// It has used up a time slice.
    pub(crate) const fn end_run(&mut self) {
        self.life.end_run();
    }

    /// For a reactor that is idle or waiting, and has not been woken since.
    pub(crate) fn standing(&mut self, link: &mut impl Link<R>) -> Standing {
        let is_held_up = !self.life.has_ended() && link.outlet().must_wait();
        if is_held_up && link.awaited_output().is_some() {
            return Standing::Busy;
        }
        match self.host().map(|host| host.standing()) {
            Some(Standing::Quiet { is_blocked, owes_reply }) => {
                Standing::Quiet { is_blocked: is_blocked || is_held_up, owes_reply }
            }
            Some(Standing::Busy) => Standing::Busy,
            None => self.own_standing(is_held_up),
        }
    }

    /// `is_held_up` says that it waits for room in another reactor's mailbox.
    pub(crate) fn own_standing(&self, is_held_up: bool) -> Standing {
        let agenda = self.core.as_ref().and_then(|core| core.cx.agenda.as_ref());
        // What it waits for, if anything: `true` for another reactor.
        let waits_inside = match (&self.worker, agenda) {
            _ if self.life.has_ended() => None,
            _ if is_held_up => Some(true),
            _ if self.life.is_backing_off() => Some(false),
            (Some(worker), _) if self.core.is_none() => Some(worker.waits.awaits_reply()),
            (_, Some(agenda)) if agenda.has_work() => Some(agenda.work_awaits_replies()),
            _ => None,
        };
        if waits_inside == Some(false) {
            return Standing::Busy;
        }
        let owes_reply = agenda.is_some_and(|agenda| agenda.replies.owes_a_reactor());
        Standing::Quiet { is_blocked: waits_inside.is_some(), owes_reply }
    }

    /// Tells the reactors that wait for its late replies that none will come.
    pub(crate) fn give_up_replies(&mut self) {
        if let Some(host) = self.host() {
            host.give_up_replies();
        }
        if let Some(agenda) = self.agenda() {
            agenda.replies.give_up_on_reactors();
        }
    }

    #[inline]
    pub(crate) fn is_oversize(&self) -> bool {
        (!R::SPEC.sends.is_empty()
            && self.core.as_ref().is_some_and(|core| core.cx.outbox.is_oversize()))
            || (R::SPEC.has_async
                && self.worker.as_ref().is_some_and(|worker| worker.relay.shared.is_oversize()))
    }

    /// Returns whether it is still oversize.
    pub(crate) fn trim(&mut self, trim: Trim) -> bool {
        self.core.as_mut().is_some_and(|core| core.cx.outbox.trim(trim))
            | self.worker.as_ref().is_some_and(|worker| worker.relay.shared.trim(trim))
    }
}

/// Sends outputs one by one, waiting after each that overfills a mailbox.
#[inline]
fn flush<O>(
    outlet: &mut impl Outlet<O>,
    waker: &Waker,
    mut next: impl FnMut() -> Option<O>,
) -> Poll<Outcome> {
    loop {
        if outlet.must_wait() {
            ready!(outlet.poll_room(waker));
        }
        let output @ Some(_) = &mut next() else { return Poll::Ready(Ok(())) };
        outlet.send(output, false)?;
    }
}

fn close_mailbox<R: Reactor>(driver: &mut impl Driver<R>, link: &impl Link<R>) {
    driver.close(|input| {
        link.left_over(R::event_name(&input));
        drop(guard(|| drop(input)));
    });
}
