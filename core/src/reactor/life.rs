//! The life of a reactor: the one place that decides what it does next.
//!
//! ```text
//!  New ──► Starting ──► Running ──► Stopping ──► Finishing ──► Ended
//!   ▲          │           │
//!   │          ▼           ▼
//!   └─────── BackingOff ◄──┘          and from any phase, by a fatal failure, to Ended
//! ```
//!
//! | In | When | The step is | And then |
//! |---|---|---|---|
//! | `New` | At once | The start hook | `Starting` |
//! | `Starting` | That hook is over | To start the periodic and loop hooks | `Running` |
//! | `Running` | Something is ready | Its job | `Running` |
//! | `Running` | It is told to stop, and has no mail or background work | The stop hook | `Stopping` |
//! | `Stopping` | That hook is over | To close the mailbox | `Finishing` |
//! | `Finishing` | Work that the stop hook started has a result | Its handler | `Finishing` |
//! | `Finishing` | No work is left | To end | `Ended` |
//! | `Starting`, `Running` | It fails, and its policy restarts it | | `BackingOff` |
//! | `BackingOff` | The wait is over | To rebuild the state | `New` |
//!
//! It is asked only between jobs, when all that the last one sent has left. Timers that are due go
//! first, all that fell due together. Otherwise mail, streams (sources and background work), the batch
//! hook and the loop hook take turns, one job each. The two hooks pass while a batch is under way.
//! An urgent event goes before all of these, but not twice in a row, so that a flood leaves them their turns.
//!
//! It has no thread, lock or clock. A driver tells it what is [`Ready`], and carries out the [`Step`].

use std::mem;
use std::time::Duration;

use super::Job;
use super::failure::Stage;
use super::supervision::Remedy;

/// The most items of streams that make up one batch.
const LONGEST_RUN: u8 = 64;
/// During a shutdown: the longest wait before a restart, and the most restarts without mail between them.
const LAST_BACKOFF: Duration = Duration::from_millis(250);
const LAST_RESTARTS: u8 = 5;

/// How far a shutdown has come, for one reactor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    Run,
    /// Inputs are refused. It handles what still comes, without timers, sources or a loop hook.
    Drain,
    /// It is to run its stop hook when it has nothing left to do.
    Stop,
    /// The deadline has passed.
    Abort,
}

/// What a reactor could do now.
pub(super) trait Ready {
    const HAS_START_HOOK: bool;
    const HAS_BATCH_HOOK: bool;
    const HAS_URGENT_HANDLER: bool;
    /// One job of its streams reads many packets, so those pass while a batch is under way too.
    const HAS_SOCKETS: bool;

    /// As [`Driver::queued`](super::driver::Driver::queued).
    fn mail(&mut self, must_look: bool) -> usize;
    fn has_urgent(&mut self) -> bool;
    /// Takes a timer that is due, or if `same_run`, one that was due with the last.
    fn take_timer(&mut self, same_run: bool) -> bool;
    /// Takes an item of a source, or the result of background work.
    fn take_item(&mut self) -> bool;
    fn take_loop(&mut self) -> bool;
    fn has_agenda(&self) -> bool;
    fn has_work(&mut self) -> bool;
    /// Whether the wait before a restart is over. It is cut to end within `longest` from now.
    fn has_backed_off(&mut self, longest: Option<Duration>) -> bool;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Hook(Hook),
    Schedule,
    Mail,
    /// The timer or item that was taken.
    Taken,
    CloseMailbox,
    Rebuild,
    /// Nothing is ready.
    Rest,
    /// It is backing off, and takes no mail.
    Wait,
    /// It has ended, or must be ended.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hook {
    Start,
    BatchEnd,
    Loop,
    Stop,
}

impl<I> From<Hook> for Job<I> {
    #[inline]
    fn from(hook: Hook) -> Self {
        match hook {
            Hook::Start => Self::Start,
            Hook::BatchEnd => Self::BatchEnd,
            Hook::Loop => Self::Loop,
            Hook::Stop => Self::Stop,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    New,
    Starting,
    Running,
    BackingOff,
    /// Its stop hook is next, after which it goes on. Its journal will bring it back as it then is.
    #[cfg(feature = "journal")]
    Suspending,
    Stopping,
    Finishing,
    Ended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lane {
    Mail,
    Streams,
    BatchHook,
    LoopHook,
}

#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
pub(super) struct Life {
    phase: Phase,
    /// Whose turn is next.
    lane: Lane,
    /// The events of the present batch that have not been taken.
    batch_left: u32,
    /// How much of `LONGEST_RUN` the jobs since the last batch hook have used. Mail uses all of it.
    unflushed: u8,
    /// Restarts during a shutdown since it last took mail.
    restarts: u8,
    after_timer: bool,
    /// The last job was an urgent event, out of turn.
    after_urgent: bool,
    /// The batch hook has run, and no mail since. A timer that came first does not cost the loop hook its turn.
    has_ended_batch: bool,
    /// Something else has run since the mail's last turn, and might go on running for ever.
    mail_is_owed: bool,
}

impl Life {
    pub(super) const fn new() -> Self {
        Self {
            phase: Phase::New,
            lane: Lane::Mail,
            batch_left: 0,
            unflushed: 0,
            restarts: 0,
            after_timer: false,
            after_urgent: false,
            has_ended_batch: false,
            mail_is_owed: false,
        }
    }

    /// That of a reactor that has started already.
    pub(super) const fn running() -> Self {
        Self { phase: Phase::Running, ..Self::new() }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn next<R: Ready>(&mut self, order: Order, ready: &mut R) -> Step {
        if (self.phase, order) != (Phase::Running, Order::Run) {
            self.next_otherwise(order, ready)
        } else if R::HAS_BATCH_HOOK || ready.has_agenda() {
            self.next_job(false, ready)
        } else {
            self.take_mail::<R>(ready.mail(false))
        }
    }

    fn next_otherwise<R: Ready>(&mut self, order: Order, ready: &mut R) -> Step {
        let (step, phase) = match self.phase {
            Phase::Ended => return Step::End,
            _ if order == Order::Abort => return Step::End,
            Phase::New if !R::HAS_START_HOOK => (Step::Schedule, Phase::Running),
            Phase::New => (Step::Hook(Hook::Start), Phase::Starting),
            Phase::Starting => (Step::Schedule, Phase::Running),
            Phase::Running | Phase::Finishing => match (self.next_job(true, ready), self.phase) {
                (Step::Rest, _) if order < Order::Stop || ready.has_work() => return Step::Rest,
                (Step::Rest, Phase::Running) => (Step::Hook(Hook::Stop), Phase::Stopping),
                (Step::Rest, _) => (Step::End, Phase::Ended),
                (job, _) => return job,
            },
            #[cfg(feature = "journal")]
            Phase::Suspending => (Step::Hook(Hook::Stop), Phase::Running),
            Phase::Stopping => (Step::CloseMailbox, Phase::Finishing),
            Phase::BackingOff => {
                if !ready.has_backed_off((order > Order::Run).then_some(LAST_BACKOFF)) {
                    return Step::Wait;
                }
                self.restarts += u8::from(order > Order::Run);
                (Step::Rebuild, Phase::New)
            }
        };
        self.phase = phase;
        step
    }

    #[inline]
    fn next_job<R: Ready>(&mut self, is_closing: bool, ready: &mut R) -> Step {
        if R::HAS_URGENT_HANDLER && !mem::take(&mut self.after_urgent) && ready.has_urgent() {
            self.after_urgent = true;
            return self.take_mail::<R>(1);
        }
        let after_timer = mem::take(&mut self.after_timer);
        if ready.take_timer(after_timer) {
            return self.took_timer::<R>();
        }
        for _ in 0..4 {
            match self.lane {
                Lane::Mail => {
                    self.lane = Lane::Streams;
                    let queued = ready.mail(mem::take(&mut self.mail_is_owed) || is_closing);
                    if queued > 0 {
                        // The driver gives an urgent event if it has one, and a third must not follow.
                        self.after_urgent = R::HAS_URGENT_HANDLER && ready.has_urgent();
                        return self.take_mail::<R>(queued);
                    }
                }
                Lane::Streams => {
                    self.lane = Lane::BatchHook;
                    if !(R::HAS_SOCKETS && self.is_mid_batch()) && ready.take_item() {
                        return self.took_own::<R>(1);
                    }
                }
                Lane::BatchHook => {
                    self.lane = Lane::LoopHook;
                    if self.owes_batch_hook() && self.unflushed >= LONGEST_RUN {
                        return self.end_batch();
                    }
                }
                Lane::LoopHook => {
                    self.lane = Lane::Mail;
                    if (mem::take(&mut self.has_ended_batch) || self.is_between_batches())
                        && ready.take_loop()
                    {
                        self.mail_is_owed = true;
                        return Step::Hook(Hook::Loop);
                    }
                }
            }
        }
        if self.owes_batch_hook() {
            self.end_batch()
        } else if after_timer && ready.take_timer(false) {
            self.took_timer::<R>()
        } else {
            Step::Rest
        }
    }

    /// Takes the first of `queued` events that were queued together, if there is one.
    #[inline]
    fn take_mail<R: Ready>(&mut self, queued: usize) -> Step {
        if queued == 0 {
            return Step::Rest;
        }
        if self.batch_left == 0 {
            self.batch_left = queued.try_into().unwrap_or(u32::MAX);
        }
        self.batch_left -= 1;
        self.restarts = 0;
        if R::HAS_BATCH_HOOK {
            (self.unflushed, self.has_ended_batch) = (LONGEST_RUN, false);
        }
        Step::Mail
    }

    fn took_timer<R: Ready>(&mut self) -> Step {
        self.after_timer = true;
        self.took_own::<R>(LONGEST_RUN)
    }

    fn took_own<R: Ready>(&mut self, weight: u8) -> Step {
        self.mail_is_owed = true;
        if R::HAS_BATCH_HOOK {
            self.unflushed = self.unflushed.saturating_add(weight);
        }
        Step::Taken
    }

    const fn owes_batch_hook(&self) -> bool {
        self.batch_left == 0 && self.unflushed > 0
    }

    const fn end_batch(&mut self) -> Step {
        (self.unflushed, self.has_ended_batch) = (0, true);
        Step::Hook(Hook::BatchEnd)
    }

    /// Its time slice is over, which ends a run of slow items as their number ends one of quick items.
    pub(super) const fn end_run(&mut self) {
        if self.unflushed > 0 {
            self.unflushed = LONGEST_RUN;
        }
    }

    /// It will not get the rest of its batch.
    pub(super) const fn cut_batch(&mut self) {
        self.batch_left = 0;
    }

    #[inline]
    pub(super) const fn is_mid_batch(&self) -> bool {
        self.batch_left > 0
    }

    #[inline]
    pub(super) const fn is_after_urgent(&self) -> bool {
        self.after_urgent
    }

    /// What `next` comes to in the middle of a batch while the agenda has nothing: whether to take mail.
    #[inline]
    pub(super) fn take_more_mail(&mut self, order: Order) -> bool {
        if order != Order::Run {
            return false;
        }
        self.batch_left -= 1;
        true
    }

    /// Whether every event that it has taken has been through its handler and the batch hook.
    #[inline]
    pub(super) const fn is_between_batches(&self) -> bool {
        self.batch_left == 0 && self.unflushed == 0
    }

    /// Whether, unless its agenda has something, its next job is the next event that comes.
    #[inline]
    pub(super) fn awaits_mail(&self) -> bool {
        self.phase == Phase::Running && self.is_between_batches()
    }

    /// Notes that the driver has handed events straight to a reactor that `awaits_mail` and has a batch hook.
    #[inline]
    pub(super) const fn owe_batch_hook(&mut self) {
        (self.unflushed, self.lane) = (LONGEST_RUN, Lane::Streams);
    }

    /// What follows from a fault at `stage`. `policy` gives what the reactor's supervision would do.
    pub(super) fn fail(&mut self, stage: Stage, policy: impl FnOnce(Stage) -> Remedy) -> Remedy {
        let remedy = match self.phase {
            Phase::Stopping | Phase::Ended => Remedy::Stop,
            _ => match policy(stage) {
                Remedy::RestartAfter(_)
                    if self.phase == Phase::Finishing || self.restarts >= LAST_RESTARTS =>
                {
                    Remedy::Stop
                }
                remedy => remedy,
            },
        };
        match remedy {
            Remedy::Stop => self.end(),
            Remedy::RestartAfter(_) => self.phase = Phase::BackingOff,
            Remedy::Resume => {}
        }
        remedy
    }

    #[cfg(feature = "journal")]
    pub(super) fn suspend(&mut self) {
        if self.phase == Phase::Running {
            self.phase = Phase::Suspending;
        }
    }

    pub(super) const fn end(&mut self) {
        self.phase = Phase::Ended;
    }

    pub(super) fn is_backing_off(&self) -> bool {
        self.phase == Phase::BackingOff
    }

    #[inline]
    pub(super) fn has_ended(&self) -> bool {
        self.phase == Phase::Ended
    }
}
