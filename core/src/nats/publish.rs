//! Sending a wiring's outputs over core NATS.

use std::collections::VecDeque;
use std::iter::{from_fn, once};

use async_nats::{HeaderMap, PublishErrorKind, Subject};
use bytes::Bytes;
use futures::StreamExt;
use tokio::task::{coop, yield_now};

use super::connection::{Connection, Need};
use super::envelope::{Encoder, Stamp};
use super::error::Setback;
use super::link::Context;
use super::route::Options;
use super::{BridgeError, BridgeErrorKind, Link, Portable, Route};
use crate::event::Event;
use crate::wiring::Subscription;

/// The client's task frees what this one allocates. If both run at once they fight over the allocator, which
/// costs more than the second core gives. So they take turns, of this many messages or bytes.
const TURN: usize = 256;
const TURN_BYTES: usize = 256 << 10;

pub(super) struct Outgoing {
    pub(super) subject: Subject,
    pub(super) headers: HeaderMap,
    pub(super) payload: Bytes,
}

impl Outgoing {
    pub(super) fn new(context: &Context, subject: Subject, stamp: &Stamp, payload: Bytes) -> Self {
        let room = context.connection.client.max_payload().saturating_sub(payload.len());
        Self { subject, headers: stamp.headers(room), payload }
    }

    pub(super) async fn send(self, context: &Context) -> Result<(), BridgeError> {
        let client = &context.connection.client;
        let sent = client.publish_with_headers(self.subject, self.headers, self.payload).await;
        sent.map_err(|cause| match cause.kind() {
            PublishErrorKind::MaxPayloadExceeded => context.error(BridgeErrorKind::TooLarge, cause),
            _ => context.error(BridgeErrorKind::Dropped, cause),
        })
    }
}

pub(super) fn needs(options: &Options) -> Vec<Need> {
    options.subjects_sent().into_iter().map(Need::Publish).collect()
}

pub(super) async fn open<E: Event + Portable>(
    connection: &Connection,
    route: Route<E>,
    mut events: Subscription<E>,
) -> Link {
    let watch = connection.watch(needs(&route.options));
    let context = Context::new(connection, &route.options, watch, None);
    let stamp = Stamp::new::<E>(&context, None).await;
    Link::spawn(context, |context| async move {
        let mut unsent = 0;
        let work = send_all(&context, &route, &stamp, &mut events, &mut unsent);
        let outcome = context.stop.run(work).await;
        abandon(&context, &mut events, unsent);
        outcome.unwrap_or(Ok(()))
    })
}

async fn send_all<E: Event + Portable>(
    context: &Context,
    route: &Route<E>,
    stamp: &Stamp,
    events: &mut Subscription<E>,
    unsent: &mut usize,
) -> Result<(), Setback> {
    let (Context { connection, options, watch, .. }, mut unflushed) = (context, 0);
    let (mut encoder, mut turn) = (Encoder::default(), VecDeque::new());
    while let Some(first) = events.next().await {
        let (mut taken, mut bytes) = (0, 0);
        for event in once(first).chain(from_fn(|| events.try_recv())) {
            match encode(&mut encoder, route, &event) {
                Ok((subject, payload)) => {
                    bytes += payload.len();
                    turn.push_back(Outgoing::new(context, subject, stamp, payload));
                }
                Err(error) => context.report(error),
            }
            taken += 1;
            if taken == TURN || bytes >= TURN_BYTES {
                break;
            }
        }
        *unsent = turn.len();
        while let Some(message) = turn.pop_front() {
            context.record(coop::unconstrained(message.send(context)).await);
            *unsent -= 1;
        }
        if taken > 1 {
            yield_now().await;
        }
        unflushed += bytes;
        // The client's queue is bounded only by a count.
        if unflushed > options.backlog {
            let _watch_tells_of_the_end = connection.client.flush().await;
            unflushed = 0;
        }
    }
    match connection.round_trip(watch, options.timeout).await {
        Err(Setback::Passing(cause)) => context.warn(cause),
        outcome => _ = outcome?,
    }
    Ok(())
}

pub(super) fn encode<E: Event + Portable>(
    encoder: &mut Encoder,
    route: &Route<E>,
    event: &E,
) -> Result<(Subject, Bytes), BridgeError> {
    let subject = route.subject(event)?;
    let payload = encoder.encode(event, &subject)?;
    Ok((subject, payload))
}

/// Ends the subscription of a link, and reports what will not be sent: `unsent`, and what waits there.
pub(super) fn abandon<E: Event>(context: &Context, events: &mut Subscription<E>, unsent: usize) {
    let dropped = unsent + events.abandon();
    if dropped > 0 {
        let error = context.error(BridgeErrorKind::Dropped, "the link ended before they were sent");
        context.report(error.times(dropped));
    }
}
