//! The methods of a [`Handle`] that tie a wiring to the rest of a long-running program.

use std::pin::pin;

use futures::future::select;
use futures::{Stream, StreamExt};

use super::Handle;
use crate::event::Fireable;
use crate::executor::block_on;
use crate::reactor::Failure;
use crate::wiring::{DeliveryError, HasInput, Wiring};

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
                control.catch_up_with(node).await;
            }
        });
        select(follow, pin!(self.ended().into_future())).await;
        control.monitor.failure().map_or(Ok(()), Err)
    }

    #[cfg(feature = "nats")]
    pub(crate) fn closing(&self) -> &crate::sync::CancelToken {
        &self.network.control.closing
    }
}
