//! The shape of a running wiring: its nodes, numbered in field order, and the order among them.

use std::any::Any;
use std::ops::Range;

use super::Wiring;
use super::fields::Fields;
use super::graph::{Edge, FieldSpec, Graph, Role};
use super::tree::Routed;
use crate::event::Event;
use crate::event::key::shard_of;
use crate::event::name::TypeName;
use crate::reactor::failure::Stage;
use crate::reactor::{Cause, Failure};

#[derive(Clone)]
pub(crate) struct Layout {
    graph: &'static Graph,
    /// The nodes of each field.
    fields: Box<[Range<usize>]>,
    /// The nodes of each field, in the order in which the fields stop.
    pub(crate) stop_order: Box<[Range<usize>]>,
    /// Every node, upstream first.
    pub(crate) flow_order: Box<[usize]>,
    /// For the mention of each input, the fields that handle it, upstream first.
    targets: Box<[Box<[Target]>]>,
    /// For each field, the one node that all its mail comes from, if that waits for room.
    sole_senders: Box<[Option<usize>]>,
}

#[derive(Clone)]
struct Target {
    nodes: Range<usize>,
    every_shard: bool,
}

/// Where one input is going, without its type.
#[derive(Clone, Copy, Default)]
pub(crate) struct Destination {
    mention: usize,
    pub(crate) hash: u64,
    pub(crate) output: Option<usize>,
}

impl Destination {
    #[inline]
    pub(crate) fn of<W: Wiring, E: Event>(routed: &Routed<E>) -> Self {
        let plan = const { W::GRAPH.plan(E::TYPE_NAME.id) };
        // Inputs are mentioned first, so the origin of one is its mention as an input.
        Self { mention: plan.origin.unwrap_or_default(), hash: routed.hash, output: plan.output }
    }
}

impl Layout {
    pub(crate) fn new<W: Wiring>(fields: &W::Fields) -> Result<Self, Failure> {
        let mut shards = Vec::new();
        fields.count_shards(&mut shards);
        Self::from_counts(W::GRAPH, &shards)
    }

    fn from_counts(graph: &'static Graph, shards: &[usize]) -> Result<Self, Failure> {
        let specs = graph.declaration.fields;
        if let Some(empty) = shards.iter().position(|&count| count == 0) {
            return Err(Failure::new(specs[empty].name, Stage::Start, Cause::NoShards));
        }
        let mut end = 0;
        let next_range = |count: &usize| {
            end += count;
            end - count..end
        };
        let fields: Box<[_]> = shards.iter().map(next_range).collect();

        let mut order = upstream_first(graph);
        let inputs =
            graph.mentions.iter().take_while(|mention| matches!(mention.role, Role::Input(_)));
        let targets = inputs.map(|input| {
            let target = |&field: &usize| {
                let handler = graph.handler_in(input.event.name.id, field, field + 1)?;
                Some(Target { nodes: fields[field].clone(), every_shard: handler.every_shard })
            };
            order.iter().filter_map(target).collect()
        });
        let targets: Box<[Box<[Target]>]> = targets.collect();
        let sole_senders = sole_senders(graph, &fields, &targets);
        let flow_order = order.iter().flat_map(|&field| fields[field].clone()).collect();

        // A reactor without a stop hook has no reason to miss what the hooks of others send.
        order.sort_by_key(|&field| !specs[field].reactor.has_stop);
        let stop_order = order.iter().map(|&field| fields[field].clone()).collect();
        Ok(Self { graph, fields, stop_order, flow_order, targets, sole_senders })
    }

    /// How many nodes there are.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.flow_order.len()
    }

    /// The event of an input.
    pub(crate) fn event(&self, destination: Destination) -> &'static TypeName {
        self.graph.mentions[destination.mention].event.name
    }

    /// The field that `node` belongs to, and its index among that field's shards.
    pub(crate) fn locate(&self, node: usize) -> (&'static FieldSpec, usize) {
        let field = self.field_of(node);
        (&self.graph.declaration.fields[field], node - self.fields[field].start)
    }

    fn field_of(&self, node: usize) -> usize {
        self.fields.partition_point(|nodes| nodes.end <= node)
    }

    /// The name of each node, such as `ledger` or `books[1]`.
    pub(crate) fn names(&self) -> impl Iterator<Item = String> {
        self.fields.iter().cloned().flatten().map(|node| match self.locate(node) {
            (field, shard) if field.sharded => format!("{}[{shard}]", field.name),
            (field, _) => field.name.to_owned(),
        })
    }

    /// The nodes that receive an input.
    pub(crate) fn nodes(&self, destination: Destination) -> impl Iterator<Item = usize> + Send {
        self.targets[destination.mention].iter().flat_map(move |Target { nodes, every_shard }| {
            let chosen = nodes.start + shard_of(destination.hash, nodes.len());
            if *every_shard { nodes.clone() } else { chosen..chosen + 1 }
        })
    }

    /// The nodes that get all their mail from `node`. A lane to one of those keeps the same order and the
    /// same bound as its mailbox would.
    pub(crate) fn fed_only_by(&self, node: usize) -> impl Iterator<Item = usize> {
        let fields = self.fields.iter().zip(&self.sole_senders);
        fields
            .filter(move |(_, sender)| **sender == Some(node))
            .flat_map(|(nodes, _)| nodes.clone())
    }

    /// Whether all ways from `node` to one reactor, or to one output, have the same number of hops.
    ///
    /// Following each of its events to the end before the next then gives every receiver the order that
    /// a queue would.
    pub(crate) fn is_graded(&self, node: usize) -> bool {
        let (graph, first) = (self.graph, self.field_of(node));
        let mut hops = vec![None; self.fields.len() + graph.declaration.outputs.len()];
        hops[first] = Some(0);
        let mut senders = vec![(first, 0)];
        while let Some((field, depth)) = senders.pop() {
            let mut edges = graph.edges(field);
            let handlers = std::iter::from_fn(|| edges.next()).map(|edge| edge.to);
            let outputs = graph.outputs_of(field).map(|output| self.fields.len() + output);
            for receiver in handlers.chain(outputs) {
                match hops[receiver].replace(depth + 1) {
                    Some(known) if known != depth + 1 => return false,
                    None if receiver < self.fields.len() => senders.push((receiver, depth + 1)),
                    _ => {}
                }
            }
        }
        true
    }

    /// Rebuilds the user's struct from the state of each node.
    pub(crate) fn restore<W: Wiring>(
        &self,
        mut state: impl FnMut(usize) -> Option<Box<dyn Any>>,
    ) -> Option<W> {
        let states = self.fields.iter().map(|nodes| nodes.clone().map(&mut state).collect());
        let mut states: Vec<_> = states.collect::<Option<_>>()?;
        W::Fields::restore(&mut states).map(W::from_wiring_fields)
    }
}

fn edges(graph: &Graph) -> impl Iterator<Item = Edge> {
    (0..graph.declaration.fields.len()).flat_map(|from| {
        let mut edges = graph.edges(from);
        std::iter::from_fn(move || edges.next())
    })
}

fn sole_senders(
    graph: &Graph,
    fields: &[Range<usize>],
    targets: &[Box<[Target]>],
) -> Box<[Option<usize>]> {
    let (mut senders, mut is_shared) = (vec![None; fields.len()], vec![false; fields.len()]);
    for edge in edges(graph) {
        let from = &fields[edge.from];
        is_shared[edge.to] |= edge.feedback
            || !graph.declaration.fields[edge.to].mailbox.overflow.waits()
            || from.len() > 1
            || *senders[edge.to].get_or_insert(from.start) != from.start;
    }
    for target in targets.iter().flatten() {
        is_shared[fields.partition_point(|nodes| nodes.start < target.nodes.start)] = true;
    }
    senders
        .into_iter()
        .zip(is_shared)
        .map(|(sender, is_shared)| sender.filter(|_| !is_shared))
        .collect()
}

/// The fields, senders before their receivers and otherwise in the order of the struct.
///
/// A cycle is cut at feedback if it has any, and else at a mailbox that does not wait. The checks
/// guarantee one or the other.
fn upstream_first(graph: &Graph) -> Vec<usize> {
    let count = graph.declaration.fields.len();
    // How firmly each field is behind each other: 0 not at all, 3 by an edge that waits.
    let mut behind = vec![vec![0; count]; count];
    for edge in edges(graph).filter(|edge| edge.to != edge.from) {
        let firmness = &mut behind[edge.to][edge.from];
        *firmness = (1 + u8::from(!edge.feedback) + u8::from(edge.waits)).max(*firmness);
    }
    let mut left: Vec<usize> = (0..count).collect();
    let mut order = Vec::with_capacity(count);
    while let Some(place) = next_upstream(&behind, &left) {
        order.push(left.remove(place));
    }
    order
}

/// The place in `left` of the field to put next.
fn next_upstream(behind: &[Vec<u8>], left: &[usize]) -> Option<usize> {
    let firmest = |field: usize| left.iter().map(|&other| behind[field][other]).max();
    left.iter().position(|&field| firmest(field) == Some(0)).or_else(|| {
        // All are behind another. Only a field in a cycle that nothing else feeds may go first.
        let above: Vec<_> = left.iter().map(|&field| count_upstream(behind, left, field)).collect();
        let key =
            |&place: &usize| (firmest(left[place]) == Some(3), above[place], firmest(left[place]));
        (0..left.len()).min_by_key(key)
    })
}

/// How many of `left` can reach `field`, itself included.
fn count_upstream(behind: &[Vec<u8>], left: &[usize], field: usize) -> usize {
    let mut seen = vec![false; behind.len()];
    seen[field] = true;
    let (mut stack, mut count) = (vec![field], 0);
    while let Some(next) = stack.pop() {
        count += 1;
        for &other in left {
            if behind[next][other] > 0 && !std::mem::replace(&mut seen[other], true) {
                stack.push(other);
            }
        }
    }
    count
}
