//! Builds the table of mentions.

use super::cycle::Position;
use super::{Declaration, END, Graph, Mention, Mentions, Role, cycle};
use crate::event::name::{Id, TypeName};
use crate::event::spec::EventSpec;

/// The storage of a [`Graph`]. `MENTIONS` is [`Declaration::slots`], and `FIELDS` is one more than
/// the number of fields.
#[derive(Debug)]
pub struct Index<const MENTIONS: usize, const FIELDS: usize> {
    declaration: &'static Declaration,
    mentions: [Mention; MENTIONS],
    len: usize,
    buckets: [usize; MENTIONS],
    starts: [usize; FIELDS],
    positions: [Position; FIELDS],
    broken: bool,
}

const FILLER: Mention = Mention {
    event: &EventSpec {
        name: &TypeName::number(0),
        keyed: false,
        key_shape: 0,
        request: false,
        gathered: false,
        clone: false,
        parts: None,
        broken: false,
    },
    role: Role::Input(0),
    whole: None,
    next: END,
};

impl Declaration {
    /// An upper bound on the number of mentions, and never zero.
    #[must_use]
    pub const fn slots(&self) -> usize {
        let mut slots = 1 + leaves(self.inputs) + self.outputs.len() + leaves(self.feedback);
        let mut fields = self.fields;
        while let [field, rest @ ..] = fields {
            slots += leaves(field.reactor.sends) + field.reactor.handlers.len();
            fields = rest;
        }
        slots
    }
}

const fn leaves(mut events: &[EventSpec]) -> usize {
    let mut count = 0;
    while let [event, rest @ ..] = events {
        count += if let Some(parts) = event.parts { leaves(parts) } else { 1 };
        events = rest;
    }
    count
}

const fn bucket(id: Id, buckets: usize) -> usize {
    (id % buckets as u128) as usize
}

pub(super) const fn look_up<'a>(all: &'a [Mention], buckets: &[usize], id: Id) -> Mentions<'a> {
    Mentions { all, id, next: buckets[bucket(id, buckets.len())] }
}

impl<const MENTIONS: usize, const FIELDS: usize> Index<MENTIONS, FIELDS> {
    /// Indexes `declaration`.
    #[must_use]
    pub const fn new(declaration: &'static Declaration) -> Self {
        let mut index = Self {
            declaration,
            mentions: [FILLER; MENTIONS],
            len: 0,
            buckets: [END; MENTIONS],
            starts: [0; FIELDS],
            positions: [Position::Tangled; FIELDS],
            broken: declaration.broken,
        };
        index.collect();
        // Linking from the back leaves every chain in the order of declaration.
        let mut at = index.len;
        while at > 0 {
            at -= 1;
            let head = &mut index.buckets[bucket(index.mentions[at].event.name.id, MENTIONS)];
            index.mentions[at].next = *head;
            *head = at;
        }
        index.positions =
            cycle::positions(declaration, &index.mentions, &index.buckets, &index.starts);
        index
    }

    /// The graph, without the sizes in its type.
    #[must_use]
    pub const fn graph(&'static self) -> Graph {
        Graph {
            declaration: self.declaration,
            mentions: self.mentions.split_at(self.len).0,
            buckets: &self.buckets,
            starts: &self.starts,
            positions: &self.positions,
            broken: self.broken,
        }
    }

    const fn collect(&mut self) {
        let Declaration { fields, inputs, outputs, feedback, .. } = self.declaration;
        let mut at = 0;
        while at < inputs.len() {
            self.add_sent(&inputs[at], Role::Input(at), None);
            at += 1;
        }
        at = 0;
        while at < fields.len() {
            let reactor = fields[at].reactor;
            self.starts[at] = self.len;
            self.broken |= reactor.broken;
            self.add_all_sent(reactor.sends, Role::Sender(at), None);
            let mut handlers = reactor.handlers;
            while let [handler, rest @ ..] = handlers {
                self.add(&handler.event, Role::Handler(at, handler), None);
                handlers = rest;
            }
            at += 1;
        }
        self.starts[at] = self.len;
        at = 0;
        while at < outputs.len() {
            self.add(&outputs[at], Role::Output(at), None);
            at += 1;
        }
        at = 0;
        while at < feedback.len() {
            self.add_sent(&feedback[at], Role::Feedback(at), None);
            at += 1;
        }
    }

    const fn add_all_sent(
        &mut self,
        mut events: &'static [EventSpec],
        role: Role,
        whole: Option<&'static EventSpec>,
    ) {
        while let [event, rest @ ..] = events {
            self.add_sent(event, role, whole);
            events = rest;
        }
    }

    const fn add_sent(
        &mut self,
        event: &'static EventSpec,
        role: Role,
        whole: Option<&'static EventSpec>,
    ) {
        self.broken |= event.broken;
        match event.parts {
            Some(parts) => self.add_all_sent(parts, role, Some(event)),
            None => self.add(event, role, whole),
        }
    }

    const fn add(
        &mut self,
        event: &'static EventSpec,
        role: Role,
        whole: Option<&'static EventSpec>,
    ) {
        self.broken |= event.broken;
        self.mentions[self.len] = Mention { event, role, whole, next: END };
        self.len += 1;
    }
}
