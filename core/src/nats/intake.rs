//! Receiving from core NATS, which cannot be told to wait.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::{self, Poll, ready};

use async_nats::{Subject, Subscriber};
use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};

use super::connection::{Connection, Need};
use super::envelope::Opener;
use super::error::Setback;
use super::link::Context;
use super::subscribers::Subscribers;
use super::{BridgeError, BridgeErrorKind, Portable, Route};
use crate::event::{Event, Fireable};
use crate::sync::CancelToken;
use crate::wiring::{DeliveryError, DeliveryErrorKind, Handle, HasInput, Wiring};

/// A message that has been opened, and where a reply to it goes.
pub(super) type Arrival<E> = (Result<E, BridgeError>, Option<Subject>);

pub(super) struct Intake<E> {
    pub(super) context: Context,
    opener: Arc<Opener<E>>,
    subscribers: Subscribers,
    /// A message whose schema is being looked up. Those behind it wait in the client.
    lookup: Option<BoxFuture<'static, (Arrival<E>, usize)>>,
    /// What came while the wiring was busy, each with its size.
    backlog: VecDeque<(Arrival<E>, usize)>,
    backlog_bytes: usize,
}

impl<E: Event + Portable> Intake<E> {
    pub(super) async fn open(
        connection: &Connection,
        route: &Route<E>,
        closing: &CancelToken,
    ) -> Result<Self, Setback> {
        let (options, mut subscribers) = (&route.options, Subscribers::default());
        let subjects = options.subjects_received();
        let need = |subject: &String| Need::Subscribe(subject.clone(), options.group.clone());
        let watch = connection.watch(subjects.iter().map(need).collect());
        let context = Context::new(connection, options, watch, Some(closing));
        for subject in subjects {
            subscribers.push(context.subscribe(subject, options.group.clone()).await?);
        }
        context.confirm().await?;
        let opener = Arc::new(Opener::new(&route.versions));
        Ok(Self {
            context,
            opener,
            subscribers,
            lookup: None,
            backlog: VecDeque::new(),
            backlog_bytes: 0,
        })
    }

    pub(super) async fn fire_into<W>(self, wiring: Handle<W>) -> Result<(), Setback>
    where
        W: Wiring + HasInput<E>,
        E: Fireable,
    {
        let (context, wiring) = (&self.context.clone(), &wiring);
        let refused = |error: DeliveryError<E>| context.error(BridgeErrorKind::Dropped, error);
        let begin = |(event, _): Arrival<E>| {
            match event.map(|event| wiring.try_fire(event)) {
                Ok(Err(error)) if error.kind() == DeliveryErrorKind::Full => {
                    let event = error.into_event()?;
                    return Some(async move {
                        context.record(wiring.fire(event).await.map_err(refused));
                    });
                }
                result => context.record(result.and_then(|fired| fired.map_err(refused))),
            }
            None
        };
        self.run(1, begin).await
    }

    /// Passes each arrival to `begin`, while fewer than `limit` of the futures from that are unfinished.
    pub(super) async fn run<F: Future<Output = ()>>(
        mut self,
        limit: usize,
        mut begin: impl FnMut(Arrival<E>) -> Option<F>,
    ) -> Result<(), Setback> {
        let (mut running, context) = (FuturesUnordered::new(), self.context.clone());
        let mut poll = |intake: &mut Self, task: &mut task::Context<'_>| loop {
            while !running.is_empty() && running.poll_next_unpin(task).is_ready() {}
            if running.len() >= limit {
                intake.fill_backlog(task);
                return Poll::Pending;
            }
            match ready!(intake.poll_arrival(task)) {
                Some(arrival) => running.extend(begin(arrival)),
                None if running.is_empty() => return Poll::Ready(()),
                None => return Poll::Pending,
            }
        };
        if context.stop.run(poll_fn(|task| poll(&mut self, task))).await.is_ok() {
            return Err(context.ending().await);
        }
        // A subscriber ends after what it has already. Without a connection it cannot be told to.
        let unsubscribe = self.subscribers.iter_mut().map(Subscriber::unsubscribe);
        let unsubscribe = futures::future::join_all(unsubscribe);
        if tokio::time::timeout(context.options.timeout, unsubscribe).await.is_err() {
            self.subscribers = Subscribers::default();
        }
        poll_fn(|task| poll(&mut self, task)).await;
        Ok(())
    }

    fn poll_arrival(&mut self, task: &mut task::Context<'_>) -> Poll<Option<Arrival<E>>> {
        if let Some((arrival, bytes)) = self.backlog.pop_front() {
            self.backlog_bytes -= bytes;
            return Poll::Ready(Some(arrival));
        }
        self.poll_message(task).map(|next| Some(next?.0))
    }

    /// The next from the client, with the size of its message.
    fn poll_message(&mut self, task: &mut task::Context<'_>) -> Poll<Option<(Arrival<E>, usize)>> {
        loop {
            if let Some(lookup) = &mut self.lookup {
                let opened = ready!(lookup.poll_unpin(task));
                self.lookup = None;
                return Poll::Ready(Some(opened));
            }
            let Some((_, message)) = ready!(self.subscribers.poll_next(task)) else {
                return Poll::Ready(None);
            };
            if let Some(event) = self.opener.open_now(&message) {
                return Poll::Ready(Some(((event, message.reply), message.length)));
            }
            let (opener, context) = (self.opener.clone(), self.context.clone());
            self.lookup = Some(Box::pin(async move {
                ((opener.open(&context, &message).await, message.reply), message.length)
            }));
        }
    }

    /// Empties the client's buffers, which are bounded only by a count, and do not count their drops.
    fn fill_backlog(&mut self, task: &mut task::Context<'_>) {
        let mut dropped = 0;
        while let Poll::Ready(Some((arrival, length))) = self.poll_message(task) {
            let bytes = length + size_of::<(Arrival<E>, usize)>();
            if self.backlog_bytes + bytes > self.context.options.backlog {
                dropped += 1;
                continue;
            }
            self.backlog_bytes += bytes;
            self.backlog.push_back((arrival, bytes));
        }
        if dropped > 0 {
            let detail = "the wiring is too slow, and the route's backlog is full";
            self.context
                .report(self.context.error(BridgeErrorKind::Dropped, detail).times(dropped));
        }
    }
}
