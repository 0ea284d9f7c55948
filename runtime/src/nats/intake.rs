//! Receiving from core NATS, which cannot be told to wait.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::task::{Context, Poll};

use async_nats::{Message, Subject, Subscriber};
use futures::StreamExt;
use futures::stream::{FuturesUnordered, SelectAll};

use super::link::Duty;
use super::{Bridge, BridgeError, BridgeErrorKind, Portable, Route};
use crate::event::{Event, Fireable};
use crate::wiring::{DeliveryError, DeliveryErrorKind, Handle, HasInput, Wiring};

/// A message that has been opened, and where a reply to it goes.
pub(super) type Arrival<E> = (Result<E, BridgeError>, Option<Subject>);

pub(super) struct Intake<E: Event> {
    pub(super) route: Route<E>,
    subscribers: SelectAll<Subscriber>,
    /// What came while the wiring was busy, each with its size.
    backlog: VecDeque<(Arrival<E>, usize)>,
    backlog_bytes: usize,
}

impl<E: Event + Portable> Intake<E> {
    pub(super) async fn open(bridge: &Bridge, route: Route<E>) -> Result<Self, BridgeError> {
        let (options, client, mut subscribers) =
            (&route.options, bridge.client(), SelectAll::new());
        for suffix in options.suffixes() {
            let subject = format!("{}{suffix}", options.subject);
            let subscriber = match options.group.clone() {
                Some(group) => client.queue_subscribe(subject, group).await,
                None => client.subscribe(subject).await,
            };
            subscribers
                .push(subscriber.map_err(|cause| options.error(BridgeErrorKind::Server, cause))?);
        }
        bridge.round_trip(options).await?;
        Ok(Self { route, subscribers, backlog: VecDeque::new(), backlog_bytes: 0 })
    }

    pub(super) async fn fire_into<W: Wiring + HasInput<E>>(self, duty: Duty, wiring: Handle<W>)
    where
        E: Fireable,
    {
        let (duty, wiring, options) = (&duty, &wiring, &self.route.options.clone());
        let refused = |error: DeliveryError<E>| options.error(BridgeErrorKind::Dropped, error);
        let begin = |(event, _): Arrival<E>| {
            match event.map(|event| wiring.try_fire(event)) {
                Ok(Err(error)) if error.kind() == DeliveryErrorKind::Full => {
                    let event = error.into_event()?;
                    return Some(
                        async move { duty.record(wiring.fire(event).await.map_err(refused)) },
                    );
                }
                result => duty.record(result.and_then(|fired| fired.map_err(refused))),
            }
            None
        };
        self.run(duty, 1, begin).await;
    }

    /// Passes each arrival to `begin`, while fewer than `limit` of the futures from that are unfinished.
    pub(super) async fn run<F: Future<Output = ()>>(
        mut self,
        duty: &Duty,
        limit: usize,
        mut begin: impl FnMut(Arrival<E>) -> Option<F>,
    ) {
        let mut running = FuturesUnordered::new();
        let mut poll = |intake: &mut Self, task: &mut Context<'_>| loop {
            while !running.is_empty() && running.poll_next_unpin(task).is_ready() {}
            if running.len() >= limit {
                intake.fill_backlog(duty, task);
                return Poll::Pending;
            }
            match std::task::ready!(intake.poll_arrival(task)) {
                Some(arrival) => running.extend(begin(arrival)),
                None if running.is_empty() => return Poll::Ready(()),
                None => return Poll::Pending,
            }
        };
        if duty.stop.run(poll_fn(|task| poll(&mut self, task))).await.is_ok() {
            return;
        }
        // A subscriber ends after what it has already. Without a connection it cannot be told to.
        let patience = self.route.options.timeout;
        let unsubscribe = self.subscribers.iter_mut().map(Subscriber::unsubscribe);
        if tokio::time::timeout(patience, futures::future::join_all(unsubscribe)).await.is_err() {
            self.subscribers.clear();
        }
        poll_fn(|task| poll(&mut self, task)).await;
    }

    fn poll_arrival(&mut self, task: &mut Context<'_>) -> Poll<Option<Arrival<E>>> {
        if let Some((arrival, bytes)) = self.backlog.pop_front() {
            self.backlog_bytes -= bytes;
            return Poll::Ready(Some(arrival));
        }
        self.subscribers.poll_next_unpin(task).map(|message| Some(self.decode(message?)))
    }

    fn decode(&self, message: Message) -> Arrival<E> {
        (self.route.layouts.open(&message), message.reply)
    }

    /// Empties the client's buffers, which are bounded only by a count, and do not count their drops.
    fn fill_backlog(&mut self, duty: &Duty, task: &mut Context<'_>) {
        let mut dropped = 0;
        while let Poll::Ready(Some(message)) = self.subscribers.poll_next_unpin(task) {
            let bytes = message.length + size_of::<(Arrival<E>, usize)>();
            if self.backlog_bytes + bytes > self.route.options.backlog {
                dropped += 1;
                continue;
            }
            self.backlog_bytes += bytes;
            self.backlog.push_back((self.decode(message), bytes));
        }
        if dropped > 0 {
            let detail = "the wiring is too slow, and the route's backlog is full";
            duty.report(self.route.options.error(BridgeErrorKind::Dropped, detail).times(dropped));
        }
    }
}
