//! Advice for the events of the `net` module, which are known here only by their names.

use super::producers::same;
use super::report::Report;
use crate::event::name::TypeName;
use crate::event::spec::EventSpec;
use crate::wiring::graph::{Graph, Role};

const fn is_of_net(event: &EventSpec) -> bool {
    same(event.name.module, "eventwire::net")
        || same(event.name.module, "eventwire_core::net::lifecycle")
}

const fn is_named(event: &EventSpec, base: &str) -> bool {
    is_of_net(event) && same(event.name.base(), base)
}

/// The `P` of a `Received<P>`.
pub(super) const fn packet_of(event: &EventSpec) -> Option<&'static TypeName> {
    if is_named(event, "Received") { event.name.first_argument() } else { None }
}

/// The `P` of a `Transmit<P>`.
pub(super) const fn packet_sent_by(event: &EventSpec) -> Option<&'static TypeName> {
    if is_named(event, "Transmit") { event.name.first_argument() } else { None }
}

/// If sockets write `packet`, says how to send it. Returns whether they do.
pub(super) const fn advise_wrapping(
    graph: &Graph,
    packet: &EventSpec,
    report: &mut Report<'_>,
) -> bool {
    let mut mentions = graph.mentions;
    while let [mention, rest @ ..] = mentions {
        if let Role::Handler(field, _) = mention.role
            && graph.fields[field].spec.has_sockets()
            && matches!(packet_sent_by(mention.event), Some(sent) if sent.id == packet.name.id)
        {
            report.help("to send it through ").field(field).say(", emit ").event(mention.event);
            report.say(" instead, as with `Transmit::to(recipient, packet)`");
            return true;
        }
        mentions = rest;
    }
    false
}

/// Names the sockets that have `event` with other type arguments. Returns whether there are any.
pub(super) const fn advise(graph: &Graph, event: &EventSpec, report: &mut Report<'_>) -> bool {
    // A field may emit very many kinds of `Received`, and each that lacks a handler is reported.
    if !is_of_net(event) || is_named(event, "Received") {
        return false;
    }
    let (mut mentions, mut has_found) = (graph.mentions, false);
    while let [mention, rest @ ..] = mentions {
        if let Role::Sender(field) | Role::Handler(field, _) = mention.role
            && graph.fields[field].spec.has_sockets()
            && is_named(mention.event, event.name.base())
            && mention.event.name.id != event.name.id
        {
            if has_found {
                report.say(", and ");
            } else {
                report.help("check its type arguments: ");
            }
            let verb = if mention.sender().is_some() { " emits " } else { " takes " };
            report.field(field).say(verb).event(mention.event);
            has_found = true;
        }
        mentions = rest;
    }
    has_found
}
