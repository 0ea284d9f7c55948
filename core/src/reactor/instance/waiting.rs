//! How an instance shows what it waits for.

use super::{Instance, JobSlot, Pause};
use crate::reactor::Reactor;
use crate::reactor::activity::{Awaited, Code, Wait};
use crate::reactor::driver::{Link, Outlet};
use crate::reactor::life::Order;

/// What kind of wait its link's `wait_slot` holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shown {
    OfJob,
    /// One that goes on through its wakes.
    Lasting,
}

impl<R: Reactor, M: JobSlot<R> + ?Sized> Instance<R, M> {
    /// Comes at the end of each run.
    #[inline]
    pub(super) fn show_wait(&mut self, pause: Pause, link: &mut impl Link<R>) {
        // Sockets go on taking mail while a receiver is full.
        let is_held = R::SPEC.has_sockets && link.outlet().must_wait();
        if pause == Pause::Waiting || is_held || self.shown.is_some() || link.order() != Order::Run
        {
            self.update_wait(pause, link);
        }
    }

    /// Its job has ended, and all that it sent has left.
    #[inline]
    pub(super) fn end_wait(&mut self, link: &mut impl Link<R>) {
        if self.shown == Some(Shown::OfJob) {
            self.hide_wait(link);
        }
    }

    pub(super) fn hide_wait(&mut self, link: &mut impl Link<R>) {
        if self.shown.take().is_some()
            && let Some(slot) = link.wait_slot()
        {
            slot.clear();
        }
    }

    #[inline(never)]
    fn update_wait(&mut self, pause: Pause, link: &mut impl Link<R>) {
        let Some(awaited) = self.awaited(pause, link) else { return self.hide_wait(link) };
        let shown = if matches!(awaited, Awaited::Restart | Awaited::Work) {
            Shown::Lasting
        } else {
            Shown::OfJob
        };
        if self.shown != Some(shown) {
            self.hide_wait(link);
        }
        let worker = self.worker.as_ref().filter(|_| self.core.is_none());
        // An async job may have run for long before its first wait.
        let (code, began) =
            worker.map_or((Code::NONE, 0), |worker| (worker.code, link.turn_began()));
        if let Some(slot) = link.wait_slot() {
            slot.set(Wait { code, awaited }, began);
            self.shown = Some(shown);
        }
    }

    fn awaited(&mut self, pause: Pause, link: &mut impl Link<R>) -> Option<Awaited> {
        if self.life.has_ended() {
            return None;
        }
        if link.outlet().must_wait() {
            let place = link.awaited_output().and_then(|event| R::SPEC.sent_index(event.id));
            let place = place.and_then(|place| place.try_into().ok());
            return Some(place.map_or(Awaited::Room, Awaited::Subscriber));
        }
        if self.life.is_backing_off() {
            return Some(Awaited::Restart);
        }
        if let Some(worker) = self.worker.as_ref().filter(|_| self.core.is_none()) {
            return Some(
                worker.waits.awaited_requests().map_or(Awaited::Outside, Awaited::Replies),
            );
        }
        if let Some(host) = self.host() {
            return (pause == Pause::Waiting || host.is_stopping()).then_some(Awaited::Hosted);
        }
        let has_work = self.agenda().is_some_and(|agenda| agenda.has_work());
        (has_work && link.order() != Order::Run).then_some(Awaited::Work)
    }
}
