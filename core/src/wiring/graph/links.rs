//! Which senders of an event reach which of its receivers.
//!
//! An event first goes to the other fields of its sender's wiring, and into those that are wirings with it
//! as an input. If it is an output, it then does the same one level further out. At each step a
//! `#[receives_from(..)]` may turn it away. No receiver gets it twice: the innermost way counts.

use super::declaration::listed;
use super::{Field, Mention, Mentions, ROOT, Role, Source, Table};
use crate::event::name::Id;
use crate::event::spec::EventSpec;
use crate::reactor::spec::HandlerSpec;

/// One sender of an event reaches one receiver.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// The wiring within which it passes from the one's side to the other's.
    pub(crate) via: usize,
    /// As the sender has declared it.
    pub(crate) event: &'static EventSpec,
    /// `None` for an output.
    pub(crate) handler: Option<&'static HandlerSpec>,
    pub(crate) feedback: bool,
    /// Whether a reactor may have to wait for another.
    pub(crate) waits: bool,
}

/// Which of a field's reactors get an event.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spread {
    /// The sender can reach no more than one.
    Only,
    ByKey,
    Every,
    Any,
}

impl Link {
    pub(crate) const fn observes(&self) -> bool {
        matches!(self.handler, Some(handler) if handler.observe)
    }
}

/// The links of one sender of one event, in the order of their receivers.
pub(crate) struct Links<'a> {
    table: &'a Table<'a>,
    sent: &'a Mention,
    others: Mentions<'a>,
}

impl Links<'_> {
    pub(crate) const fn next(&mut self) -> Option<Link> {
        while let Some((_, received)) = self.others.next() {
            if let Some(link) = self.table.link(self.sent, received) {
                return Some(link);
            }
        }
        None
    }
}

/// The links of all that one field sends.
pub(crate) struct Edges<'a> {
    table: &'a Table<'a>,
    /// The field's mentions that have not been followed.
    own: &'a [Mention],
    current: Option<Links<'a>>,
}

impl Edges<'_> {
    pub(crate) const fn next(&mut self) -> Option<Link> {
        loop {
            if let Some(links) = &mut self.current
                && let Some(link) = links.next()
            {
                return Some(link);
            }
            // A field's sends come before its handlers.
            let [sent @ Mention { role: Role::Input(_) | Role::Sender(_), .. }, rest @ ..] =
                self.own
            else {
                return None;
            };
            (self.own, self.current) = (rest, Some(self.table.links(sent)));
        }
    }
}

impl<'a> Table<'a> {
    pub(crate) const fn links(&'a self, sent: &'a Mention) -> Links<'a> {
        Links { table: self, sent, others: self.mentions_of(sent.event.name.id) }
    }

    pub(crate) const fn edges(&'a self, field: usize) -> Edges<'a> {
        let (start, end) = self.fields[field].mentions;
        Edges { table: self, own: self.mentions.split_at(end).0.split_at(start).1, current: None }
    }

    /// `None` also if the two mentions of one event are not those of a sender and a receiver.
    pub(crate) const fn link(&self, sent: &Mention, received: &Mention) -> Option<Link> {
        let (to, handler) = match received.role {
            Role::Handler(field, handler) => (field, Some(handler)),
            Role::Output(_) => (ROOT, None),
            Role::Input(_) | Role::Sender(_) => return None,
        };
        let Some(from) = sent.sender() else { return None };
        let (event, id) = (sent.event, sent.event.name.id);
        let (mut via, mut source) = self.origin(from);
        loop {
            let arrives = match received.role {
                Role::Output(output) => {
                    via == ROOT && self.declaration.outputs[output].sources.admit(id, source)
                }
                _ => self.contains(via, to) && self.descends(id, via, Some(source), to),
            };
            if arrives {
                break;
            }
            if via == ROOT || !self.wiring(via).lets_out(id, source) {
                return None;
            }
            (via, source) = self.origin(via);
        }
        let feedback = listed(self.wiring(via).feedback, id).is_some();
        // An asker waits for its reply even where it need not wait for room.
        let blocks = matches!(handler, Some(handler) if event.request && !handler.observe)
            || self.fields[to].spec.holds_up_senders();
        let waits = blocks && !feedback && from != ROOT && to != ROOT;
        Some(Link { from, to, via, event, handler, feedback, waits })
    }

    /// The wiring in which what `field` sends begins, and what that calls its source.
    const fn origin(&self, field: usize) -> (usize, Source) {
        let Field { parent, index, .. } = self.fields[field];
        (parent, if field == ROOT { Source::Inputs } else { Source::Field(index) })
    }

    /// Whether an event gets down to `field` within `wiring`, from this source or, for `None`, from any.
    pub(super) const fn descends(
        &self,
        id: Id,
        wiring: usize,
        source: Option<Source>,
        mut field: usize,
    ) -> bool {
        loop {
            let Field { spec, parent, .. } = &self.fields[field];
            if *parent == wiring {
                return !matches!(source, Some(source) if !spec.sources.admit(id, source));
            }
            if !(spec.sources.admit(id, Source::Inputs)
                && listed(self.wiring(*parent).inputs, id).is_some())
            {
                return false;
            }
            field = *parent;
        }
    }

    /// Whether what `field` sends gets out as far as the outermost wiring.
    pub(super) const fn ascends(&self, id: Id, field: usize) -> bool {
        let (mut wiring, mut source) = self.origin(field);
        while wiring != ROOT && self.wiring(wiring).lets_out(id, source) {
            (wiring, source) = self.origin(wiring);
        }
        wiring == ROOT
    }

    /// An `Option` that can leave out `end`, one end of `link`, while the other end is there.
    pub(super) const fn option_at(&self, link: &Link, mut end: usize) -> Option<usize> {
        while let Some(option) = self.option_in(link.via, end) {
            end = self.fields[option].parent;
            // Within shards, the two ends may be in different copies of it.
            if !(self.contains(option, link.from) && self.contains(option, link.to))
                || self.shards_in(link.via, end).is_some()
            {
                return Some(option);
            }
        }
        None
    }

    /// Among shards. The entities of one shard are one reactor here.
    pub(crate) const fn spread(&self, link: &Link) -> Spread {
        match link.handler {
            Some(handler) if self.shards_in(link.via, link.to).is_some() => {
                if handler.every_shard {
                    Spread::Every
                } else if handler.any_shard {
                    Spread::Any
                } else {
                    Spread::ByKey
                }
            }
            _ => Spread::Only,
        }
    }

    /// Whether one event goes to several shards or entities.
    pub(crate) const fn fans_out(&self, link: &Link) -> bool {
        let Some(handler) = link.handler else { return false };
        handler.every_shard
            && (handler.event.gathered
                || self.fields[link.to].spec.is_per_key()
                || self.shards_in(link.via, link.to).is_some())
    }
}
