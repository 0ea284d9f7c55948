//! Receiving from a stream, and acknowledging what the wiring has handled.

use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::stream::Stream;
use async_nats::jetstream::{AckKind, Message};
use futures::stream::{self, BoxStream, StreamExt};

use super::link::Duty;
use super::publish::RETRY_PAUSE;
use super::route::Options;
use super::{BridgeError, BridgeErrorKind, Portable, Route};
use crate::event::Fireable;
use crate::wiring::{Handle, HasInput, Wiring};

/// About how many messages are asked of the server ahead, and the most that are acknowledged together.
const WINDOW: usize = 256;
const HEARTBEAT: Duration = Duration::from_secs(2);

/// The group's consumer of each partition. A server before 2.10 filters one subject for each.
pub(super) async fn open(
    stream: &Stream,
    options: &Options,
) -> Result<Vec<PullConsumer>, BridgeError> {
    let no_group =
        || options.error(BridgeErrorKind::Route, "to receive from a stream, set a `group`");
    let (group, mut consumers) = (options.group.as_ref().ok_or_else(no_group)?, Vec::new());
    for suffix in options.suffixes() {
        let name = format!("{group}{}", suffix.replace('.', "-"));
        let filter = format!("{}{suffix}", options.subject);
        let config = pull::Config {
            durable_name: Some(name.clone()),
            filter_subject: filter.clone(),
            ack_policy: AckPolicy::Explicit,
            ack_wait: options.redeliver_after,
            // With a limit, messages that wait to come again would in the end hold up the rest.
            max_ack_pending: -1,
            ..Default::default()
        };
        let consumer: PullConsumer =
            stream.get_or_create_consumer(&name, config).await.map_err(|cause| {
                options.error(BridgeErrorKind::Server, format!("cannot open its consumer: {cause}"))
            })?;
        let other = &consumer.cached_info().config.filter_subject;
        if *other != filter {
            let detail = format!("the consumer {name:?} reads {other:?}; choose another group");
            return Err(options.error(BridgeErrorKind::Route, detail));
        }
        consumers.push(consumer);
    }
    Ok(consumers)
}

pub(super) async fn run<W, E>(
    duty: Duty,
    route: Route<E>,
    consumers: Vec<PullConsumer>,
    wiring: Handle<W>,
) where
    W: Wiring + HasInput<E>,
    E: Fireable + Portable,
{
    let ahead = (WINDOW / consumers.len()).max(2);
    let pulls = consumers.into_iter().map(|consumer| pull(&duty, &route.options, consumer, ahead));
    let messages = stream::select_all(pulls).take_until(duty.stop.cancelled());
    let mut windows = std::pin::pin!(messages.ready_chunks(WINDOW));
    while let Some(window) = windows.next().await {
        // One that has come before is judged alone, so that it cannot take others down with it again.
        let is_new = |message: &Message| message.info().is_ok_and(|info| info.delivered == 1);
        for batch in window.chunk_by(|first, second| is_new(first) && is_new(second)) {
            deliver(&duty, &route, &wiring, batch).await;
        }
    }
    duty.bridge.round_trip(&route.options).await.unwrap_or_else(|error| duty.report(error));
}

/// The messages of a consumer, through any trouble.
fn pull<'a>(
    duty: &'a Duty,
    options: &'a Options,
    consumer: PullConsumer,
    ahead: usize,
) -> BoxStream<'a, Message> {
    let next = move |(consumer, mut current): (PullConsumer, Option<pull::Stream>)| async move {
        loop {
            let trouble = if let Some(messages) = &mut current {
                match messages.next().await {
                    Some(Ok(message)) => return Some((message, (consumer, current))),
                    Some(Err(cause)) => cause.to_string(),
                    None => "the consumer has ended".into(),
                }
            } else {
                let pulls = consumer.stream().max_messages_per_batch(ahead).heartbeat(HEARTBEAT);
                match pulls.messages().await {
                    Ok(messages) => {
                        current = Some(messages);
                        continue;
                    }
                    Err(cause) => cause.to_string(),
                }
            };
            current = None;
            duty.report(options.error(BridgeErrorKind::Server, format!("trying again: {trouble}")));
            tokio::time::sleep(RETRY_PAUSE).await;
        }
    };
    stream::unfold((consumer, None), next).boxed()
}

async fn deliver<W, E>(duty: &Duty, route: &Route<E>, wiring: &Handle<W>, batch: &[Message])
where
    W: Wiring + HasInput<E>,
    E: Fireable + Portable,
{
    let monitor = wiring.monitor();
    let (mishaps, mut fired) = (monitor.mishaps(), Vec::with_capacity(batch.len()));
    for message in batch {
        match route.layouts.open(message) {
            Ok(event) => match wiring.fire(event).await {
                Ok(()) => fired.push(message),
                Err(refusal) => {
                    duty.report(route.options.error(BridgeErrorKind::Unhandled, refusal));
                }
            },
            Err(error) => {
                // Another layout may yet find a receiver that has been upgraded. Bad bytes will not.
                if error.kind() == BridgeErrorKind::Codec {
                    let _comes_again_if_lost = message.ack_with(AckKind::Term).await;
                }
                duty.report(error);
            }
        }
    }
    if fired.is_empty() {
        return;
    }
    if wiring.caught_up().await.is_err() || monitor.mishaps() > mishaps {
        let detail = "not acknowledged, as a handler failed or an event was dropped meanwhile";
        return duty
            .report(route.options.error(BridgeErrorKind::Unhandled, detail).times(fired.len()));
    }
    for message in fired {
        let acknowledged = message.ack().await;
        duty.record(
            acknowledged.map_err(|cause| route.options.error(BridgeErrorKind::Server, cause)),
        );
    }
}
