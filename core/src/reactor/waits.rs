//! What a pending handler, or a piece of background work, is waiting for.

use std::task::{Context, Poll};

use crate::event::asker::Asker;
use crate::time::{Clock, Watch};

/// A shutdown needs to know of a wait for another reactor, and a virtual clock of one for real work.
pub(crate) struct Waits {
    asker: Asker,
    pub(super) watch: Watch,
}

impl Waits {
    pub(crate) const fn new() -> Self {
        Self { asker: Asker::new(), watch: Watch::new() }
    }

    #[inline]
    pub(crate) fn poll<T>(
        &mut self,
        clock: &Clock,
        task: &mut Context<'_>,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<T> {
        self.asker.scope(|| self.watch.poll(clock, task, poll))
    }

    /// Whether it has polled an answer of `cx.ask`, which has not come yet.
    pub(crate) fn awaits_reply(&self) -> bool {
        self.asker.is_waiting()
    }

    /// If so: a bit for each of the reactor's requests that it awaits the reply to.
    pub(crate) fn awaited_requests(&self) -> Option<u32> {
        self.asker.awaited_requests()
    }
}
