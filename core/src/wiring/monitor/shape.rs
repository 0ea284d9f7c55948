//! What a monitor knows of its wiring's layout. It keeps no value of the user's, as it may outlive them.

use std::collections::HashMap;
use std::ops::Range;

use crate::event::name::Id;
use crate::reactor::spec::ReactorSpec;
use crate::wiring::graph::{Graph, Link, ROOT};
use crate::wiring::layout::Layout;

/// What runs a wiring.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Runner {
    Spawned,
    Inline,
    /// A node of another wiring.
    #[cfg(feature = "journal")]
    Journal,
}

pub(in crate::wiring) struct Shape {
    pub(in crate::wiring) graph: &'static Graph,
    pub(in crate::wiring) runner: Runner,
    /// The nodes of each field.
    pub(in crate::wiring) fields: Box<[Range<usize>]>,
    pub(in crate::wiring) nodes: Box<[NodeShape]>,
}

pub(in crate::wiring) struct NodeShape {
    pub(in crate::wiring) field: usize,
    pub(in crate::wiring) spec: &'static ReactorSpec,
    pub(in crate::wiring) capacity: u64,
    /// The first of the nodes that it shares a task or a caller with.
    pub(super) leader: usize,
    /// Its field and its copy of that, and the same for each wiring around it.
    ancestry: Box<[(usize, usize)]>,
}

impl Shape {
    pub(super) fn new(layout: &Layout, runner: Runner) -> Self {
        let graph = layout.graph();
        let fields: Box<[_]> =
            (0..graph.fields.len()).map(|field| layout.nodes_of(field)).collect();
        let (mut nodes, mut leaders) = (Vec::new(), HashMap::new());
        for (field, copies) in fields.iter().enumerate() {
            let Some(spec) = graph.fields[field].spec.reactor() else { continue };
            for node in copies.clone() {
                let leader = match layout.shared_task(node) {
                    _ if runner != Runner::Spawned => 0,
                    Some(task) => *leaders.entry(task).or_insert(node),
                    None => node,
                };
                nodes.push(NodeShape {
                    field,
                    spec,
                    capacity: layout.bounds(node).capacity as u64,
                    leader,
                    ancestry: layout.ancestry(node).collect(),
                });
            }
        }
        Self { graph, runner, fields, nodes: nodes.into() }
    }

    /// The nodes that `node` may send to; or if a `request` is given, those that may answer it.
    pub(super) fn receivers(&self, node: usize, request: Option<Id>) -> Vec<usize> {
        let is_wanted = |link: &Link| match request {
            Some(request) => link.event.name.id == request && !link.observes(),
            None => true,
        };
        let (mut links, mut receivers) = (self.graph.edges(self.nodes[node].field), Vec::new());
        let mut seen = vec![false; self.fields.len()];
        while let Some(link) = links.next() {
            if link.to != ROOT && is_wanted(&link) && !std::mem::replace(&mut seen[link.to], true) {
                let copy = |node: usize| {
                    self.nodes[node].ancestry.iter().find(|around| around.0 == link.via)
                };
                receivers.extend(
                    self.fields[link.to].clone().filter(|other| copy(*other) == copy(node)),
                );
            }
        }
        receivers
    }
}
