//! Where a receiver finds a schema that is too long to be in every message: with a sender that is still
//! running, or in a stream of schemas.

use std::time::Duration;

use async_nats::HeaderMap;
use bytes::Bytes;
use futures::StreamExt;
use serde_json::json;
use tokio::task::AbortHandle;
use tokio::time::timeout;

use crate::nats::error::Setback;
use crate::nats::jetstream::{Role, Stream};
use crate::nats::link::Context;

const STREAM: &str = "EVENTWIRE_SCHEMAS";
const STORED: &str = "_EVENTWIRE.stored";
const LIVE: &str = "_EVENTWIRE.schema";
/// The route's messages wait meanwhile.
const LONGEST_LOOKUP: Duration = Duration::from_secs(2);

/// Answers requests for a schema until it is dropped.
pub(super) struct Offer(AbortHandle);

/// A failure is only reported: receivers with the same layout read the messages all the same.
pub(super) async fn offer(
    context: &Context,
    identity: u64,
    text: String,
    replicas: Option<u64>,
) -> Option<Offer> {
    let (client, text) = (context.connection.client.clone(), Bytes::from(text));
    if let Some(replicas) = replicas
        && let Err(cause) = store(context, identity, text.clone(), replicas).await
    {
        context.warn(cause.about("cannot store the schema for receivers of other versions"));
    }
    let subscribing = client.queue_subscribe(format!("{LIVE}.{identity:016x}"), "senders".into());
    let mut requests = timeout(context.options.timeout, subscribing).await.ok()?.ok()?;
    let task = context.connection.runtime.spawn(async move {
        while let Some(request) = requests.next().await {
            if let Some(reply) = request.reply {
                let _asker_reports_it_if_lost = client.publish(reply, text.clone()).await;
            }
        }
    });
    Some(Offer(task.abort_handle()))
}

impl Drop for Offer {
    fn drop(&mut self) {
        self.0.abort();
    }
}

async fn store(
    context: &Context,
    identity: u64,
    text: Bytes,
    replicas: u64,
) -> Result<(), Setback> {
    let subject = format!("{STORED}.{identity:016x}");
    let config = json!({
        "name": STREAM,
        "subjects": [format!("{STORED}.*")],
        "max_msgs_per_subject": 1,
        "allow_direct": true,
        "num_replicas": replicas,
    });
    let stream = Stream::new(config, vec![subject.clone()], Role::Send);
    // The program may need every one for its routes.
    if stream.would_take_a_slot(context).await? {
        let detail = format!("the account has a `max_streams`, so {STREAM:?} must be made by hand");
        return Err(Setback::Refused(detail));
    }
    stream.open(context).await?;
    stream.store(context, &subject, HeaderMap::new(), text).await
}

pub(super) async fn look_up(context: &Context, identity: u64) -> Result<String, String> {
    let mut first_failure = None;
    let stored = context.options.stream.is_some();
    let stored = stored.then(|| format!("$JS.API.DIRECT.GET.{STREAM}.{STORED}.{identity:016x}"));
    for subject in stored.into_iter().chain([format!("{LIVE}.{identity:016x}")]) {
        let limit = context.options.timeout.min(LONGEST_LOOKUP);
        match context.connection.request(&subject, HeaderMap::new(), Bytes::new(), limit).await {
            Ok(reply) if reply.status.is_none() => {
                return Ok(String::from_utf8_lossy(&reply.payload).into());
            }
            Ok(_) | Err(Setback::Passing(_)) => {}
            Err(cause) => _ = first_failure.get_or_insert(cause.to_string()),
        }
    }
    Err(first_failure.unwrap_or_else(|| "no stream of schemas and no sender answers for it".into()))
}
