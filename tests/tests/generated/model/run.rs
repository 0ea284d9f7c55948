//! The facts that several rules draw from a log. A `usize` named `at` is a position in the log.

use std::collections::{BTreeMap, HashMap};
use std::mem;

use crate::drive::Counts;
use crate::interpret::World;
use crate::log::{Ending, Entry, Id, Job, Outcome, Sender};
use crate::plan::Policy;
use crate::shape::{Link, Port, Spread};

/// During a shutdown, a failure after this many restarts without mail ends the reactor.
pub const IDLE_RESTARTS: usize = 5;

/// What an entity sends leaves at the end of its turn, in which at most this many jobs begin.
pub const JOBS_IN_A_TURN: usize = 4;

/// One call of a handler or a hook.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub job: Job,
    pub at: usize,
    /// `None` if it was cut short.
    pub ended_at: Option<usize>,
    /// What must follow, if it failed.
    pub remedy: Option<Remedy>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    Resume,
    Restart,
    /// It ends if a shutdown has seen enough of its restarts.
    RestartOrEnd,
    End,
}

/// A receiver that an event may be for.
#[derive(Clone, Copy, Debug)]
pub struct Way<'a> {
    pub to: usize,
    pub link: &'a Link,
    /// Unless the log does not show which shard was chosen.
    pub is_certain: bool,
}

#[derive(Debug)]
pub struct Event<'a> {
    pub from: Sender,
    pub port: Port,
    pub key: u8,
    /// A reactor's events are always accepted.
    pub outcome: Outcome,
    /// By when it has certainly been delivered: its call returned, or its sender's next turn began.
    pub delivered_at: usize,
    /// Each receiver that took it, and when.
    pub taken: Vec<(usize, usize)>,
    pub ways: Vec<Way<'a>>,
}

impl<'a> Event<'a> {
    pub fn receivers(&self) -> impl Iterator<Item = usize> {
        self.ways.iter().map(|way| way.to)
    }

    pub fn way_to(&self, receiver: usize) -> Option<Way<'a>> {
        self.ways.iter().copied().find(|way| way.to == receiver)
    }

    pub fn is_feedback(&self, receiver: usize) -> bool {
        self.way_to(receiver).is_some_and(|way| way.link.is_feedback)
    }

    pub fn is_urgent(&self, receiver: usize) -> bool {
        self.way_to(receiver).is_some_and(|way| way.link.is_urgent)
    }

    /// Whether it certainly was. It reaches all of its receivers or none.
    pub fn is_accepted(&self) -> bool {
        self.outcome == Outcome::Accepted || !self.taken.is_empty()
    }

    /// Whether it was certainly accepted for `receiver`.
    pub fn is_owed(&self, receiver: usize) -> bool {
        self.is_accepted() && self.way_to(receiver).is_some_and(|way| way.is_certain)
    }

    pub fn taken_at(&self, receiver: usize) -> Option<usize> {
        self.taken.iter().find(|taken| taken.0 == receiver).map(|taken| taken.1)
    }
}

/// Receivers are numbered as the nodes are, and the subscription comes last.
pub struct Run<'a> {
    pub world: &'a World,
    pub log: &'a [Entry],
    /// `None` if the subject failed to start.
    pub counts: Option<Counts>,
    pub shares_a_thread: bool,
    pub calls: Vec<Vec<Call>>,
    pub events: BTreeMap<Id, Event<'a>>,
    pub ending: Option<Ending>,
    /// No shutdown can have begun before this.
    pub closing_at: usize,
}

impl<'a> Run<'a> {
    pub fn new(
        world: &'a World,
        log: &'a [Entry],
        counts: Option<Counts>,
        shares_a_thread: bool,
    ) -> Self {
        let mut run = Self {
            world,
            log,
            counts,
            shares_a_thread,
            calls: vec![Vec::new(); world.shape.nodes.len()],
            events: BTreeMap::new(),
            ending: None,
            closing_at: log.len(),
        };
        let mut undelivered = vec![Vec::new(); run.calls.len()];
        for (at, entry) in log.iter().enumerate() {
            match *entry {
                Entry::Sent { from, port, key, .. } => {
                    let (outcome, delivered_at) = (Outcome::Accepted, log.len());
                    let (taken, ways) = Default::default();
                    let event = Event { from, port, key, outcome, delivered_at, taken, ways };
                    run.events.insert(at, event);
                    if let Sender::Node(node) = from {
                        undelivered[node].push(at);
                    }
                }
                Entry::Returned(id, outcome) => {
                    (run.event(id).outcome, run.event(id).delivered_at) = (outcome, at);
                }
                Entry::Read(id) => run.take(id, run.subscription(), at),
                Entry::Began { node, job, .. } => {
                    let turn_at = if world.shape.is_entity(node) {
                        run.calls[node]
                            .iter()
                            .nth_back(JOBS_IN_A_TURN - 1)
                            .map_or(0, |call| call.at)
                    } else {
                        at
                    };
                    for id in undelivered[node].extract_if(.., |id| *id < turn_at) {
                        run.event(id).delivered_at = at;
                    }
                    run.calls[node].push(Call { job, at, ended_at: None, remedy: None });
                    if let Job::Mail(id) = job {
                        run.take(id, node, at);
                    }
                }
                Entry::Ended { node, failed } => {
                    let remedy = failed.then(|| run.remedy(node));
                    let call = run.calls[node].last_mut().unwrap();
                    (call.ended_at, call.remedy) = (Some(at), remedy);
                    if remedy == Some(Remedy::End) && !world.shape.is_entity(node) {
                        run.closing_at = run.closing_at.min(at);
                    }
                }
                Entry::StopAsked | Entry::ShutdownCalled => run.closing_at = run.closing_at.min(at),
                Entry::ShutdownEnded(ending) => run.ending = Some(ending),
                _ => {}
            }
        }
        run.find_ways();
        run
    }

    fn event(&mut self, id: Id) -> &mut Event<'a> {
        self.events.get_mut(&id).unwrap()
    }

    fn take(&mut self, id: Id, receiver: usize, at: usize) {
        self.event(id).taken.push((receiver, at));
    }

    /// In each `Vec`, a key belongs to the shard that was first seen to get it. Until one has, it may be any.
    fn find_ways(&mut self) {
        let shape = &self.world.shape;
        // Each `Vec` that a link enters on its way to a receiver, and the shard of it.
        let choices = |link: &Link, to: usize| {
            let name = shape.nodes.get(to).map_or("", |node| &node.name);
            let sender = link.from.map_or("", |node| &shape.nodes[node].name);
            let shards = name.match_indices(']').map(|(end, _)| &name[..=end]);
            let entered = shards.filter(move |shard| !sender.starts_with(shard));
            entered.map(|shard| (shard.rsplit_once('[').unwrap().0, shard))
        };
        let mut shards = HashMap::new();
        for event in self.events.values() {
            let links = shape.links_from(event.from.node(), event.port);
            for link in links.filter(|link| link.spread == Spread::ByKey) {
                for &(to, _) in event.taken.iter().filter(|taken| link.to.contains(&taken.0)) {
                    for (all, shard) in choices(link, to) {
                        shards.entry((all, event.key)).or_insert(shard);
                    }
                }
            }
        }
        for event in self.events.values_mut() {
            for link in shape.links_from(event.from.node(), event.port) {
                let taker = event.taken.iter().map(|taken| taken.0).find(|to| link.to.contains(to));
                let fits = |to: &usize| match link.spread {
                    Spread::Every => true,
                    Spread::Any => taker.is_none_or(|taker| taker == *to),
                    Spread::ByKey => choices(link, *to).all(|(all, shard)| {
                        shards.get(&(all, event.key)).is_none_or(|known| *known == shard)
                    }),
                };
                let key_of = |to: &usize| shape.nodes.get(*to).and_then(|node| node.key);
                let has_key = |to: &usize| key_of(to).is_none_or(|key| key == event.key);
                let receivers: Vec<_> =
                    link.to.iter().copied().filter(has_key).filter(fits).collect();
                let is_certain = link.spread == Spread::Every || receivers.len() == 1;
                event.ways.extend(receivers.into_iter().map(|to| Way { to, link, is_certain }));
            }
        }
    }

    /// The calls before `at`. For an entity, only those since it was last made.
    pub fn life(&self, node: usize, at: usize) -> &[Call] {
        let calls = &self.calls[node];
        let calls = &calls[..calls.partition_point(|call| call.at < at)];
        let (mut first, mut has_ended) = (0, false);
        for (index, call) in calls.iter().enumerate().filter(|_| self.world.shape.is_entity(node)) {
            if call.job == Job::Start && mem::take(&mut has_ended) {
                first = index;
            }
            has_ended |= call.job == Job::Stop || call.remedy == Some(Remedy::End);
        }
        &calls[first..]
    }

    /// What supervision makes of a failure of the latest call.
    fn remedy(&self, node: usize) -> Remedy {
        let calls = self.life(node, self.log.len());
        let failures = calls.iter().filter(|call| call.remedy.is_some()).count();
        let since_mail = calls.iter().rev().take_while(|call| !matches!(call.job, Job::Mail(_)));
        let restarts = since_mail.filter(|call| call.job == Job::Start).count();
        match (self.world.plan.conducts[node].policy, calls[calls.len() - 1].job) {
            (Policy::Stop, _) | (_, Job::Stop) | (Policy::Resume, Job::Start) => Remedy::End,
            (Policy::Resume, _) => Remedy::Resume,
            (Policy::Restart { limit: Some(limit), .. }, _) if failures >= limit => Remedy::End,
            _ if restarts >= IDLE_RESTARTS => Remedy::RestartOrEnd,
            _ => Remedy::Restart,
        }
    }

    pub const fn subscription(&self) -> usize {
        self.calls.len()
    }

    pub fn name(&self, receiver: usize) -> String {
        let node = self.world.shape.nodes.get(receiver);
        node.map_or("the subscription".into(), |node| format!("`{}` ({receiver})", node.name))
    }

    pub fn is_overdue(&self) -> bool {
        self.ending == Some(Ending::Overdue)
    }

    pub fn has_failed(&self, node: usize) -> bool {
        let remedy = self.calls[node].last().and_then(|call| call.remedy);
        matches!(remedy, Some(Remedy::End | Remedy::RestartOrEnd))
    }

    /// Whether it may have ended with mail left.
    pub fn ended_early(&self, node: usize) -> bool {
        self.has_failed(node) || self.is_overdue() || self.counts.is_none()
    }

    pub fn stop_hook(&self, node: usize) -> Option<&Call> {
        self.calls[node].iter().find(|call| call.job == Job::Stop)
    }

    /// Whether feedback was sent too late for `node`, because its stop hook had begun.
    pub fn missed_stop(&self, id: Id, node: usize) -> bool {
        self.events[&id].is_feedback(node) && self.stop_hook(node).is_some_and(|stop| stop.at < id)
    }

    pub fn position(&self, is_it: impl Fn(&Entry) -> bool) -> usize {
        self.log.iter().position(is_it).unwrap_or(self.log.len())
    }
}
