//! Which settings of a stream or a consumer would lose messages. Each is named as the server names it.

use serde_json::Value;

use super::Role;
use crate::nats::subject::covers;

/// A setting's number, unless it is 0 or -1, which stand for no limit.
pub(super) fn limit(config: &Value, name: &str) -> Option<u64> {
    config[name].as_u64().filter(|limit| *limit > 0)
}

pub(super) fn size_limit(config: &Value, name: &str) -> usize {
    limit(config, name).and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}

pub(super) fn count(state: &Value, name: &str) -> usize {
    state[name].as_u64().map_or(0, |count| count.try_into().unwrap_or(usize::MAX))
}

pub(super) fn retention(stream: &Value) -> &str {
    stream["retention"].as_str().unwrap_or("limits")
}

/// Whether it keeps a message only for the consumers that read it.
pub(super) fn is_by_interest(stream: &Value) -> bool {
    retention(stream) == "interest"
}

pub(super) fn replicas(stream: &Value) -> u64 {
    limit(stream, "num_replicas").unwrap_or(1)
}

pub(super) fn texts(list: &Value) -> Vec<&str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str).collect()
}

/// The subjects that a consumer reads. None stands for all.
pub(super) fn filters(consumer: &Value) -> Vec<&str> {
    let mut filters = texts(&consumer["filter_subjects"]);
    filters.extend(consumer["filter_subject"].as_str().filter(|filter| !filter.is_empty()));
    filters
}

/// Whether it copies its messages from other streams.
pub(super) fn is_copy(stream: &Value) -> bool {
    stream["mirror"].is_object() || stream["sources"].as_array().is_some_and(|all| !all.is_empty())
}

/// The limits at which a stream removes its oldest messages, handled or not.
fn evictions(stream: &Value) -> Vec<(&'static str, u64)> {
    let names: &[_] = match (stream["discard"] == "new", stream["discard_new_per_subject"] == true)
    {
        (false, _) => &["max_age", "max_msgs_per_subject", "max_msgs", "max_bytes"],
        (true, false) => &["max_age", "max_msgs_per_subject"],
        (true, true) => &["max_age"],
    };
    names.iter().filter_map(|name| Some((*name, limit(stream, name)?))).collect()
}

fn spell((name, value): (&str, u64)) -> String {
    match name {
        "max_age" => format!("`max_age` of {:?}", std::time::Duration::from_nanos(value)),
        _ => format!("`{name}` of {value}"),
    }
}

/// The first of `subjects` whose messages would not be in the stream.
pub(super) fn uncovered<'a>(stream: &Value, subjects: &'a [String], role: Role) -> Option<&'a str> {
    let (taken, transform) = (texts(&stream["subjects"]), &stream["subject_transform"]);
    let is_taken = |subject: &str| taken.iter().any(|pattern| covers(pattern, subject));
    let is_there = |subject: &str| match (role, transform["dest"].as_str()) {
        (Role::Receive, _) if is_copy(stream) => true,
        (Role::Send, _) | (Role::Receive, None) => is_taken(subject),
        (Role::Receive, Some(to)) => {
            let from = transform["src"].as_str().filter(|from| !from.is_empty()).unwrap_or(">");
            // What a function makes of a name is not known here.
            let may_be_made = to.contains(['{', '$']) || covers(to, subject);
            may_be_made || (is_taken(subject) && !covers(from, subject))
        }
    };
    subjects.iter().map(String::as_str).find(|subject| !is_there(subject))
}

pub(super) fn check_stream(stream: &Value, role: Role) -> Result<(), String> {
    let obstacles = [
        ("sealed", "it takes no more messages"),
        ("no_ack", "it never confirms a message"),
        ("allow_msg_counter", "it takes only numbers"),
    ];
    let obstacle = obstacles.iter().find(|(name, _)| role == Role::Send && stream[name] == true);
    if let Some((name, effect)) = obstacle {
        return Err(format!("it has `{name}` set, so {effect}"));
    }
    // Such a stream holds only what has not been handled, so that is all that a full one can remove.
    let full = evictions(stream).into_iter().find(|(name, _)| *name != "max_age");
    match (retention(stream), full) {
        ("limits", _) | (_, None) => Ok(()),
        (retention, Some(eviction)) => Err(format!(
            "with the `retention` {retention:?}, its {} removes messages that have not been handled; \
             set `discard` to \"new\"{}",
            spell(eviction),
            if eviction.0 == "max_msgs_per_subject" {
                ", and `discard_new_per_subject`"
            } else {
                ""
            },
        )),
    }
}

/// Refuses a stream that keeps messages less well than the route asks.
pub(super) fn check_against(stream: &Value, asked: &Value) -> Result<(), String> {
    let allowed = evictions(asked);
    let is_allowed = |(name, limit): &(&str, u64)| {
        allowed.iter().any(|(other, least)| other == name && limit >= least)
    };
    let difference = if replicas(stream) < replicas(asked) {
        format!(
            "`num_replicas` is {}, but the route asks for {}",
            replicas(stream),
            replicas(asked)
        )
    } else if retention(stream) != retention(asked) {
        let (is, wanted) = (retention(stream), retention(asked));
        format!("`retention` is {is:?}, but the route asks for {wanted:?}")
    } else if stream["storage"] == "memory" && asked["storage"] != "memory" {
        "`storage` is \"memory\", but the route asks for \"file\"".into()
    } else if let Some(eviction) = evictions(stream).into_iter().find(|each| !is_allowed(each)) {
        format!("{} removes messages sooner than the route allows", spell(eviction))
    } else {
        return Ok(());
    };
    Err(format!("its {difference}"))
}

/// The limits of a stream that are not as the route asks.
pub(super) fn differences(stream: &Value, asked: &Value) -> Vec<String> {
    let limits = ["max_age", "max_bytes", "max_msgs", "max_msgs_per_subject", "max_msg_size"];
    let differ = limits.into_iter().filter(|name| limit(stream, name) != limit(asked, name));
    let discard = (stream["discard"] != asked["discard"]).then_some("discard");
    differ.chain(discard).map(|name| format!("`{name}`")).collect()
}

/// The settings by which a stream may let go of a message before it is handled.
pub(super) fn risks(stream: &Value) -> Vec<String> {
    let mut risks: Vec<_> = evictions(stream).into_iter().map(spell).collect();
    if stream["storage"] == "memory" {
        risks.push("`storage` in memory".into());
    }
    risks
}

/// `deliveries` is how many the route makes before it gives up on a message.
pub(super) fn check_consumer(
    consumer: &Value,
    stream: &Value,
    deliveries: Option<u32>,
) -> Result<(), String> {
    let policy = consumer["ack_policy"].as_str().unwrap_or("none");
    let most = limit(consumer, "max_deliver").unwrap_or(u64::MAX);
    let is_transient =
        limit(consumer, "inactive_threshold").map(|_| "inactive_threshold").or_else(|| {
            (consumer["mem_storage"] == true && stream["storage"] != "memory")
                .then_some("mem_storage")
        });
    Err(if consumer["deliver_subject"].as_str().is_some_and(|subject| !subject.is_empty()) {
        "it has a `deliver_subject`, so it cannot be pulled from".into()
    } else if policy != "explicit" {
        format!("its `ack_policy` is {policy:?}, so a message that fails would not come again")
    } else if consumer["headers_only"] == true {
        "it has `headers_only` set, so it leaves out the events".into()
    } else if !texts(&consumer["priority_groups"]).is_empty() {
        "it has `priority_groups`, which a route cannot join".into()
    } else if most == 1 {
        "its `max_deliver` is 1, so a message that is given back would not come again".into()
    } else if let Some(deliveries) = deliveries.filter(|deliveries| most <= u64::from(*deliveries))
    {
        format!("its `max_deliver` of {most} must be above the {deliveries} of `dead_letters`")
    } else if let Some(name) = is_transient.filter(|_| is_by_interest(stream)) {
        format!("by its `{name}` it can vanish, and the stream keeps messages only for consumers")
    } else {
        return Ok(());
    })
}
