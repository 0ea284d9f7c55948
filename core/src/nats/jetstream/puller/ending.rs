//! Ending a link so that its successor goes on at once, and in order.

use std::future::poll_fn;
use std::task::Poll;

use async_nats::HeaderMap;
use bytes::Bytes;
use futures::future::join_all;

use super::{Partition, Puller, State};
use crate::nats::error::Setback;
use crate::nats::jetstream::delivery::Word;

/// With more than this and a window waiting to come again, keeping their order would hold up a stop.
const MOST_GATHERED: usize = 4096;

impl Puller {
    /// Waits for the open pulls to end, or they would take again what is given back.
    pub(in crate::nats::jetstream) async fn stop_pulling(&mut self) {
        poll_fn(|task| {
            self.advance(task);
            if self.has_stopped_pulling() { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }

    /// What is given back goes behind all that waits to come again. So that it keeps its place, this takes
    /// the rest of that too, and holds only what is needed to give it back.
    pub(in crate::nats::jetstream) async fn gather_repeats(&mut self) {
        let waiting: usize = self.partitions.iter().map(|each| each.consumer.unacknowledged).sum();
        if waiting > MOST_GATHERED + self.room().messages {
            return;
        }
        let limit = self.context.options.timeout;
        let gather = async {
            while let Some(index) = self.unfinished_partition() {
                self.held.iter_mut().for_each(|delivery| delivery.message.payload = Bytes::new());
                self.begin(index, self.plan(index));
                self.stop_pulling().await;
            }
        };
        let _only_the_order_suffers = tokio::time::timeout(limit, gather).await;
        self.stop_pulling().await;
    }

    /// One that has a message to give back, and others waiting that can spare a delivery.
    fn unfinished_partition(&self) -> Option<usize> {
        let is_connected = !self.context.is_cut_off();
        let unfinished = self.held.iter().find(|delivery| {
            let Partition { forecast, state, consumer, .. } = &self.partitions[delivery.partition];
            let can_spare = delivery.number.saturating_add(2) < consumer.limits.deliveries;
            let can_pull = is_connected && matches!(state, State::Queued);
            !delivery.is_settled && forecast.is_resuming && can_spare && can_pull
        });
        unfinished.map(|delivery| delivery.partition)
    }

    /// Waits until each consumer has taken in what was said to it, so that a successor starts from there.
    pub(in crate::nats::jetstream) async fn close(mut self) -> Result<(), Setback> {
        let (connection, limit) = (self.context.connection.clone(), self.context.options.timeout);
        let last: Vec<_> =
            self.partitions.iter().filter_map(|each| each.last_settled.clone()).collect();
        let confirm = async {
            poll_fn(|task| self.poll_outbox(task)).await;
            // A consumer answers in turn.
            let receipts = last.iter().map(|subject| {
                connection.request(subject, HeaderMap::new(), Word::Nothing.payload(), limit)
            });
            join_all(receipts).await.into_iter().all(|receipt| receipt.is_ok())
        };
        let is_confirmed = tokio::time::timeout(limit, confirm).await == Ok(true);
        if !is_confirmed && !self.context.is_cut_off() {
            self.context
                .warn("the last acknowledgements are not confirmed; messages may come again");
        }
        self.failure.map_or(Ok(()), Err)
    }
}
