//! The replies that a reactor's handlers have put off.

use std::task::Context;
use std::time::Duration;

use futures::FutureExt;

use crate::event::reply::LateReply;
use crate::support::real_time;
use crate::time::{Clock, Sleep};

/// A shutdown may be waiting for an asker by a way that cannot be seen, such as a channel or another
/// task. So the replies are given up when no handler has run for one such period of real time.
const STALL: Duration = Duration::from_secs(5);

/// Dropping it tells the askers that no reply will come.
#[derive(Default)]
pub(super) struct Replies {
    pending: Vec<LateReply>,
    /// The end of the period, and how many events had been handled at its start.
    stall: Option<Box<(Sleep, Option<u64>)>>,
}

impl Replies {
    pub(super) fn keep(&mut self, reply: LateReply) {
        if self.pending.len() == self.pending.capacity() {
            self.pending.retain(LateReply::is_pending);
            self.pending.shrink_to(self.pending.len() * 2 + 16);
            self.pending.reserve(self.pending.len());
        }
        self.pending.push(reply);
    }

    pub(super) fn append(&mut self, others: Self) {
        others.pending.into_iter().for_each(|reply| self.keep(reply));
    }

    #[inline]
    pub(super) fn owes_any(&self) -> bool {
        self.pending.iter().any(LateReply::is_pending)
    }

    pub(super) fn owes_a_reactor(&self) -> bool {
        self.pending.iter().any(LateReply::is_owed_to_a_reactor)
    }

    #[cfg(feature = "journal")]
    pub(super) fn give_up(&mut self) {
        self.pending.clear();
    }

    pub(super) fn give_up_on_reactors(&mut self) {
        self.pending.retain(|reply| !reply.is_owed_to_a_reactor());
    }

    /// During a shutdown: gives them all up if `handled` has given the same number for a period.
    pub(super) fn watch_for_stall(
        &mut self,
        handled: impl Fn() -> Option<u64>,
        task: &mut Context<'_>,
    ) {
        while real_time::EXISTS && !self.pending.is_empty() {
            let begin = || (Sleep::new(Clock::system().after(STALL), Clock::system()), handled());
            let (period, before) = &mut **self.stall.get_or_insert_with(|| Box::new(begin()));
            if period.poll_unpin(task).is_pending() {
                return;
            }
            if before.is_some() && handled() == *before {
                self.pending.clear();
            }
            self.stall = None;
        }
    }
}
