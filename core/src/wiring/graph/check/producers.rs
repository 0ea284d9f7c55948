//! Checks that each handler and output has something that produces its event.

use super::consumers;
use super::report::Report;
use super::sockets::{self, packet_of};
use crate::event::spec::EventSpec;
use crate::wiring::graph::{Graph, Mention, ROOT, Role};

/// Checks the handler or output at the mention `at`.
pub(super) const fn check_received(graph: &Graph, at: usize, report: &mut Report<'_>) {
    let received = &graph.mentions[at];
    let is_excused = match received.role {
        Role::Handler(_, handler) => handler.optional || handler.own,
        Role::Output(output) => graph.declaration.outputs[output].optional,
        Role::Input(_) | Role::Sender(_) => true,
    };
    if is_excused {
        return;
    }
    let (event, mut optional, mut unlinked) = (received.event, None, None);
    let mut mentions = graph.mentions_of(event.name.id);
    while let Some((_, sent)) = mentions.next() {
        match graph.link(sent, received) {
            Some(link) if let Some(field) = graph.option_at(&link, link.from) => {
                optional = Some(field);
            }
            Some(_) => return,
            // That is one mistake, and is reported where the event is sent.
            None if is_sent_by_another(sent, received) && consumers::is_lost(graph, sent) => return,
            None if unlinked.is_none() && is_sent_by_another(sent, received) => {
                unlinked = Some(sent);
            }
            None => {}
        }
    }
    if optional.is_none() && unlinked.is_none() && is_payload_of_unhandled(graph, event) {
        return;
    }

    match received.role {
        Role::Handler(field, handler) => report.problem("").field(field).say(if handler.observe {
            " observes "
        } else {
            " handles "
        }),
        _ => report.problem("").code(graph.declaration.name).say(" has the output "),
    };
    report.event(event).say(", which nothing produces");
    if let Some(field) = optional {
        report.say(" when ").field(field).say(" is left out").help("if that is as it should be, ");
        excuse(received, report);
    } else if let Some(sent) = unlinked {
        let top = if let Role::Handler(field, _) = received.role { graph.top(field) } else { ROOT };
        report.say(" for it");
        match sent.role {
            Role::Sender(field) if !graph.ascends(event.name.id, field) => {
                report.help("").field(field).say(" sends it, but it does not leave ");
                report.code(graph.fields[graph.top(field)].spec.type_name());
                report.say("; only `outputs(..)` do");
            }
            _ => {
                report.help("add ").entry(sent, top).say(" to its `#[receives_from(..)]`, or ");
                excuse(received, report);
            }
        }
    } else if let Role::Handler(..) = received.role {
        if sockets::advise(graph, event, report) {
            return;
        }
        report.help("add ").within("inputs(", event, ")").say(" to the wiring or ");
        report.within(if event.request { "asks(" } else { "emits(" }, event, ")");
        report.say(" to a reactor, or ");
        excuse(received, report);
    } else {
        report.help("add ").within("emits(", event, ")");
        report.say(" to a reactor, or remove it from `outputs(..)`");
    }
}

const fn is_sent_by_another(sent: &Mention, received: &Mention) -> bool {
    match (sent.role, received.role) {
        (Role::Sender(from), Role::Handler(to, _)) => from != to,
        _ => sent.sender().is_some(),
    }
}

const fn excuse(received: &Mention, report: &mut Report<'_>) {
    match received.role {
        Role::Handler(_, handler) => {
            report.say("mark ").code(handler.name).say(" `#[on(optional)]`")
        }
        _ => report.say("list it as ").within("#[optional] ", received.event, ""),
    };
}

/// Whether a variant of the enum `whole` holds `event`, as far as their spelling tells.
const fn holds(whole: &EventSpec, event: &EventSpec) -> bool {
    let mut payloads = whole.payloads;
    let name = match (packet_of(whole), packet_of(event)) {
        (Some(_), Some(packet)) => packet,
        _ => event.name,
    };
    while let [payload, rest @ ..] = payloads {
        if same(payload, name.base()) {
            return true;
        }
        payloads = rest;
    }
    false
}

pub(super) const fn same(one: &str, other: &str) -> bool {
    let (mut one, mut other) = (one.as_bytes(), other.as_bytes());
    while let ([first, rest @ ..], [second, others @ ..]) = (one, other)
        && *first == *second
    {
        (one, other) = (rest, others);
    }
    one.is_empty() && other.is_empty()
}

/// A field that handles a payload of the enum `whole`, and that payload.
pub(super) const fn handled_payload(
    graph: &Graph,
    whole: &EventSpec,
) -> Option<(usize, &'static EventSpec)> {
    let mut mentions = graph.mentions;
    while let [mention, rest @ ..] = mentions {
        if let Role::Handler(field, _) = mention.role
            && holds(whole, mention.event)
        {
            return Some((field, mention.event));
        }
        mentions = rest;
    }
    None
}

/// Whether the mistake is an enum without `split`, which is reported where that is sent.
const fn is_payload_of_unhandled(graph: &Graph, event: &EventSpec) -> bool {
    let mut mentions = graph.mentions;
    while let [sent, rest @ ..] = mentions {
        if let Some(from) = sent.sender()
            && holds(sent.event, event)
            && graph.ascends(sent.event.name.id, from)
            && graph.links(sent).next().is_none()
            && graph.handler_in(sent.event.name.id, ROOT, graph.fields.len()).is_none()
        {
            return true;
        }
        mentions = rest;
    }
    false
}
