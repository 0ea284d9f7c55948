//! Calls to the server's `JetStream` API.

use std::time::Duration;

use async_nats::{HeaderMap, StatusCode};
use serde_json::Value;

use crate::nats::error::Setback;
use crate::nats::link::Context;

/// How long the first attempt waits. A cluster that is choosing a leader ignores calls.
const FIRST_WAIT: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(100);
/// How long a server is given to finish deleting.
const DELETION: Duration = Duration::from_secs(1);

/// No such consumer, and no such stream.
const NOT_FOUND: [u64; 2] = [10_014, 10_059];
/// Too few servers are up, the cluster has no leader, the stream's folder cannot be made (as while that
/// of a deleted one is being removed), and the stream or the consumer is offline.
const NOT_NOW: [u64; 5] = [10_005, 10_008, 10_049, 10_118, 10_119];

/// Finds the stream or the consumer that `subject` asks about.
pub(super) async fn find(context: &Context, subject: &str) -> Result<Option<Value>, Setback> {
    let reply = exchange(context, subject, &Value::Null).await?;
    if error_code(&reply).is_some_and(|code| NOT_FOUND.contains(&code)) {
        return Ok(None);
    }
    // A mere question gives the server no lasting reason to fail.
    if reply["error"]["code"].as_u64().is_some_and(|code| code >= 500) {
        return Err(Setback::Passing(description(&reply).into()));
    }
    checked(reply).map(Some)
}

/// [`find`], which looks twice for one that `has_existed`. The server removes the files of a deleted one
/// after it has stopped answering for it, and would take along those of a successor that came too soon.
pub(super) async fn find_again(
    context: &Context,
    subject: &str,
    has_existed: bool,
) -> Result<Option<Value>, Setback> {
    let found = find(context, subject).await?;
    if found.is_some() || !has_existed {
        return Ok(found);
    }
    tokio::time::sleep(DELETION).await;
    find(context, subject).await
}

pub(super) async fn call(context: &Context, subject: &str, body: &Value) -> Result<Value, Setback> {
    checked(exchange(context, subject, body).await?)
}

/// Makes a stream or a consumer, or finds the one that somebody else has made just now.
pub(super) async fn make(
    context: &Context,
    subject: &str,
    body: &Value,
    info_subject: &str,
) -> Result<Value, Setback> {
    match call(context, subject, body).await {
        Err(refusal @ Setback::Refused(_)) => find(context, info_subject).await?.ok_or(refusal),
        made => made,
    }
}

/// Every call here can be repeated without harm, so it is tried until the route's time-out.
async fn exchange(context: &Context, subject: &str, body: &Value) -> Result<Value, Setback> {
    let (subject, mut wait) = (format!("$JS.API.{subject}"), FIRST_WAIT);
    let body = bytes::Bytes::from(if body.is_null() { String::new() } else { body.to_string() });
    let mut trouble = Setback::silence();
    let attempts = async {
        loop {
            match context.connection.request(&subject, HeaderMap::new(), body.clone(), wait).await {
                Ok(reply) if reply.status == Some(StatusCode::NO_RESPONDERS) => {
                    return Err(Setback::Passing("the server does not offer JetStream".into()));
                }
                Ok(reply) => {
                    let reply = parse(&reply.payload)?;
                    if !error_code(&reply).is_some_and(|code| NOT_NOW.contains(&code)) {
                        return Ok(reply);
                    }
                    trouble = Setback::Passing(description(&reply).into());
                    tokio::time::sleep(PAUSE).await;
                }
                Err(Setback::Passing(_)) => wait = wait.saturating_mul(2),
                Err(lasting) => return Err(lasting),
            }
        }
    };
    let reply = tokio::time::timeout(context.options.timeout, attempts).await;
    reply.unwrap_or(Err(trouble))
}

pub(super) fn parse(reply: &[u8]) -> Result<Value, Setback> {
    serde_json::from_slice(reply)
        .map_err(|cause| Setback::Passing(format!("the reply is not from JetStream: {cause}")))
}

fn checked(reply: Value) -> Result<Value, Setback> {
    match reply["error"]["code"].as_u64() {
        None => Ok(reply),
        Some(503) => Err(Setback::Passing(description(&reply).into())),
        Some(_) => Err(Setback::Refused(description(&reply).into())),
    }
}

pub(super) fn error_code(reply: &Value) -> Option<u64> {
    reply["error"]["err_code"].as_u64()
}

pub(super) fn description(reply: &Value) -> &str {
    reply["error"]["description"].as_str().unwrap_or("the server names no cause")
}
