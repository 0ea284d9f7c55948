//! What a running reactor does next: mail, its agenda, a hook, another task's turn, or sleep.

use std::mem;
use std::task::{Context, Poll};

use super::slice::TimeSlice;
use super::{Link, Outlet, Task};
use crate::executor::SpinBudget;
use crate::reactor::agenda::Scope;
use crate::reactor::failure::Fault;
use crate::reactor::mailbox::{Gate, Refill};
use crate::reactor::{Job, Reactor};
use crate::support::lock::guard;

/// The most jobs from the agenda between two looks at the mail.
const CHORES_IN_A_ROW: u8 = 64;

/// `None` means that something has changed, and the caller should come again.
type Next<I> = Poll<Result<Option<Job<I>>, Box<Fault>>>;

#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
pub(super) struct Pace {
    slice: TimeSlice,
    patience: SpinBudget,
    chores_left: u8,
    /// The agenda has its turn, of at most one stride. The mail then has a whole one.
    interlude: bool,
    /// The task has returned `Pending` for lack of anything to do.
    slept: bool,
    /// An event has been handled since the hook for the end of a batch ran.
    batch_open: bool,
    /// The loop hook has had its turn since the last look at the mail.
    looped: bool,
    pub(super) holds_shutdown: bool,
}

impl Pace {
    pub(super) fn new() -> Self {
        Self {
            slice: TimeSlice::new(),
            patience: SpinBudget::new(),
            chores_left: CHORES_IN_A_ROW,
            interlude: false,
            slept: false,
            batch_open: false,
            looped: false,
            holds_shutdown: false,
        }
    }
}

/// Why a run of sync handlers ended.
enum Pause<I> {
    BatchOver,
    LookAtClock,
    /// A receiver is full, or the handler has asked to stop.
    Attention,
    Async(Job<I>),
}

impl<R: Reactor, L: Link<R>> Task<R, L> {
    pub(super) fn poll_next_job(&mut self, task: &mut Context<'_>) -> Next<R::Input> {
        if self.pace.interlude {
            if self.pace.slice.events == 0 {
                // Left at zero, it makes the mailbox come before any further chore.
                self.pace.chores_left = 0;
            } else if let Some(job) = self.chore(task) {
                return Poll::Ready(Ok(Some(job)));
            }
            self.pace.interlude = false;
            self.pace.slice.renew_stride();
        }
        match self.run_sync_handlers()? {
            Pause::Async(job) => Poll::Ready(Ok(Some(job))),
            Pause::Attention => Poll::Ready(Ok(None)),
            Pause::BatchOver => self.poll_between_batches(task),
            Pause::LookAtClock => {
                self.pace.interlude = self.cx.agenda.is_some();
                self.pace.chores_left = CHORES_IN_A_ROW;
                self.pace.slice.poll_turn(task).map(|()| Ok(None))
            }
        }
    }

    /// The hot loop.
    fn run_sync_handlers(&mut self) -> Result<Pause<R::Input>, Box<Fault>> {
        let Self { state: Some(state), cx, inbox, link, pace, .. } = self else { unreachable!() };
        while pace.slice.events > 0 {
            let Some(letter) = inbox.pop() else { return Ok(Pause::BatchOver) };
            pace.slice.events -= 1;
            pace.batch_open |= R::SPEC.has_batch_end;
            link.counts().handled.bump();
            let (input, trace) = letter.open::<R>();
            let job = Job::Event(input);
            if R::is_async(&job) {
                self.trace = trace;
                return Ok(Pause::Async(job));
            }
            let is_calm = trace.in_scope(|| {
                R::run(state, job, cx)?;
                while let Some(output) = cx.pop() {
                    link.outlet().send(output)?;
                    if link.outlet().must_wait() {
                        return Ok(false);
                    }
                }
                Ok::<_, Box<Fault>>(!cx.wants_stop())
            })?;
            if !is_calm {
                self.trace = trace;
                return Ok(Pause::Attention);
            }
        }
        // With nothing more in hand it may be about to sleep, which needs no look at the clock.
        Ok(if inbox.is_used_up() && cx.agenda.is_none() {
            Pause::BatchOver
        } else {
            Pause::LookAtClock
        })
    }

    fn chore(&mut self, task: &mut Context<'_>) -> Option<Job<R::Input>> {
        if self.cx.agenda.is_none() || self.pace.chores_left == 0 {
            return None;
        }
        let is_closing = self.inbox.rouse(self.pace.holds_shutdown)?;
        let scope = if is_closing { Scope::Closing } else { Scope::Everything };
        let (job, trace) = self.cx.poll_agenda::<R>(scope, self.link.counts(), task)?;
        self.trace = trace;
        self.pace.chores_left -= 1;
        self.pace.slice.events = self.pace.slice.events.saturating_sub(1);
        self.pace.batch_open |= R::SPEC.has_batch_end;
        Some(job)
    }

    fn poll_between_batches(&mut self, task: &mut Context<'_>) -> Next<R::Input> {
        if let Some(job) = self.chore(task) {
            return Poll::Ready(Ok(Some(job)));
        }
        let Self { cx, inbox, link, pace, .. } = self;
        if !inbox.is_mid_run() && mem::take(&mut pace.batch_open) {
            return Poll::Ready(Ok(Some(Job::BatchEnd)));
        }
        if !pace.batch_open {
            link.caught_up();
        }
        let (is_looping, has_work) =
            cx.agenda.as_ref().map_or((false, false), |agenda| (agenda.looping, agenda.has_work()));
        if is_looping && !mem::replace(&mut pace.looped, true) {
            pace.slice.events -= 1;
            return Poll::Ready(Ok(Some(Job::Loop)));
        }
        match (mem::replace(&mut pace.holds_shutdown, has_work), has_work) {
            (false, true) => link.enter(),
            (true, false) => link.leave(),
            _ => {}
        }
        let is_busy = is_looping || pace.chores_left == 0;
        (pace.chores_left, pace.looped) = (CHORES_IN_A_ROW, false);

        let mut look = || Some(inbox.refill(None)).filter(|refill| *refill != Refill::Empty);
        let early = match (is_busy, pace.slept) {
            (true, _) => return Poll::Ready(Ok(look().and(None))),
            // It has been woken, most likely for mail, and then its waker need not be cloned.
            (_, true) => look(),
            (_, false) => pace.patience.spin(task.waker(), look),
        };
        let refill = early.unwrap_or_else(|| inbox.refill(Some(task.waker())));
        // A shutdown wakes only a sleeper, so one that began since the last chore is seen here.
        if let Some(agenda) = &mut cx.agenda
            && (refill == Refill::Stop || (link.is_closing() && inbox.mailbox().is_asleep()))
        {
            // It may be counted as asleep by now, and so is in no state to handle a fault.
            drop(guard(|| agenda.wind_down_idle()));
        }
        match refill {
            Refill::Batch(events) => {
                pace.patience.earn(events, pace.slept);
                if mem::take(&mut pace.slept) {
                    pace.slice.restart();
                }
                return Poll::Ready(Ok(None));
            }
            Refill::Stop if !has_work => return Poll::Ready(Ok(Some(Job::Stop))),
            Refill::FellAsleep => link.leave(),
            Refill::Stop | Refill::Empty => {}
        }
        link.caught_up();
        pace.slept = true;
        Poll::Pending
    }
}
