//! The order among the fields of a wiring.

use std::collections::HashMap;

use super::edges;
use crate::wiring::graph::{Graph, ROOT};

/// Whether all ways from `first` to one reactor, or to one output, have the same number of hops.
pub(super) fn is_graded(graph: &Graph, first: usize) -> bool {
    let mut hops = HashMap::from([((first, None), 0)]);
    let mut senders = vec![(first, 0)];
    while let Some((field, depth)) = senders.pop() {
        for edge in edges(graph, field) {
            let output = (edge.to == ROOT).then_some(edge.event.name.id);
            match hops.insert((edge.to, output), depth + 1) {
                Some(known) if known != depth + 1 => return false,
                None if edge.to != ROOT => senders.push((edge.to, depth + 1)),
                _ => {}
            }
        }
    }
    true
}

/// The fields that are reactors, senders before their receivers and otherwise in the order of the struct.
///
/// A cycle is cut at feedback if it has any, and else at a mailbox that does not wait. The checks
/// guarantee one or the other.
pub(super) fn upstream_first(graph: &Graph) -> Vec<usize> {
    let count = graph.fields.len();
    // How firmly each field is behind each other: 0 not at all, 3 by an edge that waits.
    let mut behind = vec![vec![0; count]; count];
    for edge in
        (ROOT + 1..count).flat_map(|from| edges(graph, from)).filter(|edge| edge.to != edge.from)
    {
        let firmness = &mut behind[edge.to][edge.from];
        *firmness = (1 + u8::from(!edge.feedback) + u8::from(edge.waits)).max(*firmness);
    }
    let mut left: Vec<usize> =
        (0..count).filter(|&field| graph.fields[field].spec.reactor().is_some()).collect();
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
