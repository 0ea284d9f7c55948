//! Reports a cycle of waits, with the advice that fits it.

use super::report::Report;
use crate::event::spec::EventSpec;
use crate::wiring::graph::cycle::{self, Cycle, Position};
use crate::wiring::graph::{Graph, Link, Mention, ROOT, Role};

/// Reports a cycle that begins in `top`, a field of the outermost wiring.
pub(super) const fn check<const FIELDS: usize>(graph: &Graph, top: usize, report: &mut Report<'_>) {
    let mut field = top;
    while field < graph.fields[top].end {
        if matches!(graph.fields[field].position, Position::Tangled)
            && let Some(cycle) = find::<FIELDS>(graph, field)
        {
            return describe(graph, top, &cycle, report);
        }
        field += 1;
    }
}

/// One that lies wholly within a nested wiring has been reported there.
const fn find<const FIELDS: usize>(graph: &Graph, first: usize) -> Option<Cycle<FIELDS>> {
    let Some(cycle) = cycle::find::<FIELDS>(graph, first) else { return None };
    let mut at = 0;
    while at < cycle.len {
        if let Some(Link { via: ROOT, .. }) = cycle.edges[at] {
            return Some(cycle);
        }
        at += 1;
    }
    None
}

/// Whether a field of the outermost wiring gets back what it sends.
const fn is_loop(graph: &Graph, link: &Link) -> bool {
    link.via == ROOT && link.waits && graph.top(link.from) == graph.top(link.to)
}

const fn loop_of<const FIELDS: usize>(graph: &Graph, cycle: &Cycle<FIELDS>) -> Option<Link> {
    let mut at = 0;
    while at < cycle.len {
        match cycle.edges[at] {
            Some(link) if is_loop(graph, &link) => return Some(link),
            _ => at += 1,
        }
    }
    None
}

/// The first field of the outermost wiring, from `start` on, that gets `event` back.
const fn first_loop(graph: &Graph, event: &EventSpec, start: usize) -> Option<usize> {
    let mut mentions = graph.mentions_of(event.name.id);
    while let Some((_, sent)) = mentions.next() {
        if matches!(sent.role, Role::Sender(field) if field >= start) {
            let mut links = graph.links(sent);
            while let Some(link) = links.next() {
                if is_loop(graph, &link)
                    && matches!(graph.fields[link.to].position, Position::Tangled)
                {
                    return Some(graph.top(link.from));
                }
            }
        }
    }
    None
}

/// The first sender of `event` that does not just pass it on.
const fn first_source(graph: &Graph, event: &EventSpec) -> Option<&'static Mention> {
    let (id, mut mentions) = (event.name.id, graph.mentions_of(event.name.id));
    while let Some((_, sent)) = mentions.next() {
        let Some(from) = sent.sender() else { continue };
        let top = graph.top(from);
        let passes_on = matches!(first_loop(graph, event, top), Some(looping) if looping == top);
        if from == ROOT || (graph.ascends(id, from) && !passes_on) {
            return Some(sent);
        }
    }
    None
}

/// Whether `event` comes back to a sender in a wiring that has a deadlock. Mending that changes its consumers.
pub(super) const fn loops_back(graph: &Graph, event: &EventSpec) -> bool {
    first_loop(graph, event, ROOT).is_some()
}

/// Whether a field before `top` has a cycle that the same advice mends.
const fn is_reported<const FIELDS: usize>(graph: &Graph, top: usize, event: &EventSpec) -> bool {
    let mut field = ROOT + 1;
    while field < top {
        if let Some(cycle) = find::<FIELDS>(graph, field)
            && matches!(loop_of(graph, &cycle), Some(link) if link.event.name.id == event.name.id)
        {
            return true;
        }
        field += 1;
    }
    false
}

const fn describe<const FIELDS: usize>(
    graph: &Graph,
    top: usize,
    cycle: &Cycle<FIELDS>,
    report: &mut Report<'_>,
) {
    let looping = loop_of(graph, cycle);
    if let Some(Link { event, .. }) = looping {
        if is_reported::<FIELDS>(graph, top, event) {
            return;
        }
        if let Some(second) = first_loop(graph, event, graph.fields[top].end) {
            report
                .problem("")
                .field(top)
                .say(" and ")
                .field(second)
                .say(" both take ")
                .event(event);
            report.say(" and send it on, so each gets its own and the other's, without end");
            report.help("say in `#[receives_from(..)]` where each takes it from, such as ");
            match first_source(graph, event) {
                Some(sent) => report.entry(sent, top),
                None => report.code("inputs"),
            };
            report.say(" for ").code(graph.fields[top].spec.name).say(", and ");
            report
                .code(graph.fields[top].spec.name)
                .say(" for ")
                .code(graph.fields[second].spec.name);
            report.say("; what comes after them lists the last");
            return;
        }
    }

    report.problem("these reactors can deadlock, as each waits for the next:");
    let (mut breakable, mut at) = (None, cycle.len);
    while at > 0 {
        at -= 1;
        let Some(edge) = cycle.edges[at] else { continue };
        let (verb, preposition) =
            if edge.event.request { (" asks ", " of ") } else { (" emits ", " to ") };
        report
            .say("\n  ")
            .field(edge.from)
            .say(verb)
            .event(edge.event)
            .say(preposition)
            .field(edge.to);
        if !edge.event.request && edge.via == ROOT {
            breakable = Some(edge.event);
        }
    }
    if let Some(Link { event, .. }) = looping {
        report.help("if ").code(graph.fields[top].spec.name).say(" only passes ").event(event);
        report.say(" on, name the senders that it takes that from in `#[receives_from(..)]`");
    }
    report.help(if looping.is_some() { "if it must get that back, " } else { "" });
    if let Some(event) = breakable {
        report.say("break the cycle with ").within("feedback(", event, ")");
        report.say(" on the wiring: sending feedback never waits");
    } else {
        report.say("replace one request with an event, and list that in `feedback(..)`");
    }
}
