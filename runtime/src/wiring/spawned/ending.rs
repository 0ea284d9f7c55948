//! The methods of a [`Handle`] that end a wiring.

use std::sync::Arc;
use std::time::Duration;

use super::Handle;
use crate::executor::{block_for, block_on};
use crate::future::Promise;
use crate::reactor::Failure;
use crate::sync::{CancelToken, ShutdownGroup};
use crate::time::timeout;
use crate::wiring::{ShutdownError, Wiring};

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
    /// As for `shutdown`.
    pub fn shutdown_blocking(&self) -> Result<W, ShutdownError<W>> {
        block_on(self.shutdown())
    }

    /// [`shutdown`](Self::shutdown) that gives up after `limit`. Cancel-safe.
    ///
    /// The reactors are then dropped without their stop hooks, each as soon as its handler waits or
    /// returns. The [`Monitor`](crate::wiring::Monitor) counts what they had left, and a later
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
        let (limited, network) = (timeout(limit, self.shutdown()), self.network.clone());
        async move { limited.await.unwrap_or_else(|_| Err(network.control.give_up())) }
    }

    /// [`shutdown_timeout`](Self::shutdown_timeout), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `shutdown_timeout`.
    pub fn shutdown_timeout_blocking(&self, limit: Duration) -> Result<W, ShutdownError<W>> {
        block_for(limit, self.shutdown()).unwrap_or_else(|_| Err(self.network.control.give_up()))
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
