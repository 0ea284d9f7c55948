//! One reactor of an inline wiring: its mailbox, and the job that it is in the middle of.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use futures::FutureExt;

use super::Network;
use super::route::Enqueue;
use super::scheduler::{Scheduler, Turn};
use super::seat::{Seat, Status};
use super::worker::{Core, SharedCore, Worker};
use crate::reactor::agenda::Scope;
use crate::reactor::call::Outcome;
use crate::reactor::failure::{Fault, Stage};
use crate::reactor::supervision::Remedy;
use crate::reactor::trace::{Letter, Trace};
use crate::reactor::{Cause, Cx, Job, Reactor, Supervision};
use crate::support::lock::guard;
use crate::time::Sleep;
use crate::wiring::{LossKind, Wiring};

/// What the scheduler does with a node, whatever its reactor.
pub(super) trait Turns<W: Wiring> {
    fn seat(&self) -> &Seat;
    fn start(&self, network: &Network<W>);
    fn deliver(&self, network: &Network<W>);
    /// Goes on with its job, or if it has none, does what its agenda or its hooks have due.
    fn resume(&self, network: &Network<W>);
    fn stop(&self, network: &Network<W>);
    /// Whether it has background work, and whether its loop hook goes on.
    fn outlook(&self) -> (bool, bool);
    /// Ends it, as a failure.
    fn abandon(&self, network: &Network<W>);
    fn take_state(&self) -> Option<Box<dyn Any>>;
}

pub(super) struct Reactive<R: Reactor> {
    pub(super) seat: Seat,
    /// Each event, and whether it is feedback.
    pub(super) mailbox: RefCell<VecDeque<(Letter<R::Input>, bool)>>,
    core: SharedCore<R>,
    /// Only a reactor with async handlers has one.
    worker: Option<Worker<R>>,
    waker: Waker,
    supervision: RefCell<Supervision<R>>,
    /// The wait before a restart.
    backoff: Cell<Option<Sleep>>,
    /// Whether its job is the start or the stop hook.
    starting: Cell<bool>,
    stopping: Cell<bool>,
    /// An event has been handled since the hook for the end of a batch ran.
    batch_open: Cell<bool>,
    trace: Cell<Trace>,
}

impl<R: Reactor> Reactive<R> {
    pub(super) fn new(
        state: R,
        shard: usize,
        supervision: Supervision<R>,
        seat: Seat,
        scheduler: &Scheduler,
    ) -> Self {
        let core = Rc::new(RefCell::new(Some(Core {
            state,
            cx: Cx::new(shard, scheduler.clock.clone()),
        })));
        let (mailbox, backoff, starting, stopping, batch_open, trace) = Default::default();
        Self {
            worker: R::SPEC.has_async.then(|| Worker::new(core.clone())),
            waker: scheduler.wakeups.waker(seat.id),
            supervision: supervision.into(),
            seat,
            mailbox,
            core,
            backoff,
            starting,
            stopping,
            batch_open,
            trace,
        }
    }

    /// As `begin`, for an event of the mailbox.
    #[inline]
    pub(super) fn handle<W: Wiring>(&self, letter: Letter<R::Input>, network: &Network<W>) -> bool {
        self.seat.counts.handled.bump();
        if R::SPEC.has_batch_end {
            self.batch_open.set(true);
        }
        let (input, trace) = letter.open::<R>();
        self.begin(Job::Event(input), trace, network)
    }

    /// Starts a job on a free node. Returns whether that was all: nothing was sent, and nothing
    /// waits, failed or may be due.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn begin<W: Wiring>(&self, job: Job<R::Input>, trace: Trace, network: &Network<W>) -> bool {
        let outcome = if R::is_async(&job) {
            self.worker.iter().zip(Some(job)).for_each(|(worker, job)| worker.give(job));
            Ok(())
        } else {
            let Some(Core { state, cx }) = &mut *self.core.borrow_mut() else { return true };
            let run = || trace.in_scope(|| R::run(state, job, cx));
            let outcome =
                if R::SPEC.has_agenda { network.scheduler.clock.enter(run) } else { run() };
            if outcome.is_ok() && !cx.has_output() && cx.agenda.is_none() && !R::SPEC.has_batch_end
            {
                return true;
            }
            outcome
        };
        self.trace.set(trace);
        self.proceed(outcome, network);
        false
    }

    #[inline(never)]
    fn run_hook<W: Wiring>(&self, job: Job<R::Input>, network: &Network<W>) {
        if self.begin(job, Trace::none(), network) {
            self.finish_job(network);
        }
    }

    /// Takes the current job as far as it will go.
    #[inline(never)]
    fn proceed<W: Wiring>(&self, outcome: Outcome, network: &Network<W>) {
        let trace = self.trace.take();
        // Handlers catch their own panics. This is for an event's `Drop`.
        let advance = || {
            guard(|| trace.in_scope(|| self.advance(network)))
                .map_err(|panic| Fault::from_panic(&*panic))?
        };
        match outcome.and_then(|()| advance()) {
            Ok(Poll::Pending) => {
                self.trace.set(trace);
                self.set_status(Status::Held, network);
            }
            Ok(Poll::Ready(())) => self.finish_job(network),
            Err(fault) => self.recover(*fault, network),
        }
    }

    fn advance<W: Wiring>(&self, network: &Network<W>) -> Result<Poll<()>, Box<Fault>> {
        let flushed = self.flush(network)?;
        let Some(worker) = self.busy_worker() else { return Ok(flushed) };
        if !worker.relay.note(flushed) {
            return Ok(Poll::Pending);
        }
        let handled = network.scheduler.clock.enter(|| worker.poll(&self.waker))?;
        let flushed = self.flush(network)?;
        worker.relay.note(flushed);
        Ok(if handled.is_ready() { flushed } else { Poll::Pending })
    }

    fn finish_job<W: Wiring>(&self, network: &Network<W>) {
        let scheduler = &network.scheduler;
        if self.stopping.get() {
            return self.close(network);
        }
        if let Some(mut backoff) = self.backoff.take() {
            if backoff.poll_unpin(&mut Context::from_waker(&self.waker)).is_pending() {
                self.backoff.set(Some(backoff));
                return self.set_status(Status::Held, network);
            }
            self.seat.counts.restarts.bump();
            let rebuilt =
                self.with_core(|core| self.supervision.borrow_mut().rebuild(&mut core.state));
            return match rebuilt {
                Some(Err(fault)) => self.recover(*fault, network),
                _ => self.start(network),
            };
        }
        self.set_status(Status::Free, network);
        let has_agenda = self.with_core(|Core { cx, .. }| {
            if self.starting.take() {
                R::schedule(cx);
            }
            if cx.take_stop() {
                scheduler.closing.set(true);
            }
            cx.agenda.is_some()
        });
        if has_agenda == Some(true) {
            scheduler.restless.set(true);
        }
        if has_agenda == Some(true) || self.batch_open.get() {
            scheduler.nudge(&self.seat);
        }
    }

    /// A job that has not come through the mailbox.
    fn chore(&self, scheduler: &Scheduler) -> Option<(Job<R::Input>, Trace)> {
        let Core { cx, .. } =
            &mut *std::cell::RefMut::filter_map(self.core.borrow_mut(), Option::as_mut).ok()?;
        let scope = match scheduler.closing.get() {
            true => Scope::Closing,
            // Timers and sources wait for an overfull subscription, as inputs do.
            false if scheduler.is_crowded() => Scope::Begun,
            false => Scope::Everything,
        };
        let task = &mut Context::from_waker(&self.waker);
        let due = scheduler.clock.enter(|| cx.poll_agenda::<R>(scope, &self.seat.counts, task));
        if due.is_some() {
            self.batch_open.set(R::SPEC.has_batch_end);
            return due;
        }
        let is_idle = self.mailbox.borrow().is_empty();
        if is_idle && self.batch_open.take() {
            return Some((Job::BatchEnd, Trace::none()));
        }
        if is_idle && scope == Scope::Closing {
            cx.agenda.iter_mut().for_each(|agenda| agenda.wind_down_idle());
        }
        let is_looping = is_idle && cx.agenda.as_ref().is_some_and(|agenda| agenda.looping);
        (is_looping && self.seat.may_loop.take()).then(|| (Job::Loop, Trace::none()))
    }

    fn with_core<T>(&self, work: impl FnOnce(&mut Core<R>) -> T) -> Option<T> {
        self.core.try_borrow_mut().ok()?.as_mut().map(work)
    }

    #[inline]
    fn busy_worker(&self) -> Option<&Worker<R>> {
        self.worker.as_ref().filter(|worker| R::SPEC.has_async && worker.stage.get().is_some())
    }

    /// Sends outputs one by one, until one overfills a mailbox.
    #[inline]
    fn flush<W: Wiring>(&self, network: &Network<W>) -> Result<Poll<()>, Box<Fault>> {
        while self.seat.debts.get() == 0 {
            let Some(output) = self.next_output() else { return Ok(Poll::Ready(())) };
            self.send(output, network)?;
        }
        Ok(Poll::Pending)
    }

    #[inline]
    fn next_output(&self) -> Option<R::Output> {
        let relayed = self
            .worker
            .as_ref()
            .filter(|_| R::SPEC.has_async)
            .and_then(|worker| worker.relay.pop());
        // A waiting handler has the core, and sends through the relay.
        relayed.or_else(|| self.with_core(|core| core.cx.pop())?)
    }

    #[inline]
    fn send<W: Wiring>(&self, output: R::Output, network: &Network<W>) -> Outcome {
        let mut router = Enqueue::new(network, Some(&self.seat));
        R::route_output(output, &mut router);
        router.fault.map_or(Ok(()), Err)
    }

    #[inline]
    fn set_status<W: Wiring>(&self, status: Status, network: &Network<W>) {
        let scheduler = &network.scheduler;
        match (self.seat.status.replace(status), status) {
            (Status::Free, Status::Held) => scheduler.held.update(|count| count + 1),
            (Status::Held, Status::Free | Status::Closed) => {
                scheduler.held.update(|count| count - 1);
                for _ in 0..self.seat.missed.take() {
                    scheduler.schedule(Turn::Deliver(self.seat.id));
                }
            }
            _ => {}
        }
    }

    #[cold]
    fn recover<W: Wiring>(&self, fault: Fault, network: &Network<W>) {
        let stage = if self.stopping.get() { Stage::Stop } else { fault.stage };
        let remedy = self.supervision.borrow_mut().remedy(stage, network.scheduler.clock.now());
        self.report(fault, matches!(remedy, Remedy::Stop), network);
        match remedy {
            Remedy::Stop => return self.close(network),
            Remedy::Resume => {}
            Remedy::RestartAfter(delay) => {
                self.backoff.set(self.with_core(|core| core.cx.reset_for(delay)));
            }
        }
        // What it had sent still has to leave. Doing that in a turn of its own keeps the stack flat.
        self.set_status(Status::Held, network);
        network.scheduler.nudge(&self.seat);
    }

    fn report<W: Wiring>(&self, fault: Fault, is_fatal: bool, network: &Network<W>) {
        let Scheduler { monitor, closing, .. } = &network.scheduler;
        let in_progress =
            self.worker.as_ref().and_then(|worker| Some((worker, worker.stage.take()?)));
        if let Some((worker, stage)) = in_progress {
            if let Some(event) = fault.cuts_short(stage) {
                monitor.lose(Some(self.seat.id), event, LossKind::Unhandled, 1);
            }
            drop(guard(|| worker.cut_short()));
        }
        let shut_down = || closing.set(true);
        monitor.fail(self.seat.id, fault, is_fatal.then_some(&shut_down));
    }

    #[cold]
    fn close<W: Wiring>(&self, network: &Network<W>) {
        self.set_status(Status::Closed, network);
        // Whatever is left means that there is a failure on record, so later ones are ignored.
        drop(guard(|| drop((self.backoff.take(), self.with_core(|core| core.cx.agenda.take())))));
        for (letter, feedback) in self.mailbox.take() {
            network.scheduler.monitor.unhandled(self.seat.id, R::event_name(&letter.input));
            if let Some(sender) = self.seat.release(feedback) {
                network.forgive(sender);
            }
            drop(guard(|| drop(letter)));
        }
        while let Some(output) = self.next_output() {
            drop(guard(|| self.send(output, network)));
        }
    }
}

impl<W: Wiring, R: Reactor> Turns<W> for Reactive<R> {
    fn seat(&self) -> &Seat {
        &self.seat
    }

    fn start(&self, network: &Network<W>) {
        self.starting.set(true);
        self.run_hook(Job::Start, network);
    }

    fn deliver(&self, network: &Network<W>) {
        if self.seat.status.get() == Status::Held {
            return self.seat.missed.update(|count| count + 1);
        }
        let Some((letter, feedback)) = self.mailbox.borrow_mut().pop_front() else { return };
        if let Some(sender) = self.seat.release(feedback) {
            network.forgive(sender);
        }
        self.handle(letter, network);
    }

    fn resume(&self, network: &Network<W>) {
        match self.seat.status.get() {
            Status::Closed => {}
            Status::Held => self.proceed(Ok(()), network),
            Status::Free => match guard(|| self.chore(&network.scheduler)) {
                Ok(due) => {
                    due.into_iter().for_each(|(job, trace)| _ = self.begin(job, trace, network));
                }
                Err(panic) => self.recover(*Fault::from_panic(&*panic), network),
            },
        }
    }

    fn stop(&self, network: &Network<W>) {
        if self.seat.status.get() == Status::Free {
            self.stopping.set(true);
            self.run_hook(Job::Stop, network);
        }
    }

    fn outlook(&self) -> (bool, bool) {
        let outlook = self.with_core(|core| {
            core.cx.agenda.as_ref().map(|agenda| (agenda.has_work(), agenda.looping))
        });
        outlook.flatten().unwrap_or_default()
    }

    fn abandon(&self, network: &Network<W>) {
        let stage = self.worker.as_ref().and_then(|worker| worker.stage.get());
        self.report(*Fault::new(stage.unwrap_or(Stage::Other), Cause::Abandoned), true, network);
        self.close(network);
    }

    fn take_state(&self) -> Option<Box<dyn Any>> {
        Some(Box::new(self.core.take()?.state))
    }
}
