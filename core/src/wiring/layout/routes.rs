//! The nodes that each sender's events reach.

use std::any::Any;
use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::{Layout, edges};
use crate::event::key::shard_of;
use crate::event::name::TypeName;
use crate::event::spec::EventSpec;
use crate::wiring::graph::{Link, Mention, ROOT, Spread};
use crate::wiring::{Monitor, Passage, Tap};

/// Where one event is going, without its type.
#[derive(Clone, Copy, Default)]
pub(crate) struct Destination {
    /// As in the event's `Plan`.
    pub(crate) row: usize,
    pub(crate) hash: u64,
    /// The shards that were the least busy, as the digits of one number.
    pub(crate) picks: u64,
}

/// The routes of one event.
#[derive(Default)]
pub(super) struct Row {
    /// As an input, and then from each node. Senders that route by type alone have none.
    routes: Vec<Route>,
    /// Only for taps.
    name: String,
}

/// Where one sender's events of one type go.
#[derive(Default)]
struct Route {
    /// The node that all of them go to, if they go nowhere else and no tap sees them.
    sole: Option<usize>,
    ways: Option<Box<Ways>>,
}

struct Ways {
    /// In the order of their nodes.
    targets: Box<[Target]>,
    /// Their indices, upstream first.
    flow_order: Box<[usize]>,
    output: Option<usize>,
}

/// One field that a route leads to.
struct Target {
    /// All nodes that it can reach there.
    nodes: Range<usize>,
    spread: Spread,
    /// The copy of the wiring that it sets out in, and the fields from there down to the target.
    copy: usize,
    steps: Box<[usize]>,
    /// The weight of its digit in `Destination::picks`.
    weight: u64,
    /// Where the next search for the least busy begins, so that idle shards take turns.
    next: AtomicUsize,
    observes: bool,
    feedback: bool,
}

/// A node that gets an event.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub(crate) node: usize,
    pub(crate) observes: bool,
    pub(crate) feedback: bool,
}

impl Layout {
    pub(super) fn find_routes(&self) -> Box<[Row]> {
        let graph = self.graph;
        let mut rows: Box<[_]> = graph.mentions.iter().map(|_| Row::default()).collect();
        let mut rank = vec![0; self.len()];
        self.flow_order.iter().enumerate().for_each(|(place, node)| rank[*node] = place);
        let mut plans = vec![None; rows.len()];
        for sent in graph.mentions {
            let (Some(field), id) = (sent.sender(), sent.event.name.id) else { continue };
            let first = graph.mentions_of(id).next().map_or(0, |(first, _)| first);
            let (plan, row) =
                (plans[first].get_or_insert_with(|| graph.plan(id)), &mut rows[first]);
            if graph.has_taps {
                row.name = sent.event.name.to_string();
            }
            let slots = match field {
                ROOT => 0..1,
                _ if plan.is_fixed && (plan.is_fixed_in_task || !graph.has_nested_tasks) => {
                    continue;
                }
                _ => self.nodes_of(field).start + 1..self.nodes_of(field).end + 1,
            };
            row.routes.resize_with(slots.end.max(row.routes.len()), Route::default);
            for slot in slots {
                row.routes[slot] = self.find_route(sent, slot.checked_sub(1), &rank);
            }
        }
        rows
    }

    fn find_route(&self, sent: &Mention, from: Option<usize>, rank: &[usize]) -> Route {
        let (mut links, mut targets, mut output) = (self.graph.links(sent), Vec::new(), None);
        let mut weight = 1_u64;
        while let Some(link) = links.next() {
            if link.to == ROOT {
                output = self.graph.plan(link.event.name.id).output;
            } else if let Some(target) = self.find_target(&link, from) {
                let choices = if target.spread == Spread::Any { target.nodes.len() } else { 1 };
                targets.push(Target { weight, ..target });
                weight = weight.saturating_mul(choices as u64);
            }
        }
        let sole = match &*targets {
            [Target { nodes, .. }] if nodes.len() == 1 && output.is_none() => {
                Some(nodes.start).filter(|node| self.taps(from, Some(*node)).next().is_none())
            }
            _ => None,
        };
        let mut flow_order: Box<[_]> = (0..targets.len()).collect();
        flow_order.sort_by_key(|&target| rank[targets[target].nodes.start]);
        let ways = Ways { targets: targets.into(), flow_order, output };
        Route { sole, ways: Some(Box::new(ways)) }
    }

    /// `None` if the field is left out.
    fn find_target(&self, link: &Link, from: Option<usize>) -> Option<Target> {
        let copy = from.and_then(|node| self.copy_around(node, link.via)).unwrap_or(0);
        let upwards =
            std::iter::successors(Some(link.to), |&field| Some(self.graph.fields[field].parent));
        let mut steps: Box<[_]> = upwards.take_while(|&field| field != link.via).collect();
        steps.reverse();
        let copies = steps.iter().try_fold(copy..copy + 1, |around, &field| {
            let copies = self.run(field, around.start).start..self.run(field, around.end - 1).end;
            (!copies.is_empty()).then_some(copies)
        })?;
        let first = self.fields[link.to].nodes.start;
        Some(Target {
            nodes: first + copies.start..first + copies.end,
            spread: self.graph.spread(link),
            copy,
            steps,
            weight: 1,
            next: AtomicUsize::new(0),
            observes: link.observes(),
            feedback: link.feedback,
        })
    }

    /// The taps of each wiring that holds the sender or the receiver.
    fn taps(&self, from: Option<usize>, to: Option<usize>) -> impl Iterator<Item = &Tap> {
        self.tap_fields.iter().flat_map(move |&field| {
            let wiring = self.graph.fields[field].parent;
            let around = |node: Option<usize>| match node {
                Some(node) => self.copy_around(node, wiring),
                None => (wiring == ROOT).then_some(0),
            };
            let (one, other) = (around(from), around(to));
            let copies = one.into_iter().chain(other.filter(|_| other != one));
            copies
                .flat_map(move |copy| self.run(field, copy))
                .filter_map(move |tap| self.kept(field, tap))
        })
    }

    /// Shows the taps an event on its way to a node or, for `None`, to the subscribers.
    pub(crate) fn show(&self, row: usize, from: Option<usize>, to: Option<usize>, event: &dyn Any) {
        let name = |node| self.name(node);
        let passage = Passage::new(event, &self.rows[row].name, from.map(name), to.map(name));
        self.taps(from, to).for_each(|tap| tap.see(passage));
    }

    #[inline]
    fn route(&self, row: usize, from: Option<usize>) -> &Route {
        &self.rows[row].routes[from.map_or(0, |node| node + 1)]
    }

    #[inline]
    fn ways(&self, row: usize, from: Option<usize>) -> &Ways {
        self.route(row, from).ways.as_ref().expect("a declared sender has a route")
    }

    /// The one node that gets the event, if nothing else does, and there is no tap or choice by load.
    #[inline]
    pub(crate) fn sole(&self, destination: Destination, from: Option<usize>) -> Option<usize> {
        self.route(destination.row, from).sole.or_else(|| self.sole_by_key(destination, from))
    }

    fn sole_by_key(&self, destination: Destination, from: Option<usize>) -> Option<usize> {
        match self.ways(destination.row, from) {
            Ways { targets, output: None, .. } if self.tap_fields.is_empty() => match &**targets {
                [target] if target.spread == Spread::ByKey => self.by_key(target, destination.hash),
                _ => None,
            },
            _ => None,
        }
    }

    /// The one node that gets all events of this type from `node`, if it is routed by number.
    pub(crate) fn sole_from(&self, node: usize, event: &EventSpec) -> Option<usize> {
        let (row, _) = self.graph.mentions_of(event.name.id).next()?;
        self.rows[row].routes.get(node + 1)?.sole
    }

    #[inline]
    fn by_key(&self, target: &Target, hash: u64) -> Option<usize> {
        let (mut copy, mut first) = (target.copy, 0);
        for &field in &target.steps {
            let (copies, run) = (&self.fields[field], self.run(field, copy));
            if run.is_empty() {
                return None;
            }
            copy = run.start + shard_of(hash.rotate_left(copies.rotation), run.len());
            first = copies.nodes.start;
        }
        Some(first + copy)
    }

    /// Chooses the least busy shard for each receiver that takes any.
    pub(crate) fn pick(&self, row: usize, from: Option<usize>, monitor: &Monitor) -> u64 {
        let pick = |Target { nodes, weight, next, .. }: &Target| {
            let (start, mut best) = (next.load(Relaxed), (u64::MAX, 0));
            for shard in (start..nodes.len()).chain(0..start) {
                let load = monitor.load(nodes.start + shard);
                if load < best.0 {
                    best = (load, shard);
                }
                if load == 0 {
                    break;
                }
            }
            next.store((best.1 + 1) % nodes.len(), Relaxed);
            weight.wrapping_mul(best.1 as u64)
        };
        let targets = self.ways(row, from).targets.iter();
        targets.filter(|target| target.spread == Spread::Any).map(pick).fold(0, u64::wrapping_add)
    }

    /// Has every search for the least busy shard begin at the first again.
    #[cfg(feature = "journal")]
    pub(crate) fn reset_picks(&self) {
        let ways =
            self.rows.iter().flat_map(|row| &row.routes).filter_map(|route| route.ways.as_ref());
        ways.flat_map(|ways| &ways.targets).for_each(|target| target.next.store(0, Relaxed));
    }

    fn chosen(&self, target: &Target, destination: Destination) -> Range<usize> {
        let Target { nodes, spread, weight, .. } = target;
        let node = match spread {
            Spread::Only | Spread::Every => return nodes.clone(),
            Spread::ByKey => self.by_key(target, destination.hash),
            Spread::Any => {
                let shard = usize::try_from(destination.picks / weight % nodes.len() as u64);
                shard.ok().map(|shard| nodes.start + shard)
            }
        };
        node.map_or(0..0, |node| node..node + 1)
    }

    /// The nodes that get an event, in the order of their numbers.
    pub(crate) fn stops(
        &self,
        destination: Destination,
        from: Option<usize>,
    ) -> impl Iterator<Item = Stop> + Clone {
        self.ways(destination.row, from).targets.iter().flat_map(move |target| {
            let Target { observes, feedback, .. } = *target;
            self.chosen(target, destination).map(move |node| Stop { node, observes, feedback })
        })
    }

    /// The nodes that get an input, upstream first.
    pub(crate) fn nodes(&self, destination: Destination) -> impl Iterator<Item = usize> + Send {
        let Ways { targets, flow_order, .. } = self.ways(destination.row, None);
        flow_order.iter().flat_map(move |&target| self.chosen(&targets[target], destination))
    }

    /// The index in `outputs(..)` that an event leaves by, if it does.
    pub(crate) fn output(&self, destination: Destination, from: Option<usize>) -> Option<usize> {
        self.ways(destination.row, from).output
    }

    pub(crate) fn event(&self, destination: Destination) -> &'static TypeName {
        self.graph.mentions[destination.row].event.name
    }

    /// For each node, the one node that all its mail comes from, if that waits for room. A lane from there
    /// keeps the same order and the same bound as its mailbox would.
    pub(crate) fn sole_senders(&self) -> Box<[Option<usize>]> {
        let (mut senders, mut is_shared) = (vec![None; self.len()], vec![false; self.len()]);
        for from in std::iter::once(None).chain((0..self.len()).map(Some)) {
            let links = edges(self.graph, from.map_or(ROOT, |node| self.nodes[node].field));
            let links = links.filter(|link| link.to != ROOT);
            for target in links.filter_map(|link| self.find_target(&link, from)) {
                for node in target.nodes {
                    is_shared[node] |= target.feedback
                        || !self.bounds(node).overflow.waits()
                        || from.is_none_or(|from| *senders[node].get_or_insert(from) != from);
                }
            }
        }
        senders
            .into_iter()
            .zip(is_shared)
            .map(|(sender, is_shared)| sender.filter(|_| !is_shared))
            .collect()
    }
}
