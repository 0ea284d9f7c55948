//! How much can be sent at once to a stream that refuses messages when it is full.
//!
//! Such a stream may refuse one message, and have room again for the one behind it. So only what is sure
//! to fit goes together, and near the limit messages go one by one.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::Instant;

use super::pull::{Load, SUBJECTS};
use super::settings::{count, limit, size_limit};
use super::{Stream, api};
use crate::nats::error::Setback;
use crate::nats::link::Context;

/// The part of what is free that one publisher counts on, as there may be others.
const SHARE: usize = 4;
/// How long a finding is trusted, and how long one of too little room for two messages.
const FRESH: Duration = Duration::from_secs(1);
const FRESH_IF_TIGHT: Duration = Duration::from_millis(50);

pub(super) struct Room {
    left: Load,
    found: Instant,
    /// Some of it has been used for several messages at once.
    was_ample: bool,
}

impl Room {
    /// `None` if the stream refuses nothing for being full. `info` is from [`Stream::open`].
    pub(super) async fn find(
        context: &Context,
        stream: &Stream,
        info: &Value,
    ) -> Result<Option<Self>, Setback> {
        let (config, state) = (&info["config"], &info["state"]);
        let is_per_subject = config["discard_new_per_subject"] == true;
        let is_limited = ["max_msgs", "max_bytes"].iter().any(|name| limit(config, name).is_some());
        if config["discard"] != "new" || !(is_limited || is_per_subject) {
            return Ok(None);
        }
        let mut messages = size_limit(config, "max_msgs").saturating_sub(count(state, "messages"));
        let bytes = size_limit(config, "max_bytes").saturating_sub(count(state, "bytes"));
        if is_per_subject {
            let filter = json!({ "subjects_filter": context.options.wildcard() });
            let info = api::call(context, &format!("STREAM.INFO.{}", stream.name), &filter).await?;
            let counts =
                stream.subjects.iter().map(|subject| count(&info["state"]["subjects"], subject));
            let fullest = counts.max().unwrap_or(0);
            messages =
                messages.min(size_limit(config, "max_msgs_per_subject").saturating_sub(fullest));
        }
        let left = Load { messages: messages / SHARE, bytes: bytes / SHARE };
        Ok(Some(Self { left, found: Instant::now(), was_ample: false }))
    }

    /// Whether to ask the stream again before sending messages of these sizes.
    pub(super) fn is_stale(&self, sizes: &[usize]) -> bool {
        let (age, is_short) = (self.found.elapsed(), self.fitting(sizes).messages < sizes.len());
        sizes.len() > 1 && (age > FRESH || (is_short && (self.was_ample || age > FRESH_IF_TIGHT)))
    }

    /// How many of them to send together.
    pub(super) fn take(&mut self, sizes: &[usize]) -> usize {
        let fitting = self.fitting(sizes);
        self.left -= fitting;
        self.was_ample |= fitting.messages > 1;
        fitting.messages.max(1)
    }

    fn fitting(&self, sizes: &[usize]) -> Load {
        let mut load = Load::default();
        for bytes in sizes.iter().take(self.left.messages).map(|size| size + SUBJECTS) {
            if load.bytes + bytes > self.left.bytes {
                break;
            }
            load += Load { messages: 1, bytes };
        }
        load
    }
}
