//! Keeping the messages that a route has given up on.

use async_nats::header::NATS_MESSAGE_ID;
use async_nats::{HeaderMap, HeaderValue};
use bytes::Bytes;
use serde_json::json;

use super::delivery::Delivery;
use super::{Role, Stream, interest, settings, stream};
use crate::nats::envelope::{SCHEMA, header_size, headers_size, text_of};
use crate::nats::error::Setback;
use crate::nats::link::Context;

const CAUSE: &str = "Eventwire-Cause";
const SUBJECT: &str = "Eventwire-Subject";
const DELIVERIES: &str = "Eventwire-Deliveries";
const LONGEST_CAUSE: usize = 1024;

pub(super) struct DeadLetters {
    pub(super) subject: String,
    pub(super) deliveries: u64,
    stream: Stream,
}

pub(super) struct DeadLetter {
    headers: HeaderMap,
    payload: Bytes,
}

impl DeadLetters {
    /// If no stream takes their subject, one is made, with as many replicas as `source` has.
    pub(super) async fn open(context: &Context, source: &Stream) -> Result<Option<Self>, Setback> {
        let Some((subject, deliveries)) = context.options.dead_letters.clone() else {
            return Ok(None);
        };
        let name = stream::taking(context, &subject).await?;
        let name = name.unwrap_or_else(|| subject.replace(['.', '/', '\\'], "_"));
        let replicas = settings::replicas(&source.config());
        let config = json!({ "name": name, "subjects": [subject], "num_replicas": replicas });
        let stream = Stream::new(config, vec![subject.clone()], Role::Send);
        let dead_letters = Self { subject, deliveries: deliveries.into(), stream };
        dead_letters.reopen(context).await?;
        dead_letters.stream.warn_of_risks(context);
        Ok(Some(dead_letters))
    }

    pub(super) async fn reopen(&self, context: &Context) -> Result<(), Setback> {
        interest::check(context, &self.stream, &self.stream.open(context).await?).await
    }

    /// `origin` names the stream and the consumer. If the message is near the limit of size, the cause is
    /// cut short, and then headers are left out.
    pub(super) fn write(
        &self,
        context: &Context,
        origin: &str,
        delivery: &Delivery,
        cause: &str,
    ) -> DeadLetter {
        let message = &delivery.message;
        let most = self.stream.largest_message().min(context.connection.client.max_payload());
        let room = most.saturating_sub(message.payload.len());
        let id = delivery.id().map(|id| format!("{origin}.{id}"));
        let cause = plain(cause);
        let mut headers = HeaderMap::new();
        for (has_origin, has_schema) in [(true, true), (false, true), (false, false)] {
            headers = HeaderMap::new();
            for (name, values) in message.headers.iter().flat_map(HeaderMap::iter) {
                // The server would act on its own headers again.
                let text = text_of(name);
                if !(text.starts_with("Nats-") || (!has_schema && text == SCHEMA)) {
                    values.iter().for_each(|value| headers.append(name.clone(), value.clone()));
                }
            }
            if has_origin {
                headers.insert(SUBJECT, HeaderValue::from_lossy(&message.subject));
                headers.insert(DELIVERIES, delivery.number.to_string());
                if let Some(id) = &id {
                    headers.insert(NATS_MESSAGE_ID, HeaderValue::from_lossy(id));
                }
            }
            let used = headers_size(&headers) + header_size(CAUSE, "");
            if let Some(left) = room.checked_sub(used) {
                let cause = &cause[..cause.floor_char_boundary(left.min(LONGEST_CAUSE))];
                headers.insert(CAUSE, HeaderValue::from_lossy(cause));
                break;
            }
        }
        DeadLetter { headers, payload: message.payload.clone() }
    }

    pub(super) async fn store(&self, context: &Context, letter: DeadLetter) -> Result<(), Setback> {
        self.stream.store(context, &self.subject, letter.headers, letter.payload).await
    }
}

/// Text that stays one value of one header. The server looks for its own names even inside values.
fn plain(text: &str) -> String {
    text.replace(char::is_control, " ").replace("Nats-", "Nats ")
}
