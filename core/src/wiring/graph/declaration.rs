//! What `#[wiring]` was given, as constants.

use crate::event::name::Id;
use crate::event::spec::EventSpec;
use crate::reactor::mailbox::Bounds;
use crate::reactor::spec::ReactorSpec;
use crate::support::overflow::Overflow;

/// One wiring.
#[derive(Debug)]
pub struct Declaration {
    /// The struct's name.
    pub name: &'static str,
    /// Its fields, in order.
    pub fields: &'static [FieldSpec],
    /// `inputs(..)`.
    pub inputs: &'static [EventSpec],
    /// `outputs(..)`.
    pub outputs: &'static [OutputSpec],
    /// `feedback(..)`.
    pub feedback: &'static [EventSpec],
    /// The wiring's own options, which its fields inherit.
    pub mailbox: MailboxSpec,
    /// `together`.
    pub together: bool,
    /// The macro reported a mistake, so the checks would only add noise.
    pub broken: bool,
}

/// One field of a wiring.
#[derive(Clone, Copy, Debug)]
pub struct FieldSpec {
    pub(crate) name: &'static str,
    pub(crate) content: Content,
    /// Whether it has a `Vec`.
    pub(crate) sharded: bool,
    /// Whether it has an `Option`.
    pub(crate) optional: bool,
    pub(crate) mailbox: MailboxSpec,
    pub(crate) sources: Sources,
    /// Whether it has `#[mailbox(..)]` or `#[supervise(..)]`.
    pub(crate) has_reactor_options: bool,
}

/// What a field holds, within any `Option` and `Vec`.
#[derive(Clone, Copy, Debug)]
pub enum Content {
    /// A reactor's state.
    Reactor(&'static ReactorSpec),
    /// `Entities` of a reactor.
    Entities(&'static ReactorSpec),
    /// A `Journaled` wiring, which is one reactor to the wiring around it.
    Journal(&'static ReactorSpec),
    /// Another wiring.
    Wiring(&'static Declaration),
    /// A `Tap`.
    Tap,
    /// A value with `#[config]`.
    Config,
}

/// One entry of `outputs(..)`.
#[derive(Debug)]
pub struct OutputSpec {
    /// Its type.
    pub event: EventSpec,
    /// `#[receives_from(..)]`.
    pub sources: Sources,
    /// `#[optional]`.
    pub optional: bool,
}

/// Where an event comes from, as one wiring sees it.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// From outside.
    Inputs,
    /// From its field with this index.
    Field(usize),
}

/// The list of a `#[receives_from(..)]`, if there is one: each source, and its events if not all count.
#[derive(Clone, Copy, Debug)]
pub struct Sources(pub Option<&'static [(Source, Option<&'static [EventSpec]>)]>);

/// The options of a mailbox.
#[derive(Clone, Copy, Debug)]
pub struct MailboxSpec {
    /// `capacity = ..`.
    pub capacity: usize,
    /// `feedback_limit = ..`.
    pub feedback_limit: usize,
    /// `overflow = ..`.
    pub overflow: Overflow,
}

impl MailboxSpec {
    /// What holds where nothing is said.
    pub const DEFAULT: Self =
        Self { capacity: 1024, feedback_limit: 65_536, overflow: Overflow::Wait };

    pub(crate) const fn bounds(self) -> Bounds {
        let Self { capacity, feedback_limit, overflow } = self;
        Bounds { capacity, feedback_limit, overflow }
    }
}

impl Sources {
    pub(super) const fn admit(self, id: Id, source: Source) -> bool {
        let Some(mut sources) = self.0 else { return true };
        while let [(named, events), rest @ ..] = sources {
            let is_named = match (*named, source) {
                (Source::Inputs, Source::Inputs) => true,
                (Source::Field(named), Source::Field(field)) => named == field,
                _ => false,
            };
            if is_named && !matches!(events, Some(events) if listed(events, id).is_none()) {
                return true;
            }
            sources = rest;
        }
        false
    }
}

impl FieldSpec {
    pub(crate) const fn reactor(&self) -> Option<&'static ReactorSpec> {
        match self.content {
            Content::Reactor(reactor) | Content::Entities(reactor) | Content::Journal(reactor) => {
                Some(reactor)
            }
            Content::Wiring(_) | Content::Tap | Content::Config => None,
        }
    }

    pub(crate) const fn wiring(&self) -> Option<&'static Declaration> {
        if let Content::Wiring(wiring) = self.content { Some(wiring) } else { None }
    }

    pub(crate) const fn is_per_key(&self) -> bool {
        matches!(self.content, Content::Entities(_))
    }

    /// Whether it may have taken mail that it has yet to finish, while its mailbox sleeps.
    pub(crate) const fn holds_mail(&self) -> bool {
        matches!(self.content, Content::Entities(_) | Content::Journal(_))
    }

    pub(crate) const fn has_sockets(&self) -> bool {
        matches!(self.content, Content::Reactor(ReactorSpec { has_sockets: true, .. }))
    }

    /// Whether a sender can be kept waiting for room by what this waits for in its turn.
    pub(super) const fn holds_up_senders(&self) -> bool {
        self.mailbox.overflow.waits() && !self.has_sockets()
    }

    /// The name of its type, without any `Option`, `Vec` or `Entities`.
    pub(crate) const fn type_name(&self) -> &'static str {
        match self.content {
            Content::Reactor(reactor) | Content::Entities(reactor) | Content::Journal(reactor) => {
                reactor.name
            }
            Content::Wiring(wiring) => wiring.name,
            Content::Tap => "Tap",
            Content::Config => "_",
        }
    }
}

impl Declaration {
    /// Whether an event from `source` leaves through `outputs(..)`.
    pub(super) const fn lets_out(&self, id: Id, source: Source) -> bool {
        let mut outputs = self.outputs;
        while let [output, rest @ ..] = outputs {
            if output.event.name.id == id {
                return output.sources.admit(id, source);
            }
            outputs = rest;
        }
        false
    }
}

/// The event, if it is one of `events` or a payload of a split enum among them.
pub(super) const fn listed(mut events: &[EventSpec], id: Id) -> Option<&EventSpec> {
    while let [event, rest @ ..] = events {
        match event.parts {
            Some(parts) if let Some(part) = listed(parts, id) => return Some(part),
            None if event.name.id == id => return Some(event),
            _ => events = rest,
        }
    }
    None
}
