//! The last retained message of each topic.

use std::collections::BTreeMap;
use std::ops::Bound::{Included, Unbounded};
use std::sync::Arc;

use eventwire_examples::mqtt::{Publish, QoS};

use crate::session::Kept;

#[derive(eventwire::Packet, Default)]
pub struct Retained {
    messages: BTreeMap<String, Arc<Kept>>,
    weight: usize,
}

/// Its topic is the key too.
fn weight(message: &Kept) -> usize {
    message.weight() + message.topic.len()
}

impl Retained {
    /// Replaces the topic's message, or removes it if the payload is empty. Returns `false` if there is
    /// no room. The earlier message then stays, unless this one is of `QoS` 0, which must discard it.
    pub fn store(&mut self, publish: &Publish, limit: usize) -> bool {
        let message = (!publish.payload.is_empty()).then(|| Kept::new(publish));
        let freed = self.messages.get(&publish.topic).map_or(0, |old| weight(old));
        let total = self.weight - freed + message.as_deref().map_or(0, weight);
        // An earlier run may have had a higher limit.
        if total > limit.max(self.weight) {
            if publish.qos == QoS::AtMostOnce {
                self.messages.remove(&publish.topic);
                self.weight -= freed;
            }
            return false;
        }
        self.weight = total;
        match message {
            Some(message) => self.messages.insert(publish.topic.clone(), message),
            None => self.messages.remove(&publish.topic),
        };
        true
    }

    pub fn matching<'a>(&'a self, filter: &'a str) -> impl Iterator<Item = &'a Arc<Kept>> {
        // `a/#` matches `a` too, so the last slash is no part of the prefix.
        let wildcard = filter.find(['+', '#']);
        let prefix = wildcard.map_or(filter, |place| &filter[..place.saturating_sub(1)]);
        let end = if wildcard.is_some() { Unbounded } else { Included(prefix) };
        let candidates = self.messages.range::<str, _>((Included(prefix), end));
        let candidates = candidates.take_while(move |(topic, _)| topic.starts_with(prefix));
        candidates.filter(|(topic, _)| matches(filter, topic)).map(|(_, message)| message)
    }
}

fn matches(filter: &str, topic: &str) -> bool {
    if topic.starts_with('$') && filter.starts_with(['+', '#']) {
        return false;
    }
    let mut levels = topic.split('/');
    for wanted in filter.split('/') {
        if wanted == "#" {
            return true;
        }
        if !levels.next().is_some_and(|level| wanted == "+" || wanted == level) {
            return false;
        }
    }
    levels.next().is_none()
}
