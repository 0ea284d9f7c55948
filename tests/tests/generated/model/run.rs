//! The facts that several rules draw from a log. A `usize` named `at` is a position in the log.

use std::collections::{BTreeMap, HashMap};

use crate::drive::Counts;
use crate::interpret::World;
use crate::log::{Ending, Entry, Id, Job, Outcome, Sender};
use crate::plan::Policy;
use crate::shape::Port;

/// During a shutdown, a failure after this many restarts without mail ends the reactor.
pub const IDLE_RESTARTS: usize = 5;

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

#[derive(Debug)]
pub struct Event {
    pub from: Sender,
    pub port: Port,
    pub key: u8,
    /// A reactor's events are always accepted.
    pub outcome: Outcome,
    /// By when it has certainly been delivered: its call returned, or its sender's next job began.
    pub delivered_at: usize,
    /// Each receiver that took it, and when.
    pub taken: Vec<(usize, usize)>,
}

impl Event {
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
    pub events: BTreeMap<Id, Event>,
    /// The shard that was first seen to handle each key.
    pub shards: HashMap<u8, usize>,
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
            shards: HashMap::new(),
            ending: None,
            closing_at: log.len(),
        };
        let mut undelivered = vec![Vec::new(); run.calls.len()];
        for (at, entry) in log.iter().enumerate() {
            match *entry {
                Entry::Sent { from, port, key } => {
                    let (outcome, delivered_at, taken) = (Outcome::Accepted, log.len(), Vec::new());
                    run.events.insert(at, Event { from, port, key, outcome, delivered_at, taken });
                    if let Sender::Node(node) = from {
                        undelivered[node].push(at);
                    }
                }
                Entry::Returned(id, outcome) => {
                    (run.event(id).outcome, run.event(id).delivered_at) = (outcome, at);
                }
                Entry::Read(id) => run.take(id, run.subscription(), at),
                Entry::Began { node, job, .. } => {
                    undelivered[node].drain(..).for_each(|id| run.event(id).delivered_at = at);
                    run.calls[node].push(Call { job, at, ended_at: None, remedy: None });
                    if let Job::Mail(id) = job {
                        run.take(id, node, at);
                    }
                }
                Entry::Ended { node, failed } => {
                    let remedy = failed.then(|| run.remedy(node));
                    let call = run.calls[node].last_mut().unwrap();
                    (call.ended_at, call.remedy) = (Some(at), remedy);
                    if remedy == Some(Remedy::End) {
                        run.closing_at = run.closing_at.min(at);
                    }
                }
                Entry::StopAsked | Entry::ShutdownCalled => run.closing_at = run.closing_at.min(at),
                Entry::ShutdownEnded(ending) => run.ending = Some(ending),
                _ => {}
            }
        }
        run
    }

    fn event(&mut self, id: Id) -> &mut Event {
        self.events.get_mut(&id).unwrap()
    }

    fn take(&mut self, id: Id, receiver: usize, at: usize) {
        self.event(id).taken.push((receiver, at));
        if self.is_shard(receiver) {
            self.shards.entry(self.events[&id].key).or_insert(receiver);
        }
    }

    /// What supervision makes of a failure of the latest call.
    fn remedy(&self, node: usize) -> Remedy {
        let calls = &self.calls[node];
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
        node.map_or("the subscription".into(), |node| format!("`{}` ({receiver})", node.field))
    }

    fn is_shard(&self, receiver: usize) -> bool {
        self.world.shape.nodes.get(receiver).is_some_and(|node| node.is_shard)
    }

    /// Whom an event is for. If no shard has handled its key, that may be any of them.
    pub fn receivers(&self, event: &Event) -> Vec<usize> {
        if event.port == Port::Out {
            return vec![self.subscription()];
        }
        let shard = self.shards.get(&event.key);
        let fits = |node: &usize| !self.is_shard(*node) || shard.is_none_or(|shard| shard == node);
        self.world.shape.receivers(event.port).filter(fits).collect()
    }

    /// Whether an event that may be for `receiver` was certainly accepted for it.
    pub fn is_owed(&self, event: &Event, receiver: usize) -> bool {
        let is_routed = !self.is_shard(receiver) || self.shards.contains_key(&event.key);
        event.taken_at(receiver).is_some() || (event.outcome == Outcome::Accepted && is_routed)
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
        self.events[&id].port == Port::Back && self.stop_hook(node).is_some_and(|stop| stop.at < id)
    }

    pub fn position(&self, is_it: impl Fn(&Entry) -> bool) -> usize {
        self.log.iter().position(is_it).unwrap_or(self.log.len())
    }
}
