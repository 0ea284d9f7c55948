//! Builds the table of fields and mentions.

use super::cycle::Position;
use super::{
    Content, Declaration, END, Field, FieldSpec, Graph, Mention, ROOT, Role, Sources, Table, cycle,
};
use crate::event::name::Id;
use crate::event::spec::EventSpec;

/// The storage of a [`Graph`], with room for [`Declaration::slots`] and [`Declaration::places`].
#[derive(Debug)]
pub struct Index<const MENTIONS: usize, const FIELDS: usize> {
    declaration: &'static Declaration,
    mentions: [Mention; MENTIONS],
    len: usize,
    buckets: [usize; MENTIONS],
    fields: [Field; FIELDS],
    outermost: [usize; FIELDS],
    has_taps: bool,
    has_nested_tasks: bool,
    broken: bool,
}

const FILLER: Mention =
    Mention { event: &EventSpec::FILLER, role: Role::Input(0), whole: None, next: END };

impl Declaration {
    /// The sizes that the index of a generic wiring can have, as those cannot be computed in a type.
    pub const SIZES: [(usize, usize); 4] = [(64, 16), (512, 128), (4096, 1024), (32_768, 4096)];

    /// An upper bound on the number of mentions, and never zero.
    #[must_use]
    pub const fn slots(&self) -> usize {
        1 + EventSpec::leaves(self.inputs) + self.outputs.len() + self.slots_of_fields()
    }

    const fn slots_of_fields(&self) -> usize {
        let (mut slots, mut fields) = (0, self.fields);
        while let [field, rest @ ..] = fields {
            if let Some(reactor) = field.reactor() {
                slots += EventSpec::leaves(reactor.sends) + reactor.handlers.len();
            } else if let Some(wiring) = field.wiring() {
                slots += wiring.slots_of_fields();
            }
            fields = rest;
        }
        slots
    }

    /// How many fields it has at any depth, and one for itself.
    #[must_use]
    pub const fn places(&self) -> usize {
        let (mut places, mut fields) = (1, self.fields);
        while let [field, rest @ ..] = fields {
            places += if let Some(wiring) = field.wiring() { wiring.places() } else { 1 };
            fields = rest;
        }
        places
    }

    /// The first of [`SIZES`](Self::SIZES) that is enough.
    ///
    /// # Panics
    ///
    /// If none is.
    #[must_use]
    pub const fn size(&self) -> usize {
        let (slots, places, mut size) = (self.slots(), self.places(), 0);
        while Self::SIZES[size].0 < slots || Self::SIZES[size].1 < places {
            size += 1;
            assert!(
                size < Self::SIZES.len(),
                "a generic wiring can have at most 4,095 fields, and 32,767 handlers and declared events"
            );
        }
        size
    }
}

pub(super) const fn bucket(id: Id, buckets: usize) -> usize {
    (id % buckets as u128) as usize
}

impl<const MENTIONS: usize, const FIELDS: usize> Index<MENTIONS, FIELDS> {
    /// Indexes `declaration`.
    #[must_use]
    pub const fn new(declaration: &'static Declaration) -> Self {
        let spec = FieldSpec {
            name: declaration.name,
            content: Content::Wiring(declaration),
            sharded: false,
            optional: false,
            mailbox: declaration.mailbox,
            sources: Sources(None),
            has_reactor_options: false,
        };
        let (task, position) =
            (if declaration.together { Some(ROOT) } else { None }, Position::Queued);
        let root = Field { spec, parent: ROOT, index: 0, end: 0, task, mentions: (0, 0), position };
        let mut index = Self {
            declaration,
            mentions: [FILLER; MENTIONS],
            len: 0,
            buckets: [END; MENTIONS],
            fields: [root; FIELDS],
            outermost: [0; FIELDS],
            has_taps: false,
            has_nested_tasks: false,
            broken: false,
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
        let positions = cycle::positions::<FIELDS>(&index.graph());
        while at < index.fields[ROOT].end {
            index.fields[at].position = positions[at];
            at += 1;
        }
        index
    }

    /// The graph, without the sizes in its type.
    #[must_use]
    pub const fn graph(&self) -> Table<'_> {
        Table {
            declaration: self.declaration,
            fields: self.fields.split_at(self.fields[ROOT].end).0,
            mentions: self.mentions.split_at(self.len).0,
            buckets: &self.buckets,
            outermost: &self.outermost,
            has_taps: self.has_taps,
            has_nested_tasks: self.has_nested_tasks,
            broken: self.broken,
        }
    }

    /// The graph of `index`, if that has been built, or else `other`.
    #[must_use]
    pub const fn graph_or(index: Option<&'static Self>, other: Option<Graph>) -> Option<Graph> {
        if let Some(index) = index { Some(index.graph()) } else { other }
    }

    const fn collect(&mut self) {
        let Declaration { inputs, outputs, .. } = self.declaration;
        let mut at = 0;
        while at < inputs.len() {
            self.add_sent(&inputs[at], Role::Input(at), None);
            at += 1;
        }
        self.fields[ROOT].mentions.1 = self.len;
        self.add_fields(ROOT, self.declaration);
        at = 0;
        while at < outputs.len() {
            let (event, mut first) = (&outputs[at].event, 0);
            // An alias can list one event twice.
            while outputs[first].event.name.id != event.name.id {
                first += 1;
            }
            if first == at {
                self.add(event, Role::Output(at), None);
            }
            at += 1;
        }
    }

    /// Adds what the wiring at `parent` holds.
    const fn add_fields(&mut self, parent: usize, wiring: &'static Declaration) {
        self.broken |= wiring.broken;
        let (mut index, mut at) = (0, parent + 1);
        while index < wiring.fields.len() {
            let (spec, start) = (wiring.fields[index], self.len);
            let mut task = self.fields[parent].task;
            match spec.content {
                Content::Reactor(reactor)
                | Content::Entities(reactor)
                | Content::Journal(reactor) => {
                    self.broken |= reactor.broken;
                    self.add_all_sent(reactor.sends, Role::Sender(at), None);
                    let mut handlers = reactor.handlers;
                    while let [handler, rest @ ..] = handlers {
                        self.add(&handler.event, Role::Handler(at, handler), None);
                        handlers = rest;
                    }
                }
                Content::Wiring(inner) if inner.together && task.is_none() => {
                    (task, self.has_nested_tasks) = (Some(at), true);
                }
                Content::Wiring(_) | Content::Config => {}
                Content::Tap => self.has_taps = true,
            }
            let (mentions, position) = ((start, self.len), Position::Queued);
            self.fields[at] = Field { spec, parent, index, end: at + 1, task, mentions, position };
            if let Some(inner) = spec.wiring() {
                self.add_fields(at, inner);
            }
            if parent == ROOT {
                self.outermost[index] = at;
            }
            (index, at) = (index + 1, self.fields[at].end);
        }
        self.fields[parent].end = at;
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
