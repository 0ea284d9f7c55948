//! The methods of a [`Handle`] that end a wiring.

use std::sync::{Arc, OnceLock, Weak};
use std::task::Wake;
use std::time::Duration;

use super::Handle;
use super::control::Control;
use crate::executor::{block_for, block_on};
use crate::future::Promise;
use crate::reactor::Failure;
use crate::sync::{CancelToken, ShutdownGroup};
use crate::time::Sleep;
use crate::wiring::monitor::Overdue;
use crate::wiring::{ShutdownError, Wiring};

/// Ends a shutdown when it is woken, and keeps the report of that.
struct GiveUp(Weak<Control>, OnceLock<Option<Overdue>>);

impl Wake for GiveUp {
    fn wake(self: Arc<Self>) {
        self.1.get_or_init(|| self.0.upgrade()?.give_up());
    }
}

impl<W: Wiring> Handle<W> {
    /// Begins a [`shutdown`](Self::shutdown), and leaves the states for a later call of that.
    pub fn stop(&self) {
        self.network.control.begin_shutdown();
        // The caller may be the one who would read a subscription, once this is over.
        self.network.control.outputs.remove_bounds();
    }

    /// Refuses new inputs at once, and returns a future of the reactors' states.
    ///
    /// Every accepted event is handled, with all that follows from it. Then the stop hooks run,
    /// upstream first. Cancel-safe: the shutdown goes on if the future is dropped, and a later call
    /// can still take the states.
    ///
    /// # Errors
    ///
    /// If a reactor has failed, or another call has taken the states.
    pub fn shutdown(&self) -> impl Future<Output = Result<W, ShutdownError<W>>> + Send + use<W> {
        self.stop();
        let network = self.network.clone();
        async move { network.control.finish().await }
    }

    /// [`shutdown`](Self::shutdown), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `shutdown`, or if the reactors need this very thread. The shutdown then goes on by itself.
    pub fn shutdown_blocking(&self) -> Result<W, ShutdownError<W>> {
        let (shutdown, control) = (self.shutdown(), &self.network.control);
        match control.nodes.iter().position(|node| control.needs_this_thread(node)) {
            Some(node) if !control.ended.is_complete() => {
                Err(ShutdownError::deadlock(control.monitor.name(node)))
            }
            _ => block_on(shutdown),
        }
    }

    /// [`shutdown`](Self::shutdown) that gives up after `limit`. Cancel-safe.
    ///
    /// The reactors are then dropped without their stop hooks, each as soon as its handler waits or
    /// returns, and no further handler begins. The [`Monitor`](crate::wiring::Monitor) counts what they had left, and a later
    /// `shutdown` has their states.
    ///
    /// # Errors
    ///
    /// As for `shutdown`. If the time is up, it names a reactor that was still busy, and how many events
    /// were queued.
    pub fn shutdown_timeout(
        &self,
        limit: Duration,
    ) -> impl Future<Output = Result<W, ShutdownError<W>>> + Send + use<W> {
        self.stop();
        let (control, clock) = (self.network.control.clone(), self.network.control.host.clock());
        let (deadline, give_up) =
            (clock.after(limit), Arc::new(GiveUp(Arc::downgrade(&control), OnceLock::new())));
        // The clock acts by itself, since a slow handler may be keeping this future from its thread.
        let alarm = clock.set_alarm(deadline, give_up.clone().into());
        let limited = Sleep::new(deadline, clock).limit(control.ended.promise().into_future());
        async move {
            if limited.await.is_err() {
                give_up.wake_by_ref();
            }
            drop(alarm);
            let overdue = give_up.1.get_or_init(|| None).clone();
            control.finish_unless(overdue).await
        }
    }

    /// [`shutdown_timeout`](Self::shutdown_timeout), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `shutdown_timeout`.
    pub fn shutdown_timeout_blocking(&self, limit: Duration) -> Result<W, ShutdownError<W>> {
        self.stop();
        let control = &self.network.control;
        let overdue =
            block_for(limit, self.ended().into_future()).err().and_then(|_| control.give_up());
        block_on(control.finish_unless(overdue))
    }

    /// Begins the shutdown when `token` is cancelled. Wait for [`ended`](Self::ended), and then call
    /// `shutdown` for the states.
    pub fn shutdown_on(&self, token: &CancelToken) {
        let (network, token) = (Arc::downgrade(&self.network), token.clone());
        let hook = token.on_cancel(move || {
            network.upgrade().iter().for_each(|network| network.control.begin_shutdown());
        });
        self.ended().on_complete(move |_| drop((hook, token))).detach();
    }

    /// Makes the wiring a member of `group`, under the name of its struct, and keeps it running until
    /// then. The states are left for a later `shutdown`. Returns `false` if the group has begun to stop.
    #[expect(clippy::must_use_candidate, reason = "as for `ShutdownGroup::add`")]
    pub fn join_group(&self, group: &ShutdownGroup) -> bool {
        let handle = self.clone();
        group.add(W::GRAPH.declaration.name, async move {
            handle.stop();
            let _reported_below = handle.ended().await;
            handle.monitor().failure().map_or(Ok(()), Err)
        })
    }

    /// Completes when the wiring has stopped, or fails with what stopped it.
    #[must_use]
    pub fn ended(&self) -> Promise<(), Failure> {
        self.network.control.ended.promise()
    }
}
