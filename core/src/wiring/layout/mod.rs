//! The shape of a running wiring: its nodes, the routes between them, and the order among them.
//!
//! A field has a copy for each shard, in each copy of the wiring around it. The copies of a reactor's field
//! are nodes. They are numbered field by field, so all that lies within one copy of a wiring is one range
//! for each field.

mod census;
mod order;
mod routes;

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use self::census::Column;
pub use self::census::{Census, Policy, Sizes};
pub(crate) use self::routes::Destination;
use self::routes::Row;
use super::fields::{Fields, Remains, Stock};
use super::graph::{FieldSpec, Graph, Link, ROOT};
use super::parts::enrol_wiring;
use super::{Tap, Wiring};
use crate::reactor::failure::Stage;
use crate::reactor::mailbox::Bounds;
use crate::reactor::{Cause, Failure};

/// Named by the traits of fields, and so nominally public.
pub struct Layout {
    graph: &'static Graph,
    fields: Box<[Copies]>,
    nodes: Box<[NodeLayout]>,
    /// The bounds of a subscription.
    pub(crate) output_bounds: Bounds,
    /// The nodes of each field, in the order in which the fields stop.
    pub(crate) stop_order: Box<[Range<usize>]>,
    /// Every node, upstream first.
    pub(crate) flow_order: Box<[usize]>,
    /// The routes of each event, at the index of its first mention.
    rows: Box<[Row]>,
    /// The fields that hold a tap.
    tap_fields: Box<[usize]>,
    /// The most that any field has, as in `Single`.
    pub(crate) earlier_runs: u64,
}

/// The copies of one field.
#[derive(Default)]
struct Copies {
    /// Those in each copy of the wiring around it.
    runs: Vec<Range<usize>>,
    /// For each: the copy of the wiring around it, and its name, such as `auth.checks[1]`.
    all: Vec<(usize, String)>,
    /// Their numbers as nodes. It is empty unless the field is a reactor's.
    nodes: Range<usize>,
    /// How far a key's hash is turned to choose among them. Shards within shards must not depend on the same
    /// bits, or most would get nothing.
    rotation: u32,
    /// Their values, if they are taps or `#[config]`.
    kept: Vec<Box<dyn Any + Send + Sync>>,
}

struct NodeLayout {
    field: usize,
    bounds: Bounds,
}

/// A copy of a `together` wiring, whose reactors share a task when it is spawned.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct SharedTask {
    field: usize,
    copy: usize,
}

impl Layout {
    /// Takes `wiring` apart.
    pub(crate) fn new<W: Wiring>(wiring: W) -> Result<(Arc<Self>, Stock), Failure> {
        let mut census = Census(W::GRAPH.fields.iter().map(|_| Column::default()).collect());
        enrol_wiring(wiring, ROOT, &mut census);
        let layout = Arc::new(Self::from_census(W::GRAPH, &mut census.0)?);
        let states = census.0.into_iter().flat_map(|column| column.states);
        Ok((layout.clone(), Stock::new(layout, states.map(Some).collect())))
    }

    fn from_census(graph: &'static Graph, columns: &mut [Column]) -> Result<Self, Failure> {
        let root = Copies { all: vec![(0, String::new())], ..Copies::default() };
        let (mut fields, mut nodes) = (vec![root], Vec::new());
        for (id, field) in graph.fields.iter().enumerate().skip(1) {
            let mut copies = Copies::new(&field.spec, &fields[field.parent], &columns[id].counts)?;
            if let Some(mistake) = columns[id].mistake.take() {
                return Err(Failure::new(
                    &copies.all[0].1,
                    Stage::Start,
                    Cause::Error(mistake.into()),
                ));
            }
            let first = nodes.len();
            for (parent, name) in copies.all.iter().filter(|_| field.spec.reactor().is_some()) {
                let sizes = columns[field.parent].sizes[*parent].get(field.index);
                nodes.push(NodeLayout { field: id, bounds: bounds(&field.spec, sizes, name)? });
            }
            (copies.nodes, copies.kept) =
                (first..nodes.len(), std::mem::take(&mut columns[id].kept));
            fields.push(copies);
        }
        for (id, field) in graph.fields.iter().enumerate().skip(1).rev() {
            let above = fields[id].rotation + if field.spec.sharded { 16 } else { 0 };
            fields[field.parent].rotation = fields[field.parent].rotation.max(above);
        }

        let own = &graph.fields[ROOT].spec;
        let output_bounds = bounds(own, columns[ROOT].sizes[0].last(), own.name)?;
        let mut order = order::upstream_first(graph);
        let flow_order = order.iter().flat_map(|&field| fields[field].nodes.clone()).collect();
        // A reactor without a stop hook has no reason to miss what the hooks of others send, and nor
        // have sockets.
        order.sort_by_key(|&field| {
            let spec = &graph.fields[field].spec;
            (spec.has_sockets(), spec.reactor().is_none_or(|spec| !spec.has_stop))
        });
        let stop_order = order.iter().map(|&field| fields[field].nodes.clone()).collect();
        let has_tap =
            |&field: &usize| fields[field].kept.first().is_some_and(|kept| kept.is::<Tap>());
        let tap_fields = (0..fields.len()).filter(has_tap).collect();
        let (fields, nodes, rows) = (fields.into(), nodes.into(), Box::default());
        let earlier_runs = columns.iter().map(|column| column.earlier_runs).max().unwrap_or(0);
        let mut layout = Self {
            graph,
            fields,
            nodes,
            output_bounds,
            stop_order,
            flow_order,
            rows,
            tap_fields,
            earlier_runs,
        };
        layout.rows = layout.find_routes();
        Ok(layout)
    }

    /// How many nodes there are.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn spec(&self, node: usize) -> &'static FieldSpec {
        &self.graph.fields[self.nodes[node].field].spec
    }

    pub(crate) fn bounds(&self, node: usize) -> Bounds {
        self.nodes[node].bounds
    }

    pub(crate) fn nodes_of(&self, field: usize) -> Range<usize> {
        self.fields[field].nodes.clone()
    }

    /// The copies of `field` in one copy of the wiring around it.
    pub(crate) fn run(&self, field: usize, parent: usize) -> Range<usize> {
        self.fields[field].runs[parent].clone()
    }

    pub(crate) fn kept<T: 'static>(&self, field: usize, copy: usize) -> Option<&T> {
        self.fields[field].kept[copy].downcast_ref()
    }

    /// The field and the copy that `node` is, and then those of each wiring around it.
    pub(crate) fn ancestry(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        let field = self.nodes[node].field;
        std::iter::successors(
            Some((field, node - self.fields[field].nodes.start)),
            |&(field, copy)| {
                (field != ROOT)
                    .then(|| (self.graph.fields[field].parent, self.fields[field].all[copy].0))
            },
        )
    }

    /// The copy of `wiring` that `node` is in.
    fn copy_around(&self, node: usize, wiring: usize) -> Option<usize> {
        self.ancestry(node).find(|(field, _)| *field == wiring).map(|(_, copy)| copy)
    }

    /// Its index in the innermost `Vec` that it is in, or else 0.
    pub(crate) fn shard(&self, node: usize) -> usize {
        let sharded = self.ancestry(node).find(|(field, _)| self.graph.fields[*field].spec.sharded);
        sharded
            .map_or(0, |(field, copy)| copy - self.run(field, self.fields[field].all[copy].0).start)
    }

    pub(crate) fn name(&self, node: usize) -> &str {
        let copies = &self.fields[self.nodes[node].field];
        &copies.all[node - copies.nodes.start].1
    }

    pub(crate) const fn graph(&self) -> &'static Graph {
        self.graph
    }

    pub(crate) fn shared_task(&self, node: usize) -> Option<SharedTask> {
        let field = self.graph.fields[self.nodes[node].field].task?;
        Some(SharedTask { field, copy: self.copy_around(node, field)? })
    }

    pub(crate) fn task_name(&self, SharedTask { field, copy }: SharedTask) -> &str {
        if field == ROOT { self.graph.declaration.name } else { &self.fields[field].all[copy].1 }
    }

    /// Whether all ways from `node` to one reactor, or to one output, have the same number of hops.
    ///
    /// Following each of its events to the end before the next then gives every receiver the order that
    /// a queue would.
    pub(crate) fn is_graded(&self, node: usize) -> bool {
        order::is_graded(self.graph, self.nodes[node].field)
    }

    /// Rebuilds the user's struct from the state of each node.
    pub(crate) fn restore<W: Wiring>(
        &self,
        mut state: impl FnMut(usize) -> Option<Box<dyn Any>>,
    ) -> Option<W> {
        let remains = &mut Remains { layout: self, state: &mut state };
        W::Fields::restore(ROOT + 1, 0, remains).map(W::from_wiring_fields)
    }
}

impl Copies {
    fn new(spec: &FieldSpec, around: &Self, counts: &[Option<usize>]) -> Result<Self, Failure> {
        let mut copies = Self::default();
        for (parent, (count, (_, path))) in counts.iter().zip(&around.all).enumerate() {
            let name = format!("{path}{}{}", if path.is_empty() { "" } else { "." }, spec.name);
            if *count == Some(0) {
                return Err(Failure::new(&name, Stage::Start, Cause::NoShards));
            }
            let first = copies.all.len();
            let name = |shard| if spec.sharded { format!("{name}[{shard}]") } else { name.clone() };
            copies.all.extend((0..count.unwrap_or(0)).map(|shard| (parent, name(shard))));
            copies.runs.push(first..copies.all.len());
        }
        Ok(copies)
    }
}

fn bounds(spec: &FieldSpec, sizes: Option<&Sizes>, name: &str) -> Result<Bounds, Failure> {
    let (mut mailbox, sizes) = (spec.mailbox, sizes.copied().unwrap_or_default());
    mailbox.capacity = sizes.capacity.unwrap_or(mailbox.capacity);
    mailbox.feedback_limit = sizes.feedback_limit.unwrap_or(mailbox.feedback_limit);
    let mistake = match (mailbox.capacity, mailbox.feedback_limit) {
        (0, _) => "a `capacity` of 0 leaves no room for any event",
        (_, 0) => "a `feedback_limit` of 0 refuses all feedback",
        _ => return Ok(mailbox.bounds()),
    };
    Err(Failure::new(name, Stage::Start, Cause::Error(mistake.into())))
}

fn edges(graph: &Graph, field: usize) -> impl Iterator<Item = Link> {
    let mut edges = graph.edges(field);
    std::iter::from_fn(move || edges.next())
}
