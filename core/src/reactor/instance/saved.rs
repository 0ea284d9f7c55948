//! An instance under a journal: its part of a snapshot, and the check that its handlers wait for nothing outside.

use std::collections::VecDeque;
use std::mem;

use super::worker::{Core, Worker};
use super::{Instance, JobSlot};
use crate::Packet;
use crate::reactor::agenda::SavedAgenda;
use crate::reactor::call::Outcome;
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::reactor::life::Life;
use crate::reactor::tape::Tape;
use crate::reactor::{Cx, Reactor};

/// All that there is to a reactor between two records, besides its state.
#[derive(Packet, Default)]
pub(crate) struct SavedLife {
    /// When its recent restarts began, in the journal's time.
    restarts: Vec<i64>,
    pub(crate) agenda: SavedAgenda,
}

/// What a reactor is in the middle of, which a snapshot cannot hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unfinished {
    Handler,
    Restart,
    Reply,
}

impl<R: Reactor, M: JobSlot<R> + ?Sized> Instance<R, M> {
    /// `None` while an async job is in progress.
    pub(crate) fn parts(&mut self) -> Option<(&mut R, &mut Cx<R::Output>)> {
        self.core.as_deref_mut().map(|Core { state, cx }| (state, cx))
    }

    pub(crate) fn unfinished(&mut self) -> Option<Unfinished> {
        if self.life.is_backing_off() {
            Some(Unfinished::Restart)
        } else if self.core.is_none() || !self.life.awaits_mail() {
            Some(Unfinished::Handler)
        } else if self.replies().is_some_and(|replies| replies.owes_any()) {
            Some(Unfinished::Reply)
        } else {
            None
        }
    }

    /// For one that has nothing `unfinished`.
    pub(crate) fn save(&mut self) -> Result<SavedLife, String> {
        let Some(Core { cx, .. }) = self.core.as_deref_mut() else {
            return Ok(SavedLife::default());
        };
        let mut recent = VecDeque::new();
        self.supervision.swap_restarts(&mut recent);
        let restarts =
            Tape::of(&cx.clock).map(|tape| recent.iter().map(|at| tape.time(*at)).collect());
        self.supervision.swap_restarts(&mut recent);
        let agenda = cx.agenda.as_mut().map(|agenda| agenda.save()).transpose()?;
        Ok(SavedLife { restarts: restarts.unwrap_or_default(), agenda: agenda.unwrap_or_default() })
    }

    /// It must then be rearmed.
    pub(crate) fn restore(&mut self, saved: SavedLife) -> Result<(), String> {
        let Some(Core { cx, .. }) = self.core.as_deref_mut() else { return Ok(()) };
        let clock = cx.clock.clone();
        if let Some(tape) = Tape::of(&clock) {
            let mut recent = saved.restarts.iter().map(|at| tape.instant(*at)).collect();
            self.supervision.swap_restarts(&mut recent);
        }
        if R::SPEC.may_have_agenda() { cx.agenda().restore(saved.agenda, &clock) } else { Ok(()) }
    }

    /// Forgets all that a snapshot does not hold, so that it goes on as one that has been restored would. It must
    /// then have a turn.
    pub(crate) fn rearm(&mut self) {
        if self.life.awaits_mail() {
            self.life = Life::running();
        }
        if let Some(agenda) = self.agenda() {
            agenda.rearm();
        }
    }

    /// Has its next turn run its stop hook, and leaves it running.
    pub(crate) fn suspend(&mut self) {
        if R::SPEC.has_stop {
            self.life.suspend();
        }
    }

    /// Ends its life where it is. It must then be ended.
    pub(crate) fn abandon(&mut self) {
        self.life.end();
        self.cut_short();
    }

    /// Drops its late replies, and the sources that its start hook would not attach again.
    pub(crate) fn detach(&mut self) {
        if let Some(agenda) = self.agenda() {
            agenda.detach();
        }
    }
}

impl<R: Reactor, M: JobSlot<R> + ?Sized> Worker<R, M> {
    #[inline]
    pub(super) fn begin_audit(&mut self) {
        self.audit = self.clock.tape().map(|_| (self.clock.alarms_ever_set(), false));
    }

    /// After a poll that was pending. A combinator keeps the waker of the replies and the sleeps in it, so a job
    /// that may have those is left to `check_wake`.
    #[inline]
    pub(super) fn check_wait(&mut self) -> Outcome {
        let Some((alarms, has_waited)) = &mut self.audit else { return Ok(()) };
        *has_waited = true;
        let may_be_inside = self.waits.awaits_reply() || self.clock.alarms_ever_set() != *alarms;
        if self.waits.watch.waits_outside() && !may_be_inside { self.blame() } else { Ok(()) }
    }

    /// Before a poll.
    #[inline]
    pub(super) fn check_wake(&mut self) -> Outcome {
        match self.audit {
            Some((_, true)) if self.waits.watch.was_woken_off_the_record() => self.blame(),
            _ => Ok(()),
        }
    }

    #[cold]
    fn blame(&mut self) -> Outcome {
        const MISTAKE: &str = "it waits for something outside the journal, which a replay would not have; \
                               leave that to `cx.spawn` or `cx.attach`, and act or reply in the handler of the result";
        Err(Fault::new(mem::replace(&mut self.stage, Stage::Other), Cause::Error(MISTAKE.into())))
    }
}
