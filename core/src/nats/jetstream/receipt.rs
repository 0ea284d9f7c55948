//! What a stream answers to a message.

use async_nats::Message;
use serde_json::Value;

use super::api;

/// The message is over the stream's limit, and its headers are.
const TOO_LARGE: [u64; 2] = [10_054, 10_097];
/// As when the stream is full. The server has found by then that the message is no repeat.
const STORE_FAILED: u64 = 10_077;

pub(super) enum Receipt {
    Stored,
    StoredElsewhere(String),
    TooLarge(String),
    /// A cluster of nats-server 2.10 remembers the id of a message that it has refused, and answers the
    /// next with that id as a repeat of message 0. So it must be sent again under another.
    IdSpent(String),
    NotStored(String),
}

/// Reads the receipts for messages to one stream.
pub(super) struct Receipts {
    stream: String,
    /// How those of success begin.
    start: String,
}

impl Receipts {
    pub(super) fn new(stream: &str) -> Self {
        Self { stream: stream.into(), start: format!(r#"{{"stream":{},"#, Value::from(stream)) }
    }

    /// `None` if the message is not from a stream.
    pub(super) fn read(&self, message: &Message) -> Option<Receipt> {
        let rest = message.payload.strip_prefix(self.start.as_bytes());
        let number = rest.and_then(|rest| rest.trim_ascii_start().strip_prefix(br#""seq":"#));
        if let Some([b'1'..=b'9', ..]) = number {
            return Some(Receipt::Stored);
        }
        if message.status.is_some() {
            return Some(Receipt::NotStored("no stream answers".into()));
        }
        let reply = api::parse(&message.payload).ok()?;
        let cause = api::description(&reply).into();
        Some(match api::error_code(&reply) {
            Some(code) if TOO_LARGE.contains(&code) => Receipt::TooLarge(cause),
            Some(STORE_FAILED) => Receipt::IdSpent(cause),
            _ if reply["error"].is_object() => Receipt::NotStored(cause),
            _ => match reply["stream"].as_str()? {
                other if other != self.stream => Receipt::StoredElsewhere(other.into()),
                _ if reply["seq"] == 0 => Receipt::IdSpent("the stream has not stored it".into()),
                _ => Receipt::Stored,
            },
        })
    }
}
