//! The end of a node's mailbox for inputs, in a `together` wiring.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use crate::reactor::mailbox::{Inbox, Mailbox, Refill, Rejection};
use crate::reactor::trace::Envelope;
use crate::support::queue::Trim;
use crate::support::wakeups::Wakeup;
use crate::wiring::group::Door;
use crate::wiring::outputs::PendingSend;
use crate::wiring::spawned::control::Control;
use crate::wiring::spawned::progress::Progress;

pub(in crate::wiring) struct Entrance<I> {
    mailbox: Arc<Mailbox<Envelope<I>>>,
    inbox: RefCell<Inbox<Envelope<I>>>,
    /// Which event a full mailbox loses must not depend on the way that it has come.
    is_lossy: bool,
    /// How often `is_clear` has had to look, since it last found an event.
    looks: Cell<u8>,
    /// How many events have been popped, for the monitor.
    taken: Arc<CachePadded<AtomicU64>>,
    wakeup: Wakeup,
    control: Arc<Control>,
    id: usize,
}

impl<I> Entrance<I> {
    pub(super) fn new(
        mailbox: Arc<Mailbox<Envelope<I>>>,
        wakeup: Wakeup,
        control: Arc<Control>,
        id: usize,
    ) -> Self {
        Self {
            inbox: RefCell::new(Inbox::new(mailbox.clone())),
            mailbox,
            is_lossy: !control.layout.bounds(id).overflow.waits(),
            looks: Cell::new(0),
            taken: Arc::default(),
            wakeup,
            control,
            id,
        }
    }

    /// Gives the number of inputs that are queued.
    pub(super) fn gauge(&self) -> impl Fn() -> u64 + Send + Sync + use<I> {
        let (gauge, taken) = (self.control.gauge(self.id), self.taken.clone());
        move || gauge(taken.load(Relaxed))
    }

    /// A look takes the lock, so a door that stays clear is put to sleep.
    #[inline(never)]
    fn is_found_clear(&self) -> bool {
        let (looks, is_time) = self.looks.get().overflowing_add(1);
        let is_clear = if is_time { !self.sleep() } else { !self.look() };
        self.looks.set(if is_clear { looks } else { 0 });
        is_clear
    }

    #[inline]
    fn progress(&self) -> &Progress {
        &self.control.nodes[self.id].progress
    }
}

impl<I: Send + 'static> Door<I> for Entrance<I> {
    #[inline]
    fn is_clear(&self) -> bool {
        !self.is_lossy && (self.mailbox.is_asleep() || self.is_found_clear())
    }

    fn push(
        &self,
        item: &mut Option<Envelope<I>>,
        is_feedback: bool,
    ) -> Result<Option<PendingSend>, Rejection> {
        if is_feedback {
            return self.mailbox.push_feedback(item).map(|()| None);
        }
        Ok(self.mailbox.push(item)?.then(|| PendingSend::new(self.mailbox.clone(), None)))
    }

    #[inline]
    fn queued(&self, must_look: bool) -> usize {
        let mut inbox = self.inbox.borrow_mut();
        if must_look && inbox.left() == 0 && !self.mailbox.is_asleep() {
            inbox.refill(None);
        }
        inbox.left()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pop(&self) -> Option<Envelope<I>> {
        self.taken.store(self.taken.load(Relaxed) + 1, Relaxed);
        self.inbox.borrow_mut().pop()
    }

    fn urgent(&self) -> Option<Arc<Mailbox<Envelope<I>>>> {
        Some(self.mailbox.urgent().clone())
    }

    fn count_urgent(&self) {
        self.taken.store(self.taken.load(Relaxed) + 1, Relaxed);
    }

    fn close(&self, left_over: impl FnMut(I)) {
        let left = self.inbox.borrow_mut().close();
        left.map(|envelope| envelope.input).for_each(left_over);
    }

    #[inline]
    fn is_watched(&self) -> bool {
        self.progress().is_watched()
    }

    fn caught_up(&self, taken: u64, queued: usize) {
        let (progress, inbox) = (self.progress(), self.inbox.borrow());
        progress.complete_marks(taken + queued as u64);
        progress
            .note(|mark| mark.local.is_some_and(|local| taken >= local) && inbox.has_passed(mark));
    }

    #[inline]
    fn is_oversize(&self) -> bool {
        self.inbox.borrow().is_oversize()
    }

    fn trim(&self, trim: Trim) -> bool {
        self.inbox.borrow_mut().trim(trim)
    }
}

/// How the task looks for inputs, whatever they are. Each returns whether there is a batch.
pub(super) trait Lookout {
    fn look(&self) -> bool;
    /// If there is none, the next input wakes the task.
    fn sleep(&self) -> bool;
    /// If there is none, the next input that `watch` would not see wakes the task.
    fn begin_watch(&self) -> bool;
    fn watch(&self) -> bool;
    fn has_lanes(&self) -> bool;
}

impl<I> Lookout for Entrance<I> {
    #[inline]
    fn look(&self) -> bool {
        let mut inbox = self.inbox.borrow_mut();
        inbox.left() > 0 || inbox.refill(None) == Refill::Batch
    }

    fn sleep(&self) -> bool {
        let mut inbox = self.inbox.borrow_mut();
        self.wakeup.rearm();
        inbox.left() > 0 || inbox.refill(Some(self.wakeup.waker())) == Refill::Batch
    }

    fn begin_watch(&self) -> bool {
        let mut inbox = self.inbox.borrow_mut();
        self.wakeup.rearm();
        inbox.left() > 0 || inbox.refill_or_watch(self.wakeup.waker()) == Refill::Batch
    }

    fn watch(&self) -> bool {
        self.inbox.borrow_mut().watch_lanes()
    }

    fn has_lanes(&self) -> bool {
        self.inbox.borrow().has_lanes()
    }
}
