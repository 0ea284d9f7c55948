//! Whether the calling thread runs a tokio scheduler, which stands still while the thread blocks.

#[cfg(feature = "tokio")]
pub(crate) use self::with_tokio::{defer, defers_wakes, is_only_thread, is_only_thread_of};

#[cfg(not(feature = "tokio"))]
pub(crate) const fn defers_wakes() -> bool {
    false
}

#[cfg(not(feature = "tokio"))]
pub(crate) const fn is_only_thread() -> bool {
    false
}

#[cfg(feature = "tokio")]
mod with_tokio {
    use std::pin::pin;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::task::{Context, Wake, Waker};

    use tokio::runtime::{Handle, Id};

    struct Flag(AtomicBool);

    impl Wake for Flag {
        fn wake(self: Arc<Self>) {
            self.0.store(true, Ordering::Relaxed);
        }
    }

    thread_local! {
        /// Reused, as the scheduler keeps only one of several equal wakers in a row.
        static FLAG: Arc<Flag> = Arc::new(Flag(AtomicBool::new(false)));
    }

    /// Has this thread's scheduler wake `waker` after its ready tasks, its I/O and its timers. With no
    /// scheduler it is woken at once.
    pub(crate) fn defer(waker: &Waker) {
        let _ = pin!(tokio::task::yield_now()).poll(&mut Context::from_waker(waker));
    }

    /// Whether this thread runs a scheduler, so that tokio's `yield_now` leaves its wake to that.
    pub(crate) fn defers_wakes() -> bool {
        let is_deferred = |flag: &Arc<Flag>| {
            flag.0.store(false, Ordering::Relaxed);
            defer(&flag.clone().into());
            !flag.0.load(Ordering::Relaxed)
        };
        Handle::try_current().is_ok() && FLAG.try_with(is_deferred).unwrap_or(false)
    }

    /// Whether no other thread can run the tasks of the current runtime.
    pub(crate) fn is_only_thread() -> bool {
        Handle::try_current().is_ok_and(|current| runs_only_here(&current))
    }

    /// Whether `runtime` is the current one, and no other thread can run its tasks.
    pub(crate) fn is_only_thread_of(runtime: Id) -> bool {
        Handle::try_current()
            .is_ok_and(|current| current.id() == runtime && runs_only_here(&current))
    }

    fn runs_only_here(runtime: &Handle) -> bool {
        let metrics = runtime.metrics();
        if metrics.num_workers() != 1 || !defers_wakes() {
            return false;
        }
        // The scheduler may be that of another runtime, in which this one was entered. A task bypasses
        // the global queue only on the runtime's own thread. A worker elsewhere could take one out
        // before it is counted, but would finish it before taking a second.
        let depth = metrics.global_queue_depth();
        let spawn = || (runtime.spawn(async {}), metrics.global_queue_depth());
        [spawn(), spawn()].iter().all(|(task, after)| *after == depth && !task.is_finished())
    }
}
