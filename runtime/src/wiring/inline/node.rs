//! One reactor of an inline wiring: its mailbox, and the job that it is in the middle of.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use futures::FutureExt;
use futures::future::LocalBoxFuture;

use super::Network;
use super::route::Enqueue;
use super::scheduler::{Seat, Status, Turn};
use super::wakeups::Wakeups;
use crate::lock::guard;
use crate::reactor::call::Outcome;
use crate::reactor::failure::{Fault, Stage};
use crate::reactor::relay::Relay;
use crate::reactor::{Cause, Cx, Job, Reactor};
use crate::wiring::Wiring;

/// What the scheduler does with a node, whatever its reactor.
pub(super) trait Turns<W: Wiring> {
    fn seat(&self) -> &Seat;
    fn start(&self, network: &Network<W>);
    fn deliver(&self, network: &Network<W>);
    fn resume(&self, network: &Network<W>);
    fn stop(&self, network: &Network<W>);
    /// Fails the node if it is in the middle of a job.
    fn abandon(&self, network: &Network<W>);
    fn take_state(&self) -> Option<Box<dyn Any>>;
}

struct Core<R: Reactor> {
    state: R,
    cx: Cx<R::Output>,
}

/// `None` once the state has been handed back.
type SharedCore<R> = Rc<RefCell<Option<Core<R>>>>;

pub(super) struct Reactive<R: Reactor> {
    pub(super) seat: Seat,
    /// Each event, and whether it is feedback.
    pub(super) mailbox: RefCell<VecDeque<(R::Input, bool)>>,
    core: SharedCore<R>,
    /// Only a reactor with async handlers has one.
    worker: Option<Worker<R>>,
    /// Its job is the stop hook, after which it closes.
    stopping: Cell<bool>,
}

/// A future that lives as long as its reactor and runs its async jobs in place, so that a job
/// needs no allocation.
struct Worker<R: Reactor> {
    future: RefCell<Option<LocalBoxFuture<'static, ()>>>,
    desk: Rc<Desk<R>>,
    relay: Arc<Relay<R::Output>>,
    waker: Waker,
    /// The job that it has been given and has not finished.
    stage: Cell<Option<Stage>>,
}

/// Where a worker finds its job and leaves the outcome.
struct Desk<R: Reactor> {
    job: Cell<Option<Job<R::Input>>>,
    outcome: Cell<Option<Outcome>>,
}

impl<R: Reactor> Worker<R> {
    #[expect(clippy::await_holding_refcell_ref, reason = "a held node runs nothing else")]
    fn new(core: SharedCore<R>, waker: Waker) -> Self {
        let desk = Rc::new(Desk { job: Cell::new(None), outcome: Cell::new(None) });
        let relay = Relay::new();
        let (own_desk, mut lent_relay) = (desk.clone(), Some(relay.clone()));
        let future = async move {
            loop {
                let job = poll_fn(|_| own_desk.job.take().map_or(Poll::Pending, Poll::Ready)).await;
                let Some(Core { state, cx }) = &mut *core.borrow_mut() else { return };
                cx.swap_relay(&mut lent_relay);
                own_desk.outcome.set(Some(R::run_async(state, job, cx).await));
                cx.swap_relay(&mut lent_relay);
            }
        };
        Self {
            future: RefCell::new(Some(future.boxed_local())),
            desk,
            relay,
            waker,
            stage: Cell::new(None),
        }
    }

    fn poll(&self) -> Poll<Outcome> {
        if let Some(future) = &mut *self.future.borrow_mut() {
            let _never_ready = future.poll_unpin(&mut Context::from_waker(&self.waker));
        }
        let Some(outcome) = self.desk.outcome.take() else { return Poll::Pending };
        self.stage.set(None);
        Poll::Ready(outcome)
    }
}

impl<R: Reactor> Reactive<R> {
    pub(super) fn new(state: R, shard: usize, seat: Seat, wakeups: &Wakeups) -> Self {
        let core = Rc::new(RefCell::new(Some(Core { state, cx: Cx::new(shard) })));
        let worker = R::SPEC.has_async.then(|| Worker::new(core.clone(), wakeups.waker(seat.id)));
        Self { seat, mailbox: RefCell::default(), core, worker, stopping: Cell::new(false) }
    }

    /// Starts a job on a free node. Returns whether that was all: nothing was sent, and nothing
    /// waits or failed.
    #[inline]
    pub(super) fn begin<W: Wiring>(&self, job: Job<R::Input>, network: &Network<W>) -> bool {
        if R::is_async(&job) {
            if let Some(worker) = &self.worker {
                worker.stage.set(Some(job.stage::<R>()));
                worker.desk.job.set(Some(job));
            }
            self.proceed(Ok(()), network);
            return false;
        }
        let outcome = {
            let Some(Core { state, cx }) = &mut *self.core.borrow_mut() else { return true };
            let outcome = R::run(state, job, cx);
            if outcome.is_ok() && !cx.has_output() {
                return true;
            }
            outcome
        };
        self.proceed(outcome, network);
        false
    }

    /// Takes the current job as far as it will go.
    fn proceed<W: Wiring>(&self, outcome: Outcome, network: &Network<W>) {
        // Handlers catch their own panics. This is for an event's `Clone`, `Hash` and `Drop`.
        let advance =
            || guard(|| self.advance(network)).map_err(|panic| Fault::from_panic(&*panic))?;
        match outcome.and_then(|()| advance()) {
            Ok(Poll::Pending) => self.set_status(Status::Held, network),
            Ok(Poll::Ready(())) if self.stopping.get() => self.close(network),
            Ok(Poll::Ready(())) => self.set_status(Status::Free, network),
            Err(fault) => self.fail(*fault, network),
        }
    }

    fn advance<W: Wiring>(&self, network: &Network<W>) -> Result<Poll<()>, Box<Fault>> {
        let flushed = self.flush(network)?;
        let Some(worker) = self.busy_worker() else { return Ok(flushed) };
        if !worker.relay.note(flushed) {
            return Ok(Poll::Pending);
        }
        let handled = worker.poll()?;
        let flushed = self.flush(network)?;
        worker.relay.note(flushed);
        Ok(if handled.is_ready() { flushed } else { Poll::Pending })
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
        relayed.or_else(|| self.core.try_borrow_mut().ok()?.as_mut()?.cx.pop())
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
    fn fail<W: Wiring>(&self, fault: Fault, network: &Network<W>) {
        let scheduler = &network.scheduler;
        let in_progress = self.worker.as_ref().and_then(|worker| worker.stage.take());
        let cut_short = in_progress.and_then(|stage| fault.cuts_short(stage));
        scheduler.monitor.fail(self.seat.id, fault);
        if let Some(event) = cut_short {
            scheduler.monitor.unhandled(self.seat.id, event);
        }
        scheduler.closing.set(true);
        self.close(network);
    }

    #[cold]
    fn close<W: Wiring>(&self, network: &Network<W>) {
        self.set_status(Status::Closed, network);
        // Whatever is left means that there is a failure on record, so later ones are ignored.
        if let Some(worker) = &self.worker {
            drop(guard(|| drop((worker.future.take(), worker.desk.job.take()))));
        }
        for (input, feedback) in self.mailbox.take() {
            network.scheduler.monitor.unhandled(self.seat.id, R::event_name(&input));
            if let Some(sender) = self.seat.release(feedback) {
                network.forgive(sender);
            }
            drop(guard(|| drop(input)));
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
        self.begin(Job::Start, network);
    }

    fn deliver(&self, network: &Network<W>) {
        if self.seat.status.get() == Status::Held {
            return self.seat.missed.update(|count| count + 1);
        }
        let Some((input, feedback)) = self.mailbox.borrow_mut().pop_front() else { return };
        if let Some(sender) = self.seat.release(feedback) {
            network.forgive(sender);
        }
        self.begin(Job::Event(input), network);
    }

    fn resume(&self, network: &Network<W>) {
        if self.seat.status.get() == Status::Held {
            self.proceed(Ok(()), network);
        }
    }

    fn stop(&self, network: &Network<W>) {
        if self.seat.status.get() == Status::Free {
            self.stopping.set(true);
            if self.begin(Job::Stop, network) {
                self.close(network);
            }
        }
    }

    fn abandon(&self, network: &Network<W>) {
        if let Some(stage) = self.worker.as_ref().and_then(|worker| worker.stage.get()) {
            self.fail(*Fault::new(stage, Cause::Abandoned), network);
        }
    }

    fn take_state(&self) -> Option<Box<dyn Any>> {
        Some(Box::new(self.core.take()?.state))
    }
}
