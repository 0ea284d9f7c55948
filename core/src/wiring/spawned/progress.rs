//! Waiting until a reactor has finished the mail that it has now.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use futures::channel::oneshot;

use crate::reactor::mailbox::Mark;
use crate::support::lock::lock;

#[derive(Default)]
pub(crate) struct Progress {
    /// Whether there are waiters. Each wakes the reactor after it has set this.
    is_watched: AtomicBool,
    waiters: Mutex<Vec<(Mark, oneshot::Sender<()>)>>,
}

impl Progress {
    /// The future of the reactor's having finished all before `mark`. It never completes if that ends first.
    pub(super) fn watch(&self, mark: Mark) -> oneshot::Receiver<()> {
        let (mut waiters, (waiter, reached)) = (lock(&self.waiters), oneshot::channel());
        waiters.retain(|(_, waiter)| !waiter.is_canceled());
        waiters.push((mark, waiter));
        self.is_watched.store(true, Relaxed);
        reached
    }

    #[inline]
    pub(crate) fn is_watched(&self) -> bool {
        self.is_watched.load(Relaxed)
    }

    /// Gives the new marks their count for the reactor's mailbox within a group.
    pub(crate) fn complete_marks(&self, local: u64) {
        for (mark, _) in &mut *lock(&self.waiters) {
            mark.local.get_or_insert(local);
        }
    }

    /// The reactor has finished all that it has taken.
    #[inline]
    pub(crate) fn note(&self, has_passed: impl Fn(&Mark) -> bool) {
        if self.is_watched() {
            self.release(&has_passed);
        }
    }

    #[cold]
    fn release(&self, has_passed: &dyn Fn(&Mark) -> bool) {
        let mut waiters = lock(&self.waiters);
        let reached: Vec<_> = waiters.extract_if(.., |(mark, _)| has_passed(mark)).collect();
        self.is_watched.store(!waiters.is_empty(), Relaxed);
        drop((waiters, reached));
    }
}
