//! Who sends and who handles each event of a wiring, as constants.
//!
//! The checks and the routing both read this one table. Building it, and checking every field,
//! takes time in proportion to the number of declarations and connections.
//!
//! Nested wirings are flattened. The outermost is field 0, and each wiring is followed by what it holds:
//!
//! ```text
//! 0 Server   1 auth   2 auth.check   3 auth.grant   4 lobby
//! ```

mod check;
mod cycle;
mod declaration;
mod index;
mod links;
mod plan;

pub use self::check::{Keys, Place, check, keys_differ};
use self::cycle::Position;
pub use self::declaration::{
    Content, Declaration, FieldSpec, MailboxSpec, OutputSpec, Source, Sources,
};
pub use self::index::Index;
pub(crate) use self::links::{Link, Spread};
pub(crate) use self::plan::Plan;
use crate::event::name::Id;
use crate::event::spec::EventSpec;
use crate::reactor::spec::HandlerSpec;

/// The outermost wiring. As a sender it stands for its inputs, and as a receiver for its outputs.
pub(crate) const ROOT: usize = 0;

const END: usize = usize::MAX;

/// A field at any depth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub(crate) spec: FieldSpec,
    /// The wiring that it is a field of, and its index there.
    pub(crate) parent: usize,
    pub(crate) index: usize,
    /// The first field that is not within it.
    pub(crate) end: usize,
    /// The outermost `together` wiring that it is or is within.
    pub(crate) task: Option<usize>,
    /// Its own mentions.
    mentions: (usize, usize),
    position: Position,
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

/// Inputs and outputs are those of the outermost wiring.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Role {
    /// The entry of `inputs(..)` with this index.
    Input(usize),
    /// This field emits or asks it.
    Sender(usize),
    /// This field handles or observes it.
    Handler(usize, &'static HandlerSpec),
    /// The entry of `outputs(..)` with this index.
    Output(usize),
}

impl Mention {
    /// The field that sends the event, if this is a mention of that.
    pub(crate) const fn sender(&self) -> Option<usize> {
        match self.role {
            Role::Input(_) => Some(ROOT),
            Role::Sender(field) => Some(field),
            Role::Handler(..) | Role::Output(_) => None,
        }
    }
}

/// A wiring's declaration, indexed by event.
pub type Graph = Table<'static>;

/// A [`Graph`], also while it is being built.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    pub(crate) declaration: &'static Declaration,
    pub(crate) fields: &'a [Field],
    /// Inputs, then each field's sends and handlers, then outputs.
    pub(crate) mentions: &'a [Mention],
    buckets: &'a [usize],
    /// For each entry of `fields` of the declaration, its number here.
    outermost: &'a [usize],
    pub(crate) has_taps: bool,
    /// Whether some of its reactors share a task when it is spawned, and perhaps not all.
    pub(crate) has_nested_tasks: bool,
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

impl<'a> Table<'a> {
    pub(crate) const fn mentions_of(&self, id: Id) -> Mentions<'a> {
        Mentions {
            all: self.mentions,
            id,
            next: self.buckets[index::bucket(id, self.buckets.len())],
        }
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

    /// Whether `field` is `wiring`, or is within that.
    pub(crate) const fn contains(&self, wiring: usize, field: usize) -> bool {
        wiring <= field && field < self.fields[wiring].end
    }

    /// The first `Option` on the way from `field` up to `wiring`.
    pub(crate) const fn option_in(&self, wiring: usize, mut field: usize) -> Option<usize> {
        while field != wiring {
            if self.fields[field].spec.optional {
                return Some(field);
            }
            field = self.fields[field].parent;
        }
        None
    }

    /// The first `Vec` on the way from `field` up to `wiring`.
    pub(crate) const fn shards_in(&self, wiring: usize, mut field: usize) -> Option<usize> {
        while field != wiring {
            if self.fields[field].spec.sharded {
                return Some(field);
            }
            field = self.fields[field].parent;
        }
        None
    }

    /// The field of the outermost wiring that is or holds `field`.
    const fn top(&self, mut field: usize) -> usize {
        while self.fields[field].parent != ROOT {
            field = self.fields[field].parent;
        }
        field
    }

    const fn wiring(&self, field: usize) -> &'static Declaration {
        self.fields[field].spec.wiring().expect("only a wiring has fields")
    }
}
