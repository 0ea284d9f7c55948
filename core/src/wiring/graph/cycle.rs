//! The search for a cycle of waits among the fields.

use super::{Declaration, END, Graph, Link, ROOT, Table};

/// Where a field stands among the waits.
#[derive(Clone, Copy, Debug)]
pub(super) enum Position {
    /// On a cycle, or downstream of one.
    Tangled,
    /// A sender on its thread may call its handlers.
    Called,
    /// Its mail is always queued.
    Queued,
}

/// How many pairs deep the tree of its fields is, at most.
const fn levels(wiring: &Declaration) -> usize {
    let (mut deepest, mut fields) = (0, wiring.fields);
    while let [field, rest @ ..] = fields {
        let inner = if let Some(inner) = field.wiring() { levels(inner) } else { 0 };
        if inner > deepest {
            deepest = inner;
        }
        fields = rest;
    }
    deepest + wiring.fields.len().next_power_of_two().ilog2() as usize
}

/// How many calls may nest. The compiler refuses to instantiate a function within itself more than
/// 128 times, and routing takes one of those for each level of the tree of fields.
const fn most_nested_calls(wiring: &Declaration) -> usize {
    match levels(wiring) {
        ..=8 => 12,
        levels => 100 / levels,
    }
}

/// Peels off the fields that nothing waits for. What remains is on a cycle or downstream of one.
pub(super) const fn positions<const FIELDS: usize>(table: &Table<'_>) -> [Position; FIELDS] {
    let (mut waited_for, mut field) = ([0_usize; FIELDS], ROOT + 1);
    while field < table.fields.len() {
        let mut edges = table.edges(field);
        while let Some(edge) = edges.next() {
            waited_for[edge.to] += edge.waits as usize;
        }
        field += 1;
    }

    let (mut stack, mut depth) = ([0; FIELDS], 0);
    while field > ROOT + 1 {
        field -= 1;
        if waited_for[field] == 0 {
            stack[depth] = field;
            depth += 1;
        }
    }
    let (mut positions, mut calls_before) = ([Position::Tangled; FIELDS], [0; FIELDS]);
    let most_calls = most_nested_calls(table.declaration);
    while depth > 0 {
        depth -= 1;
        let field = stack[depth];
        let is_called =
            table.fields[field].spec.holds_up_senders() && calls_before[field] <= most_calls;
        positions[field] = if is_called { Position::Called } else { Position::Queued };
        let calls = if is_called { calls_before[field] + 1 } else { 1 };
        let mut edges = table.edges(field);
        while let Some(edge) = edges.next() {
            if edge.waits && calls_before[edge.to] < calls {
                calls_before[edge.to] = calls;
            }
            waited_for[edge.to] -= edge.waits as usize;
            if edge.waits && waited_for[edge.to] == 0 {
                stack[depth] = edge.to;
                depth += 1;
            }
        }
    }
    positions
}

/// The links of a cycle, last first.
pub(super) struct Cycle<const FIELDS: usize> {
    pub(super) edges: [Option<Link>; FIELDS],
    pub(super) len: usize,
}

/// The shortest cycle of waits whose first field in the struct is `first`.
pub(super) const fn find<const FIELDS: usize>(
    graph: &Graph,
    first: usize,
) -> Option<Cycle<FIELDS>> {
    let mut reached_by: [Option<Link>; FIELDS] = [None; FIELDS];
    let mut queue = [END; FIELDS];
    queue[0] = first;
    let (mut head, mut tail) = (0, 1);
    while head < tail && reached_by[first].is_none() {
        let mut edges = graph.edges(queue[head]);
        head += 1;
        while let Some(edge) = edges.next() {
            if edge.waits && edge.to >= first && reached_by[edge.to].is_none() {
                reached_by[edge.to] = Some(edge);
                queue[tail] = edge.to;
                tail += 1;
            }
        }
    }

    let mut cycle = Cycle { edges: [None; FIELDS], len: 0 };
    let mut field = first;
    while let Some(edge) = reached_by[field] {
        cycle.edges[cycle.len] = Some(edge);
        cycle.len += 1;
        field = edge.from;
        if field == first {
            return Some(cycle);
        }
    }
    None
}
