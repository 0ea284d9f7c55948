//! What is known at compile time about the way of one event.

use super::cycle::Position;
use super::{Graph, Link, Mention, ROOT, Role, Spread};
use crate::event::name::Id;
use crate::reactor::spec::ReactorSpec;

/// Where an event goes, over all its senders.
#[derive(Clone, Copy, Debug)]
#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
pub(crate) struct Plan {
    /// The index of its first mention, by which a running wiring finds its routes.
    pub(crate) row: usize,
    /// Whether every sender reaches every receiver, by a way that the types alone decide.
    pub(crate) is_fixed: bool,
    /// The same for the senders in a nested `together` wiring, and without leaving their task.
    pub(crate) is_fixed_in_task: bool,
    /// How many handlers and observers it has.
    pub(crate) handlers: usize,
    /// Whether a set of shards takes it by key, in every shard, or in the least busy.
    pub(crate) by_key: bool,
    pub(crate) every_shard: bool,
    pub(crate) any_shard: bool,
    /// Its index in `outputs(..)`.
    pub(crate) output: Option<usize>,
    /// Whether it is feedback anywhere.
    pub(crate) feedback: bool,
    /// Whether a reactor may hand it to its handlers by calls. Such calls form no cycle, and no long chain.
    pub(crate) may_nest: bool,
    /// As an input, whether it is a request that several shards answer, or that one of several does.
    pub(crate) has_many_replies: bool,
    pub(crate) misses_shards: bool,
}

impl Plan {
    /// If it is fixed: whether it goes to one mailbox and nowhere else.
    pub(crate) const fn is_single(&self) -> bool {
        self.handlers == 1 && !self.every_shard && self.output.is_none()
    }
}

impl Graph {
    pub(crate) const fn plan(&self, id: Id) -> Plan {
        let mut plan = Plan {
            row: if let Some((first, _)) = self.mentions_of(id).next() { first } else { 0 },
            is_fixed: !self.has_taps,
            is_fixed_in_task: !self.has_taps,
            handlers: 0,
            by_key: false,
            every_shard: false,
            any_shard: false,
            output: None,
            feedback: false,
            may_nest: true,
            has_many_replies: false,
            misses_shards: false,
        };
        let (mut mentions, mut is_ever_plain) = (self.mentions_of(id), false);
        while let Some((_, mention)) = mentions.next() {
            match mention.role {
                Role::Handler(field, _) => {
                    plan.handlers += 1;
                    plan.may_nest &= matches!(self.fields[field].position, Position::Called);
                }
                Role::Output(output) => plan.output = Some(output),
                Role::Input(_) => is_ever_plain |= self.follow(mention, ROOT, &mut plan),
                Role::Sender(field) => is_ever_plain |= self.follow(mention, field, &mut plan),
            }
        }
        plan.may_nest &= !plan.feedback;
        if plan.any_shard || (plan.feedback && is_ever_plain) {
            (plan.is_fixed, plan.is_fixed_in_task) = (false, false);
        }
        plan
    }

    /// Adds the links of one sender to `plan`, and returns whether any is not feedback.
    const fn follow(&self, sent: &Mention, from: usize, plan: &mut Plan) -> bool {
        let (mut others, mut is_ever_plain) = (self.mentions_of(sent.event.name.id), false);
        while let Some((_, received)) = others.next() {
            if received.sender().is_some() {
                continue;
            }
            let link = self.link(sent, received);
            plan.is_fixed &= self.is_fixed(link.as_ref(), ROOT);
            if let Some(task) = self.fields[from].task {
                plan.is_fixed_in_task &= self.is_fixed(link.as_ref(), task);
            }
            let Some(link @ Link { handler: Some(_), .. }) = link else { continue };
            plan.feedback |= link.feedback;
            is_ever_plain |= !link.feedback;
            let spread = self.spread(&link);
            match spread {
                Spread::Only => {}
                Spread::ByKey => plan.by_key = true,
                Spread::Every => plan.every_shard = true,
                Spread::Any => plan.any_shard = true,
            }
            if from == ROOT && link.event.request && !link.observes() {
                plan.has_many_replies |= self.fans_out(&link);
                plan.misses_shards |= !self.fans_out(&link)
                    && (self.fields[link.to].spec.is_per_key() || !matches!(spread, Spread::Only));
            }
        }
        is_ever_plain
    }

    /// Whether a walk down the types of the fields of one `wiring` finds the receiver.
    const fn is_fixed(&self, link: Option<&Link>, wiring: usize) -> bool {
        let Some(link) = link else { return false };
        link.to == ROOT
            || (self.contains(wiring, link.via)
                && !(link.event.request && link.observes())
                && self.option_in(wiring, link.to).is_none()
                && self.shards_in(wiring, self.fields[link.to].parent).is_none())
    }

    /// Whether `reactor` can get an event from outside its task, in any field.
    pub(crate) const fn has_inputs_for(&self, reactor: &ReactorSpec) -> bool {
        let mut handlers = reactor.handlers;
        while let [handler, rest @ ..] = handlers {
            let mut mentions = self.mentions_of(handler.event.name.id);
            while let Some((_, mention)) = mentions.next() {
                match mention.role {
                    Role::Input(_) => return true,
                    Role::Sender(_) if self.has_nested_tasks && self.leaves_task(mention) => {
                        return true;
                    }
                    _ => {}
                }
            }
            handlers = rest;
        }
        false
    }

    const fn leaves_task(&self, sent: &Mention) -> bool {
        let mut links = self.links(sent);
        while let Some(link) = links.next() {
            if link.to != ROOT && self.fields[link.via].task.is_none() {
                return true;
            }
        }
        false
    }
}
