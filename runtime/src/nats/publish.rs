//! Sending a wiring's outputs.

use std::error::Error;
use std::time::Duration;

use async_nats::client::PublishErrorKind as CoreErrorKind;
use async_nats::jetstream::context::{PublishError, PublishErrorKind};
use async_nats::jetstream::{self, ErrorCode};
use async_nats::{HeaderMap, Subject};
use bytes::Bytes;
use futures::StreamExt;
use futures::future::join_all;

use super::link::Duty;
use super::route::Options;
use super::{BridgeError, BridgeErrorKind, Portable, Route, envelope};
use crate::event::Event;
use crate::wiring::Subscription;

/// The most messages that a stream has yet to confirm.
const WINDOW: usize = 256;
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub(super) struct Outgoing {
    pub(super) subject: Subject,
    pub(super) headers: HeaderMap,
    pub(super) payload: Bytes,
}

impl Outgoing {
    pub(super) fn new<E: Event + Portable>(
        route: &Route<E>,
        headers: HeaderMap,
        event: &E,
    ) -> Result<Self, BridgeError> {
        let subject = route.subject(event)?;
        Ok(Self { payload: envelope::payload(event, &subject)?, subject, headers })
    }

    pub(super) async fn send(self, duty: &Duty, options: &Options) -> Result<(), BridgeError> {
        let sent =
            duty.client().publish_with_headers(self.subject, self.headers, self.payload).await;
        sent.map_err(|cause| match cause.kind() {
            CoreErrorKind::MaxPayloadExceeded => options.error(BridgeErrorKind::TooLarge, cause),
            _ => options.error(BridgeErrorKind::Dropped, cause),
        })
    }
}

pub(super) async fn run<E: Event + Portable>(
    duty: Duty,
    route: Route<E>,
    stream: Option<jetstream::Context>,
    mut events: Subscription<E>,
) {
    let (options, headers, mut unsent) = (&route.options, envelope::headers::<E>(), 0);
    let prepare = |event: E| {
        Outgoing::new(&route, headers.clone(), &event).map_err(|error| duty.report(error)).ok()
    };
    let work = async {
        let Some(stream) = stream else {
            while let Some(message) = events.next().await.map(prepare) {
                let Some(message) = message else { continue };
                unsent = 1;
                duty.record(message.send(&duty, options).await);
                unsent = 0;
            }
            return duty
                .bridge
                .round_trip(options)
                .await
                .unwrap_or_else(|error| duty.report(error));
        };
        let (origin, mut serial) = (duty.client().new_inbox(), 0_u64);
        let mut windows = events.by_ref().ready_chunks(WINDOW);
        while let Some(window) = windows.next().await {
            let mut window: Vec<_> = window.into_iter().filter_map(prepare).collect();
            for message in &mut window {
                // By this the stream knows a message that is sent again.
                serial += 1;
                message
                    .headers
                    .insert(async_nats::header::NATS_MESSAGE_ID, format!("{origin}.{serial}"));
            }
            store(&duty, options, &stream, window, &mut unsent).await;
        }
    };
    if duty.stop.run(work).await.is_err() {
        let queued = events.abandon();
        if unsent + queued > 0 {
            let error = options.error(BridgeErrorKind::Dropped, "the link was stopped");
            duty.report(error.times(unsent + queued));
        }
    }
}

/// Sends each message until the stream has confirmed it, or has refused it for good.
async fn store(
    duty: &Duty,
    options: &Options,
    stream: &jetstream::Context,
    mut window: Vec<Outgoing>,
    unconfirmed: &mut usize,
) {
    *unconfirmed = window.len();
    while !window.is_empty() {
        let mut receipts = Vec::with_capacity(window.len());
        for Outgoing { subject, headers, payload } in window.iter().cloned() {
            let receipt = stream.publish_with_headers(subject, headers, payload).await;
            receipts.push(async { receipt?.await });
        }
        // They are awaited together, as each has its own time-out.
        let mut results = join_all(receipts).await.into_iter();
        let mut trouble = None;
        window.retain(|_| match results.next() {
            Some(Err(cause)) if !is_too_large(&cause) => {
                trouble = Some(cause);
                true
            }
            result => {
                let refusal = result.and_then(Result::err);
                let refusal = refusal.map(|cause| options.error(BridgeErrorKind::TooLarge, cause));
                duty.record(refusal.map_or(Ok(()), Err));
                false
            }
        });
        *unconfirmed = window.len();
        if let Some(cause) = trouble {
            duty.report(options.error(BridgeErrorKind::Server, format!("trying again: {cause}")));
            tokio::time::sleep(RETRY_PAUSE).await;
        }
    }
}

fn is_too_large(error: &PublishError) -> bool {
    let refusal = error.source().and_then(|cause| cause.downcast_ref::<jetstream::Error>());
    error.kind() == PublishErrorKind::MaxPayloadExceeded
        || refusal.is_some_and(|refusal| {
            refusal.error_code() == ErrorCode::STREAM_MESSAGE_EXCEEDS_MAXIMUM
        })
}
