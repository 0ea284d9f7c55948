//! The methods of a [`Handle`] that tie a wiring to the rest of a long-running program.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures::future::select;
use futures::{Stream, StreamExt};

use super::Handle;
use crate::event::Fireable;
use crate::executor::{block_for, block_on};
use crate::future::Promise;
use crate::reactor::Failure;
use crate::sync::{CancelToken, ShutdownGroup};
use crate::time::timeout;
use crate::wiring::{DeliveryError, HasInput, ShutdownError, Wiring};

impl<W: Wiring> Handle<W> {
    /// Fires each item of `source` until that ends or a shutdown begins. An item is taken only when
    /// the one before it has been accepted. For a future, pass `future.into_stream()`.
    ///
    /// If this future is dropped, so is the one item that may be waiting for room.
    ///
    /// # Errors
    ///
    /// Gives back an item that had been taken when it was refused.
    pub async fn feed<E: Fireable>(
        &self,
        source: impl Stream<Item = E>,
    ) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        let mut source = pin!(source.take_until(self.network.control.closing.cancelled()));
        while let Some(event) = source.next().await {
            self.fire(event).await?;
        }
        Ok(())
    }

    /// [`feed`](Self::feed), blocking this thread while it waits.
    ///
    /// # Errors
    ///
    /// As for `feed`.
    pub fn feed_blocking<E: Fireable>(
        &self,
        source: impl Stream<Item = E>,
    ) -> Result<(), DeliveryError<E>>
    where
        W: HasInput<E>,
    {
        block_on(self.feed(source))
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
    pub async fn shutdown_timeout(&self, limit: Duration) -> Result<W, ShutdownError<W>> {
        timeout(limit, self.shutdown())
            .await
            .unwrap_or_else(|_| Err(self.network.control.give_up()))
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
            drop(handle.shutdown());
            let _never_fails = handle.ended().await;
            handle.monitor().failure().map_or(Ok(()), Err)
        })
    }

    /// Waits until every event accepted so far has been through its handlers and their batch hooks,
    /// with all that they emitted on the way. Later inputs do not put that off. Cancel-safe.
    ///
    /// It does not wait for what goes back upstream in a cycle, for timers or background work, or for
    /// subscribers to read.
    ///
    /// # Errors
    ///
    /// If a failure has stopped the wiring.
    pub async fn caught_up(&self) -> Result<(), Failure> {
        let control = &self.network.control;
        let follow = pin!(async {
            for &node in &control.layout.flow_order {
                control.progress[node].wait(&*control.gates[node]).await;
            }
        });
        select(follow, pin!(self.ended().into_future())).await;
        control.monitor.failure().map_or(Ok(()), Err)
    }

    #[cfg(feature = "nats")]
    pub(crate) fn closing(&self) -> &CancelToken {
        &self.network.control.closing
    }

    /// Completes when the wiring has stopped, for whatever reason.
    #[must_use]
    pub fn ended(&self) -> Promise<()> {
        self.network.control.ended.promise()
    }
}
