//! Who sends and who handles each event of a wiring, as constants.
//!
//! The checks and the routing both read this one table. Building it, and checking every field,
//! takes time in proportion to the number of declarations and connections.

mod check;
mod cycle;
mod index;
mod report;

pub use self::check::{Place, check};
pub(crate) use self::cycle::Edge;
use self::cycle::Position;
pub use self::index::Index;
use crate::event::name::Id;
use crate::event::spec::EventSpec;
use crate::reactor::mailbox::Bounds;
use crate::reactor::spec::{HandlerSpec, ReactorSpec};
use crate::support::overflow::Overflow;

/// What `#[wiring]` was given.
#[derive(Debug)]
pub struct Declaration {
    /// The struct's name.
    pub name: &'static str,
    /// Its fields, in order.
    pub fields: &'static [FieldSpec],
    /// `inputs(..)`.
    pub inputs: &'static [EventSpec],
    /// `outputs(..)`.
    pub outputs: &'static [EventSpec],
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
#[derive(Debug)]
pub struct FieldSpec {
    /// The field's name.
    pub name: &'static str,
    /// Its reactor.
    pub reactor: &'static ReactorSpec,
    /// Whether it is a `Vec`.
    pub sharded: bool,
    /// Its `#[mailbox(..)]` options.
    pub mailbox: MailboxSpec,
}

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

/// One mention of an event. A split enum that is sent is mentioned with each of its payloads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mention {
    pub(crate) event: &'static EventSpec,
    pub(crate) role: Role,
    /// The split enum that the event is a payload of.
    pub(crate) whole: Option<&'static EventSpec>,
    /// The next mention in the same hash bucket, or [`END`].
    next: usize,
}

const END: usize = usize::MAX;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Role {
    /// The entry of `inputs(..)` with this index.
    Input(usize),
    /// This field emits or asks it.
    Sender(usize),
    /// This field handles it.
    Handler(usize, &'static HandlerSpec),
    /// The entry of `outputs(..)` with this index.
    Output(usize),
    /// The entry of `feedback(..)` with this index.
    Feedback(usize),
}

/// A wiring's declaration, indexed by event.
#[derive(Debug)]
pub struct Graph {
    pub(crate) declaration: &'static Declaration,
    /// Inputs, then each field's sends and handlers, then outputs, then feedback.
    pub(crate) mentions: &'static [Mention],
    buckets: &'static [usize],
    /// Where each field's mentions begin, and last where the outputs begin.
    starts: &'static [usize],
    positions: &'static [Position],
    broken: bool,
}

/// The mentions of one event, in order.
pub(crate) struct Mentions<'a> {
    all: &'a [Mention],
    id: Id,
    next: usize,
}

impl<'a> Mentions<'a> {
    /// The next mention, and its index.
    pub(crate) const fn next(&mut self) -> Option<(usize, &'a Mention)> {
        while self.next != END {
            let (index, mention) = (self.next, &self.all[self.next]);
            self.next = mention.next;
            if mention.event.name.id == self.id {
                return Some((index, mention));
            }
        }
        None
    }
}

/// Where an event goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    /// The index of its first mention as an input or as sent.
    pub(crate) origin: Option<usize>,
    /// How many handlers it has.
    pub(crate) handlers: usize,
    /// Whether a set of shards takes it by key.
    pub(crate) by_key: bool,
    /// Whether a set of shards takes it in every shard.
    pub(crate) every_shard: bool,
    /// Its index in `outputs(..)`.
    pub(crate) output: Option<usize>,
    pub(crate) feedback: bool,
}

impl Plan {
    /// Whether it goes to one mailbox and nowhere else.
    pub(crate) const fn is_single(self) -> bool {
        self.handlers == 1 && !self.every_shard && self.output.is_none()
    }
}

impl Graph {
    pub(crate) const fn mentions_of(&self, id: Id) -> Mentions<'_> {
        index::look_up(self.mentions, self.buckets, id)
    }

    pub(crate) const fn plan(&self, id: Id) -> Plan {
        plan(self.declaration, self.mentions_of(id))
    }

    /// The handler of the event in the first of the fields `start..end` that has one.
    pub(crate) const fn handler_in(
        &self,
        id: Id,
        start: usize,
        end: usize,
    ) -> Option<&'static HandlerSpec> {
        let mut mentions = self.mentions_of(id);
        while let Some((_, mention)) = mentions.next() {
            match mention.role {
                Role::Handler(field, handler) if start <= field && field < end => {
                    return Some(handler);
                }
                _ => {}
            }
        }
        None
    }

    /// Whether a reactor may hand the event to its handlers by calls. Such calls form no cycle, and no
    /// long chain.
    pub(crate) const fn may_nest(&self, id: Id) -> bool {
        let mut mentions = self.mentions_of(id);
        while let Some((_, mention)) = mentions.next() {
            match mention.role {
                Role::Handler(field, _) if !matches!(self.positions[field], Position::Called) => {
                    return false;
                }
                Role::Feedback(_) => return false,
                _ => {}
            }
        }
        true
    }

    /// Whether `reactor` handles any of the wiring's inputs.
    pub(crate) const fn has_inputs_for(&self, reactor: &ReactorSpec) -> bool {
        let mut handlers = reactor.handlers;
        while let [handler, rest @ ..] = handlers {
            // Inputs are mentioned first.
            if let Some((_, Mention { role: Role::Input(_), .. })) =
                self.mentions_of(handler.event.name.id).next()
            {
                return true;
            }
            handlers = rest;
        }
        false
    }

    /// The index in `outputs(..)` of each output that `field` sends.
    pub(crate) fn outputs_of(&self, field: usize) -> impl Iterator<Item = usize> {
        let own = self.mentions[self.starts[field]..self.starts[field + 1]].iter();
        let sent = own.filter(|mention| matches!(mention.role, Role::Sender(_)));
        sent.filter_map(|mention| self.plan(mention.event.name.id).output)
    }

    /// The connections that leave `field`.
    pub(crate) const fn edges(&self, field: usize) -> cycle::Edges<'_> {
        cycle::Edges::new(self.declaration, self.mentions, self.buckets, self.starts, field)
    }
}

const fn plan(declaration: &Declaration, mut mentions: Mentions<'_>) -> Plan {
    let mut plan = Plan {
        origin: None,
        handlers: 0,
        by_key: false,
        every_shard: false,
        output: None,
        feedback: false,
    };
    while let Some((index, mention)) = mentions.next() {
        match mention.role {
            Role::Input(_) | Role::Sender(_) if plan.origin.is_none() => plan.origin = Some(index),
            Role::Handler(field, handler) => {
                let sharded = declaration.fields[field].sharded;
                plan.handlers += 1;
                plan.by_key |= sharded && !handler.every_shard;
                plan.every_shard |= sharded && handler.every_shard;
            }
            Role::Output(output) if plan.output.is_none() => plan.output = Some(output),
            Role::Feedback(_) => plan.feedback = true,
            _ => {}
        }
    }
    plan
}
