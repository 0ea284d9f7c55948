//! Running async jobs, one at a time, in room that is allocated once.
//!
//! The future of a job owns the reactor's [`Core`], and gives it back at its end. So nothing borrows
//! from the instance while a handler waits, and no lock or `unsafe` is needed.

use std::future::poll_fn;
use std::mem;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use crate::event::eager;
use crate::reactor::activity::{Code, Meter};
use crate::reactor::call::Outcome;
use crate::reactor::counts::Counts;
use crate::reactor::driver::Driver;
use crate::reactor::failure::{Fault, Stage};
use crate::reactor::relay::{Relay, RelayIn, RelayOut, relay};
use crate::reactor::replies::Replies;
use crate::reactor::timing::Stamp;
use crate::reactor::waits::Waits;
use crate::reactor::{Cx, Job, Reactor, SendReactor};
use crate::support::lock::guard;
use crate::support::queue::take;
use crate::time::Clock;

pub(super) struct Core<R: Reactor> {
    pub(super) state: R,
    pub(super) cx: Cx<R::Output>,
}

impl<R: Reactor> Core<R> {
    /// Counts the event of `job` and begins to time it, if it has a stamp.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn admit(&mut self, job: Option<&Job<R::Input>>, stamp: Stamp, counts: &Counts) {
        counts.handled.bump();
        self.cx.sample.begin::<R>(job, stamp);
    }

    /// Runs a sync job. The caller must then end its sample, and change what `counts` say is running.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn run(
        &mut self,
        job: &mut Option<Job<R::Input>>,
        driver: &impl Driver<R>,
        counts: &Counts,
    ) -> Outcome {
        let Self { state, cx } = self;
        if R::SPEC.has_agenda {
            driver.enter(|| R::run(state, job, cx, Meter(counts)))
        } else {
            R::run(state, job, cx, Meter(counts))
        }
    }

    /// Comes after `take_only_output`. Between that and the handler, a store would keep the output from
    /// staying in registers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn end_job(&mut self, counts: &Counts) {
        counts.running.set(Code::NONE);
        counts.probe.end(&mut self.cx.sample);
    }

    /// As `run` and `end_job`, where that is not worth a further copy of the reactor's dispatch.
    #[inline(never)]
    pub(super) fn run_out_of_line(
        &mut self,
        job: &mut Option<Job<R::Input>>,
        driver: &impl Driver<R>,
        counts: &Counts,
    ) -> Outcome {
        counts.running.set(Code::of::<R>(job.as_ref()));
        let outcome = self.run(job, driver, counts);
        self.end_job(counts);
        outcome
    }

    /// Whether a job has left nothing to do but to send one event at most, which this moves to `only`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_only_output(&mut self, only: &mut Option<R::Output>) -> bool {
        (const { !R::SPEC.may_have_agenda() } || self.cx.is_calm())
            && self.cx.outbox.take_only(only)
    }
}

/// The room for the future of one job.
pub(crate) trait JobSlot<R: Reactor> {
    fn start(&mut self, loan: Loan<R>);
    fn poll(&mut self, task: &mut Context<'_>) -> Poll<(Loan<R>, Outcome)>;
}

/// What the future of a job has until its end.
pub(crate) struct Loan<R: Reactor>(Box<Core<R>>, Box<Lent<R>>);

struct Lent<R: Reactor> {
    /// It tells the job to end early.
    relay: Arc<Relay<R::Output>>,
    /// Kept out of the future, which is built on the stack.
    job: Option<Job<R::Input>>,
}

/// The slot of a reactor that stays on its thread.
pub(crate) type Local<R> = dyn JobSlot<R>;
/// The slot of a reactor that may move between threads.
pub(crate) type Movable<R> = dyn JobSlot<R> + Send;

/// [`Local`] or [`Movable`].
pub(crate) trait Mobility<R: Reactor>: JobSlot<R> {
    fn new_slot() -> Box<Self>;
}

/// It is needed twice, as only the future of `run_send` is known to be `Send`.
macro_rules! mobility {
    ($slot:ident, $bound:ident::$run:ident) => {
        impl<R: $bound> Mobility<R> for $slot<R> {
            fn new_slot() -> Box<Self> {
                let make = |mut loan: Loan<R>| async move {
                    let outcome = {
                        let Loan(core, lent) = &mut loan;
                        let Lent { relay, job } = &mut **lent;
                        let mut handler = pin!(Some(R::$run(&mut core.state, job, &mut core.cx)));
                        poll_fn(|task| poll_handler(handler.as_mut(), relay, task)).await
                    };
                    (loan, outcome)
                };
                Box::new(InPlace { make, future: Box::pin(None) })
            }
        }
    };
}

mobility!(Local, Reactor::run_async);
mobility!(Movable, SendReactor::run_send);

/// Never unwinds, which would lose the core.
fn poll_handler<F: Future<Output = Outcome>, O>(
    mut handler: Pin<&mut Option<F>>,
    relay: &Relay<O>,
    task: &mut Context<'_>,
) -> Poll<Outcome> {
    let poll = guard(|| match handler.as_mut().as_pin_mut() {
        Some(handler) if !relay.is_cut_short() => handler.poll(task),
        _ => Poll::Ready(Ok(())),
    });
    if !matches!(poll, Ok(Poll::Pending)) {
        // Only a job that has failed, or was cut short by a failure, has anything left to drop.
        drop(guard(|| handler.set(None)));
    }
    poll.unwrap_or_else(|panic| Poll::Ready(Err(Fault::from_payload(panic))))
}

struct InPlace<M, F> {
    make: M,
    future: Pin<Box<Option<F>>>,
}

impl<R, M, F> JobSlot<R> for InPlace<M, F>
where
    R: Reactor,
    M: Fn(Loan<R>) -> F,
    F: Future<Output = (Loan<R>, Outcome)>,
{
    fn start(&mut self, loan: Loan<R>) {
        self.future.set(Some((self.make)(loan)));
    }

    fn poll(&mut self, task: &mut Context<'_>) -> Poll<(Loan<R>, Outcome)> {
        self.future.as_mut().as_pin_mut().map_or(Poll::Pending, |future| future.poll(task))
    }
}

/// Made for a reactor's first async job.
pub(super) struct Worker<R: Reactor, M: ?Sized> {
    slot: Box<M>,
    pub(super) relay: RelayOut<R::Output>,
    /// What a job and its context are lent, while there is none.
    spare: Option<(Box<Lent<R>>, Box<RelayIn<R::Output>>)>,
    pub(super) waits: Waits,
    /// The late replies of earlier jobs, where a shutdown can reach them while this one has the core.
    pub(super) replies: Option<Replies>,
    pub(super) clock: Clock,
    /// The job in progress, or the last.
    pub(super) stage: Stage,
    pub(super) code: Code,
    /// Under a journal: how many alarms had been set when the job began, and whether it has waited since.
    #[cfg(feature = "journal")]
    pub(super) audit: Option<(u64, bool)>,
}

impl<R: Reactor, M: JobSlot<R> + ?Sized> Worker<R, M> {
    #[cold]
    pub(super) fn new(slot: Box<M>, clock: Clock) -> Self {
        let ((relay_in, relay), waits) = (relay(), Waits::new());
        let spare = Some((Box::new(Lent { relay: relay.shared.clone(), job: None }), relay_in));
        Self {
            slot,
            relay,
            spare,
            waits,
            replies: None,
            clock,
            stage: Stage::Other,
            code: Code::NONE,
            #[cfg(feature = "journal")]
            audit: None,
        }
    }

    pub(super) fn start(
        &mut self,
        mut core: Box<Core<R>>,
        job: &mut Option<Job<R::Input>>,
        counts: &Counts,
    ) {
        self.stage = job.as_ref().map_or(Stage::Other, Job::stage::<R>);
        self.code = Code::of::<R>(job.as_ref());
        if let Some(handler) = self.code.handler() {
            counts.probe.count_handled(handler);
        }
        #[cfg(feature = "journal")]
        self.begin_audit();
        let (mut lent, relay) = take(&mut self.spare);
        mem::swap(&mut lent.job, job);
        core.cx.relay = Some(relay);
        core.cx.outbox.close();
        self.replies = core.cx.agenda.as_mut().map(|agenda| mem::take(&mut agenda.replies));
        self.slot.start(Loan(core, lent));
    }

    /// If `is_eager`, a job that has asked is polled again after `deliver`, which is given what it has sent,
    /// must not panic, and returns whether to stay eager.
    #[inline]
    pub(super) fn poll(
        &mut self,
        task: &mut Context<'_>,
        mut is_eager: bool,
        mut deliver: impl FnMut(&mut RelayOut<R::Output>) -> bool,
    ) -> Poll<(Box<Core<R>>, Outcome)> {
        let poll = self.waits.poll(&self.clock, task, |task| {
            while is_eager {
                match eager::offer(task.waker(), || self.slot.poll(task)) {
                    (Poll::Pending, true) => is_eager = deliver(&mut self.relay),
                    (poll, _) => return poll,
                }
            }
            self.slot.poll(task)
        });
        poll.map(|(Loan(mut core, lent), outcome)| {
            self.spare = Some(lent).zip(core.cx.relay.take());
            if let Some((earlier, agenda)) = self.replies.take().zip(core.cx.agenda.as_mut()) {
                let own = mem::replace(&mut agenda.replies, earlier);
                agenda.replies.append(own);
            }
            (core, outcome)
        })
    }

    /// Drops the job in progress.
    pub(super) fn cut_short(&mut self) -> Option<Box<Core<R>>> {
        self.relay.shared.set_cut_short(true);
        let poll = self.poll(&mut Context::from_waker(Waker::noop()), false, |_| false);
        self.relay.shared.set_cut_short(false);
        if let Poll::Ready((core, _)) = poll { Some(core) } else { None }
    }
}
