//! Waiting until a reactor has finished the mail that it has now.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use futures::channel::oneshot;

use crate::reactor::mailbox::Gate;
use crate::support::lock::lock;

#[derive(Default)]
pub(super) struct Progress {
    /// Whether there are waiters. A reactor looks after it has fallen asleep, and a waiter looks for
    /// that sleep after setting this, so the mailbox's lock makes one of them see the other.
    is_watched: AtomicBool,
    /// Each waits for the reactor to have finished this many events from its mailbox.
    waiters: Mutex<Vec<(u64, oneshot::Sender<()>)>>,
}

impl Progress {
    /// Never completes if the reactor ends first.
    pub(super) async fn wait(&self, gate: &dyn Gate) {
        if gate.is_asleep() {
            return;
        }
        let (target, (waiter, reached)) = (gate.accepted(), oneshot::channel());
        {
            let mut waiters = lock(&self.waiters);
            waiters.retain(|(_, waiter)| !waiter.is_canceled());
            waiters.push((target, waiter));
            self.is_watched.store(true, Relaxed);
        }
        if !gate.is_asleep() {
            let _dropped_when_reached = reached.await;
        }
    }

    #[inline]
    pub(super) fn note(&self, finished: impl FnOnce() -> u64) {
        if self.is_watched.load(Relaxed) {
            self.release(finished());
        }
    }

    #[cold]
    fn release(&self, finished: u64) {
        let mut waiters = lock(&self.waiters);
        let reached: Vec<_> = waiters.extract_if(.., |waiter| waiter.0 <= finished).collect();
        self.is_watched.store(!waiters.is_empty(), Relaxed);
        drop((waiters, reached));
    }
}
