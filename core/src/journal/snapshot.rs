//! Taking a snapshot of a wiring, and bringing a wiring back to one.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use super::boundary::JournalWiring;
use super::catalog::Catalog;
use super::error::{JournalError, JournalErrorKind, Result};
use super::format::{FORMAT, Reading, Role, SavedBody, SavedNode, Snapshot};
use super::machine::Machine;
use super::recorded::{decode, encode};
use super::translation::{Changes, Problems, Translation};
use crate::reactor::agenda::{Pending, SavedEvent};
use crate::reactor::instance::{SavedLife, Unfinished};

/// How many steps the start hooks may take before a snapshot is loaded over their states.
const LONGEST_START: u32 = 1 << 16;
/// The feeds that start hooks make before a snapshot is loaded are numbered from above this. Those of a field that is
/// new keep their numbers, so each snapshot has a range of its own.
const UNRECORDED_FEEDS: u64 = 1 << 63;

pub(super) struct Taken {
    pub(super) position: u64,
    pub(super) bytes: Vec<u8>,
    /// The feeds that it cannot bring back, and the node of each.
    pub(super) unsaved: Vec<(u64, usize)>,
}

impl SavedBody {
    fn lives(&mut self) -> impl Iterator<Item = &mut SavedLife> {
        let (own, entities) = match self {
            Self::Reactor { life, .. } => (Some(life), &mut [][..]),
            Self::Entities(entities) => (None, &mut entities.alive[..]),
        };
        own.into_iter().chain(entities.iter_mut().filter_map(|entity| entity.life.as_mut()))
    }
}

/// A snapshot in the terms of this build.
pub(super) struct Translated {
    pub(super) snapshot: Snapshot,
    /// Also for the records that follow it.
    pub(super) translation: Translation,
    /// With any, the snapshot is of no use.
    pub(super) problems: Problems,
}

impl Translated {
    pub(super) fn decode(position: u64, bytes: &[u8]) -> Result<Snapshot> {
        let place = format!("the snapshot at record {position}");
        super::format::check(bytes)?;
        let snapshot: Snapshot =
            decode(bytes).map_err(|error| JournalError::damaged(&place, error))?;
        if snapshot.position != position {
            return Err(JournalError::damaged(
                place,
                format!("it is that of record {}", snapshot.position),
            ));
        }
        Ok(snapshot)
    }

    pub(super) fn new(
        position: u64,
        bytes: &[u8],
        catalog: &Catalog,
        changes: &Changes,
    ) -> Result<Self> {
        let mut snapshot = Self::decode(position, bytes)?;
        let translation = Translation::new(mem::take(&mut snapshot.catalog), catalog, changes);
        let mut problems = Problems::default();
        snapshot.nodes.retain_mut(|node| translate(node, &translation, &mut problems));
        // Without a `Closed`, this build has no use for them.
        snapshot.connections.retain_mut(|(kind, _)| {
            translation.kind(*kind, Role::Input).ok().flatten().map(|now| *kind = now).is_some()
        });
        Ok(Self { snapshot, translation, problems })
    }
}

/// Returns whether this build still has the node.
fn translate(node: &mut SavedNode, translation: &Translation, problems: &mut Problems) -> bool {
    let convert = |saved: &mut SavedEvent, role| {
        let Some(kind) = translation.kind(saved.kind, role)? else { return Ok(false) };
        if let std::borrow::Cow::Owned(bytes) = translation.bytes(saved.kind, &saved.bytes)? {
            saved.bytes = bytes;
        }
        saved.kind = kind;
        Ok(true)
    };
    match translation.kind(node.kind, Role::State) {
        Ok(Some(kind)) => node.kind = kind,
        Ok(None) => return false,
        Err(problem) => problems.note(problem),
    }
    let mut convert = |saved: &mut SavedEvent, role| {
        convert(saved, role).map_err(|problem| problems.note(problem)) == Ok(true)
    };
    match &mut node.body {
        SavedBody::Reactor { state, .. } => _ = convert(state, Role::State),
        SavedBody::Entities(entities) => {
            for entity in &mut entities.alive {
                convert(&mut entity.key, Role::Key);
                convert(&mut entity.state, Role::State);
            }
        }
    }
    for life in node.body.lives() {
        for (id, mut pending) in mem::take(&mut life.agenda.entries) {
            let is_kept = match &mut pending {
                Pending::Once { event, .. } | Pending::Every { event, .. } => {
                    convert(event, Role::Own)
                }
                Pending::Hook { .. } | Pending::Feed { .. } => true,
            };
            life.agenda.entries.extend(is_kept.then_some((id, pending)));
        }
    }
    true
}

/// The indices in the name of a node.
fn indices(name: &str) -> impl Iterator<Item = &str> {
    name.split('[').skip(1).map(|rest| rest.split(']').next().unwrap_or_default())
}

impl<W: JournalWiring> Machine<W> {
    /// Why no snapshot can be taken just now.
    pub(super) fn unfinished(&self) -> Option<String> {
        self.find_unfinished(|_, _| true)
    }

    fn find_unfinished(&self, counts: impl Fn(usize, Unfinished) -> bool) -> Option<String> {
        if self.wiring.has_turns() {
            return Some("its reactors keep sending each other feedback".into());
        }
        self.nodes().find_map(|(node, codec)| {
            let why = match self
                .wiring
                .inspect(node, |node| codec.unfinished(node))
                .filter(|what| counts(node, *what))?
            {
                Unfinished::Handler => "has a handler that is waiting",
                Unfinished::Restart => "waits to restart",
                Unfinished::Reply => "owes a late reply",
            };
            Some(format!("`{}` {why}", self.wiring.monitor().name(node)))
        })
    }

    /// For one that has nothing `unfinished`. The next record must be a `Rearm`.
    pub(super) fn take_snapshot(&self) -> std::result::Result<Taken, String> {
        let (mut nodes, mut unsaved) = (Vec::new(), Vec::new());
        for (node, codec) in self.nodes() {
            let body = self.wiring.inspect(node, |node| codec.save(node, &self.tape));
            let mut body = body
                .map_err(|cause| format!("in `{}`, {cause}", self.wiring.monitor().name(node)))?;
            for (_, pending) in body.lives().flat_map(|life| &life.agenda.entries) {
                if let Pending::Feed { number, started: None, .. } = pending {
                    unsaved.push((*number, node));
                }
            }
            nodes.push(SavedNode {
                name: self.wiring.layout().name(node).into(),
                kind: codec.kind(),
                body,
            });
        }
        let Self { position, reading, seed, runs, .. } = *self;
        let snapshot = Snapshot {
            format: FORMAT,
            position,
            reading,
            seed,
            runs,
            last_feed: self.tape.last_feed(),
            skipped: self.skipped.clone(),
            catalog: self.catalog.kinds.clone(),
            connections: self.connections.iter().copied().collect(),
            nodes,
        };
        let mut bytes = Vec::new();
        encode(&snapshot, &mut bytes).map_err(|error| error.to_string())?;
        Ok(Taken { position, bytes, unsaved })
    }

    /// What has been saved of each node. One of a field that is new has nothing.
    fn match_nodes(&self, saved: Vec<SavedNode>) -> Result<BTreeMap<usize, SavedBody>> {
        let (mut by_kind, mut matched, mut problems) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::new(), Problems::default());
        saved.into_iter().for_each(|node| by_kind.entry(node.kind).or_default().push(node));
        for (field, codec) in &self.catalog.fields {
            let Some(saved) = by_kind.remove(&codec.kind()) else { continue };
            let (nodes, layout) = (self.wiring.layout().nodes_of(*field), self.wiring.layout());
            let is_same = |(node, saved): (usize, &SavedNode)| {
                indices(layout.name(node)).eq(indices(&saved.name))
            };
            if nodes.len() != saved.len() || !nodes.clone().zip(&saved).all(is_same) {
                let (name, was, is) =
                    (&self.catalog.kinds[codec.kind() as usize].name, saved.len(), nodes.len());
                problems.note(format!(
                    "the field `{name}` had {was} of its reactors, and now has {is}; keys would reach other shards"
                ));
            }
            matched.extend(nodes.zip(saved.into_iter().map(|saved| saved.body)));
        }
        problems.check().map(|()| matched)
    }

    /// Runs the start hooks on the saved states, so that they attach their sources and fill in what is not stored, and
    /// then replaces all else that they have done. Fields that are new start last, at the time of the journal's `end`.
    ///
    /// Returns whether this build has a field, a hook or a source which the snapshot has not.
    pub(super) fn restore(&mut self, snapshot: Snapshot, end: Option<Reading>) -> Result<bool> {
        let Snapshot {
            position, reading, seed, runs, last_feed, skipped, connections, nodes, ..
        } = snapshot;
        let (mut saved, end) = (self.match_nodes(nodes)?, end.unwrap_or(reading));
        let blame = |machine: &Self, node, cause| {
            let text =
                format!("`{}` cannot be restored: {cause}", machine.wiring.layout().name(node));
            JournalError::new(JournalErrorKind::Incompatible, text)
        };
        let (is_first, known) = (
            !mem::replace(&mut self.has_started, true),
            saved.keys().copied().collect::<BTreeSet<_>>(),
        );
        self.wiring.monitor().set_position(0);
        self.wiring.set_muted(true);
        self.tape.set_last_feed(UNRECORDED_FEEDS | position << 20);
        self.tape.set_end(end.time);
        self.step(|machine| machine.set_clock(reading));
        // Entities start once their node has, and any other reactor with its node.
        for are_entities in [false, true] {
            for (node, codec) in self.nodes() {
                let is_next =
                    |saved: &&SavedBody| matches!(saved, SavedBody::Entities(_)) == are_entities;
                let Some(saved) = saved.get(&node).filter(is_next) else { continue };
                self.wiring
                    .change(node, |node| codec.recreate(node, saved))
                    .map_err(|cause| blame(self, node, cause))?;
            }
            self.step(|machine| machine.wiring.start(|node| known.contains(node)));
            self.finish_starting(&known)?;
        }

        self.step(|machine| machine.set_clock(reading));
        for (node, codec) in self.nodes() {
            let Some(saved) = saved.remove(&node) else { continue };
            self.wiring
                .inspect(node, |node| codec.restore(node, saved))
                .map_err(|cause| blame(self, node, cause))?;
        }
        self.feeds.update(&self.tape);
        self.wiring.set_muted(false);
        self.outputs().clear();
        self.mute();
        if is_first && known.len() < self.wiring.layout().len() {
            self.tape.note_novelty();
            self.step(|machine| {
                machine.set_clock(end);
                machine.wiring.start(|node| !known.contains(node));
            });
            self.failure().map_or(Ok(()), |failure| Err(JournalError::failed(failure, "")))?;
            self.set_clock(reading);
        }
        self.tape.set_last_feed(last_feed);
        (self.position, self.seed, self.runs, self.skipped, self.connections) =
            (position, seed, runs, skipped, connections.into_iter().collect());
        Ok(self.tape.take_novelty())
    }

    /// Lets as much time pass as the start hooks of these `nodes` wait for.
    fn finish_starting(&mut self, nodes: &BTreeSet<usize>) -> Result {
        let mut why = None;
        for _ in 0..LONGEST_START {
            self.step(|_| ());
            if let Some(failure) = self.failure() {
                return Err(JournalError::failed(failure, ""));
            }
            why = self
                .find_unfinished(|node, what| nodes.contains(&node) && what != Unfinished::Reply);
            match self.wiring.clock().next_deadline() {
                _ if why.is_none() => return Ok(()),
                _ if self.wiring.has_turns() => {}
                Some(next) => {
                    let reading = Reading { time: self.tape.time(next), ..self.reading };
                    self.step(|machine| machine.set_clock(reading));
                }
                None => break,
            }
        }
        let text = format!(
            "a snapshot cannot be loaded, as the start hooks do not end: {}",
            why.unwrap_or_default()
        );
        Err(JournalError::new(JournalErrorKind::Failed, text))
    }
}
