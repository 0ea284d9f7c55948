//! What the sockets of one field need of their surroundings: wake-ups, time, a runtime, and a record of losses.

use std::collections::BTreeSet;
use std::io;
use std::task::Context;
use std::time::{Duration, Instant};

use futures::FutureExt;
use tokio::runtime::{EnterGuard, Handle};

use crate::event::name::TypeName;
use crate::reactor::driver::TurnedAway;
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::support::wakeups::{Wakeup, Wakeups};
use crate::time::{Clock, Sleep};

/// The numbers of wake-ups and timers that are no connection's.
pub(super) const ALARM: u64 = u64::MAX;
pub(super) const SOURCE: u64 = u64::MAX - 1;

/// How long a socket that keeps failing is left alone.
pub(super) const PAUSE: Duration = Duration::from_millis(100);

/// Named by the trait of engines, and so nominally public.
pub struct Site {
    pub(super) wakeups: Wakeups,
    pub(super) clock: Clock,
    timers: BTreeSet<(Instant, u64)>,
    /// Set for the first timer or earlier, so that putting a timer off does not touch the clock.
    alarm: Option<Sleep>,
    alarm_wakeup: Wakeup,
    /// Each kind of loss since the last report, and how many there were.
    pub(super) losses: Vec<(&'static TypeName, TurnedAway, u64)>,
    #[expect(clippy::vec_box, reason = "a fault is always boxed")]
    pub(super) faults: Vec<Box<Fault>>,
}

impl Site {
    pub(super) fn new() -> Self {
        let wakeups = Wakeups::new();
        Self {
            alarm_wakeup: wakeups.add(ALARM),
            wakeups,
            clock: Clock::system(),
            timers: BTreeSet::new(),
            alarm: None,
            losses: Vec::new(),
            faults: Vec::new(),
        }
    }

    /// Moves the timer of `owner`, whose time is kept in `timer`.
    pub(super) fn set_timer(
        &mut self,
        owner: u64,
        timer: &mut Option<Instant>,
        at: Option<Instant>,
    ) {
        if let Some(earlier) = std::mem::replace(timer, at) {
            self.timers.remove(&(earlier, owner));
        }
        let Some(at) = at else { return };
        self.timers.insert((at, owner));
        if self.alarm.as_ref().is_none_or(|alarm| alarm.deadline() > at) {
            self.set_alarm(at);
        }
    }

    fn set_alarm(&mut self, at: Instant) {
        let (alarm, waker) =
            (self.alarm.insert(Sleep::new(at, self.clock.clone())), self.alarm_wakeup.waker());
        if alarm.poll_unpin(&mut Context::from_waker(waker)).is_ready() {
            waker.wake_by_ref();
        }
    }

    /// After the wake-up `ALARM`: takes the timers that are due, and gives their owners.
    pub(super) fn take_due(&mut self) -> Vec<u64> {
        self.alarm_wakeup.rearm();
        self.alarm = None;
        let later = self.timers.split_off(&(self.clock.now(), ALARM));
        let due = std::mem::replace(&mut self.timers, later);
        if let Some(&(next, _)) = self.timers.first() {
            self.set_alarm(next);
        }
        due.into_iter().map(|(_, owner)| owner).collect()
    }

    pub(super) fn clear_timers(&mut self) {
        (self.timers, self.alarm) = Default::default();
    }

    #[cold]
    pub(super) fn lose(&mut self, event: &'static TypeName, reason: TurnedAway) {
        match self.losses.iter_mut().find(|loss| (loss.0.id, loss.1) == (event.id, reason)) {
            Some((.., count)) => *count += 1,
            None => self.losses.push((event, reason, 1)),
        }
    }

    /// Puts a failure on record, after which the field goes on.
    #[cold]
    pub(super) fn fail(&mut self, stage: Stage, cause: Cause) {
        self.faults.push(Fault::new(stage, cause));
    }
}

/// The tokio runtime that a field was made in, for when it runs outside any.
#[derive(Clone)]
pub(super) struct Fallback(Option<Handle>);

impl Fallback {
    pub(super) fn capture() -> Self {
        Self(Handle::try_current().ok())
    }

    #[inline]
    pub(super) fn enter(&self) -> Option<EnterGuard<'_>> {
        self.0.as_ref().map(Handle::enter)
    }

    /// For a field that starts now.
    pub(super) fn unless_needless(&self) -> Self {
        Self(self.0.clone().filter(|_| Handle::try_current().is_err()))
    }
}

/// Tokio's own message says that "no reactor" is running, which means something else here.
pub(super) fn require_runtime() -> io::Result<()> {
    const ADVICE: &str = "a socket needs a tokio runtime; spawn the wiring on `Tokio`, or make this field \
                          inside a runtime; an inline test can make it from a `MemoryPort`";
    Handle::try_current().map(drop).map_err(|_| io::Error::other(ADVICE))
}

pub(super) fn used_up() -> io::Error {
    io::Error::other("its socket was closed by an earlier shutdown; give the wiring a new one")
}
