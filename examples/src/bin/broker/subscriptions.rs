//! Who has subscribed to what, as a tree with a level of a filter on each edge.

use std::collections::BTreeMap;
use std::str::Split;

use eventwire_examples::mqtt::QoS;

use crate::session::SessionId;

#[derive(eventwire::Packet, Default)]
pub struct Subscriptions {
    /// Those whose filter ends here.
    sessions: BTreeMap<SessionId, QoS>,
    /// No level of a topic is `+` or `#`, so the wildcards can be among the names.
    children: BTreeMap<Box<str>, Self>,
    /// Whether either is, which spares most topics two searches at each level.
    has_wildcard: bool,
}

impl Subscriptions {
    pub fn insert(&mut self, filter: &str, session: SessionId, qos: QoS) {
        let node = filter.split('/').fold(self, |node, level| {
            node.has_wildcard |= matches!(level, "+" | "#");
            node.children.entry(level.into()).or_default()
        });
        node.sessions.insert(session, qos);
    }

    pub fn remove(&mut self, filter: &str, session: SessionId) {
        self.prune(filter.split('/'), session);
    }

    /// Returns whether nothing is left here.
    fn prune(&mut self, mut levels: Split<'_, char>, session: SessionId) -> bool {
        if let Some(level) = levels.next() {
            if self.children.get_mut(level).is_some_and(|child| child.prune(levels, session)) {
                self.children.remove(level);
                self.has_wildcard = ["+", "#"].iter().any(|mark| self.children.contains_key(*mark));
            }
        } else {
            self.sessions.remove(&session);
        }
        self.sessions.is_empty() && self.children.is_empty()
    }

    /// Fills `found` with each session that gets `topic`, once, at the highest `QoS` that it asked for.
    pub fn find(&self, topic: &str, found: &mut Vec<(SessionId, QoS)>) {
        found.clear();
        self.collect(topic.split('/'), !topic.starts_with('$'), found);
        found.sort_unstable_by(|left, right| left.0.cmp(&right.0).then(right.1.cmp(&left.1)));
        found.dedup_by_key(|(session, _)| *session);
    }

    fn collect(
        &self,
        mut levels: Split<'_, char>,
        is_wild: bool,
        found: &mut Vec<(SessionId, QoS)>,
    ) {
        let wildcard =
            |mark| (is_wild && self.has_wildcard).then(|| self.children.get(mark)).flatten();
        let level = levels.next();
        for node in wildcard("#").into_iter().chain(level.is_none().then_some(self)) {
            found.extend(node.sessions.iter().map(|(session, qos)| (*session, *qos)));
        }
        let Some(level) = level else { return };
        for child in wildcard("+").into_iter().chain(self.children.get(level)) {
            child.collect(levels.clone(), true, found);
        }
    }
}
