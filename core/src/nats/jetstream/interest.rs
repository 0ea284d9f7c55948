//! A stream with `interest` retention confirms every message, but keeps only those that a consumer reads.

use serde_json::{Value, json};

use super::{Stream, api, settings};
use crate::nats::error::Setback;
use crate::nats::link::Context;
use crate::nats::subject::covers;

/// Refuses a stream that would keep nothing of one of its subjects. `info` is from [`Stream::open`].
pub(super) async fn check(context: &Context, stream: &Stream, info: &Value) -> Result<(), Setback> {
    let config = &info["config"];
    if !settings::is_by_interest(config) {
        return Ok(());
    }
    let mut unread: Vec<_> = stream.subjects.iter().collect();
    if info["state"]["consumer_count"] != 0 {
        let filters = match filters(context, stream).await {
            Ok(Some(filters)) if config["subject_transform"].is_null() => filters,
            // It cannot be told what they read, as by a user who may not list them.
            Ok(_) | Err(Setback::Refused(_)) => return Ok(()),
            Err(setback) => return Err(setback),
        };
        unread.retain(|subject| !filters.iter().any(|filter| covers(filter, subject)));
    }
    let Some(subject) = unread.first() else { return Ok(()) };
    Err(Setback::Unfit(format!(
        "the stream {:?} has no consumer of {subject:?}, so by its `retention` \"interest\" it keeps \
         nothing of that",
        stream.name
    )))
}

/// What all its consumers read, or `None` if some do not answer.
async fn filters(context: &Context, stream: &Stream) -> Result<Option<Vec<String>>, Setback> {
    let (subject, mut filters, mut offset) =
        (format!("CONSUMER.LIST.{}", stream.name), Vec::new(), 0);
    loop {
        let page = api::call(context, &subject, &json!({ "offset": offset })).await?;
        if !page["missing"].is_null() {
            return Ok(None);
        }
        let consumers = page["consumers"].as_array().map_or(&[][..], Vec::as_slice);
        for consumer in consumers {
            let own = settings::filters(&consumer["config"]);
            filters.extend(own.is_empty().then_some(">").into_iter().chain(own).map(String::from));
        }
        offset += consumers.len();
        if consumers.is_empty() || offset >= settings::size_limit(&page, "total") {
            return Ok(Some(filters));
        }
    }
}
