//! Checks that what is sent has a consumer, and that it can get to all of them.

use super::report::Report;
use super::{deadlock, producers, sockets};
use crate::wiring::graph::declaration::listed;
use crate::wiring::graph::{Graph, Link, Mention, ROOT, Role, Spread};

/// Checks that the event that is sent at the mention `at` is not lost.
pub(super) const fn check_sent(graph: &Graph, at: usize, report: &mut Report<'_>) {
    let sent = &graph.mentions[at];
    if !is_lost(graph, sent) {
        return;
    }
    let (event, mut mentions) = (sent.event, graph.mentions_of(sent.event.name.id));
    while let Some((earlier, other)) = mentions.next()
        && earlier < at
    {
        if is_lost(graph, other) {
            return;
        }
    }
    report.problem(if event.request { "nothing answers the request " } else { "nothing handles " });
    report.event(event).say(", ").source(sent);
    if !explain(graph, sent, report)
        && !sockets::advise(graph, event, report)
        && !sockets::advise_wrapping(graph, event, report)
    {
        if event.request {
            report.help("give one reactor an `#[on]` handler that takes it and returns its reply");
        } else {
            report.help("give a reactor an `#[on]` handler for it, or add ");
            report.within("outputs(", event, ")").say(" to the wiring");
        }
    }
}

/// Whether it is the outermost wiring's to see to, and can be without a consumer.
pub(super) const fn is_lost(graph: &Graph, sent: &Mention) -> bool {
    let (Some(from), false) = (sent.sender(), sent.event.optional) else { return false };
    let mut links = graph.links(sent);
    while let Some(link) = links.next() {
        if !link.observes() && graph.option_at(&link, link.to).is_none() {
            return false;
        }
    }
    graph.ascends(sent.event.name.id, from)
}

/// Says why what looks like a consumer is none. Returns whether that included the advice.
const fn explain(graph: &Graph, sent: &Mention, report: &mut Report<'_>) -> bool {
    let (event, mut observer) = (sent.event, None);
    let mut mentions = graph.mentions_of(event.name.id);
    while let Some((_, received)) = mentions.next() {
        match (received.role, graph.link(sent, received)) {
            (Role::Handler(field, handler), _) if handler.observe => observer = Some(field),
            (_, Some(link)) if let Some(field) = graph.option_at(&link, link.to) => {
                report.say(", when ").field(field).say(" is left out");
                report
                    .help("handle it also in a field that is always there, or put its sender and ");
                report.say("its handler in a wiring of their own, and make that the `Option`");
                return true;
            }
            _ => {}
        }
    }
    let mut mentions = graph.mentions_of(event.name.id);
    while let Some((_, received)) = mentions.next() {
        match received.role {
            Role::Handler(field, handler)
                if !handler.observe
                    && !is_own(graph, sent, field)
                    && !is_stage(graph, received, field) =>
            {
                let top = graph.top(field);
                if graph.descends(event.name.id, ROOT, None, field) {
                    report
                        .help("add ")
                        .entry(sent, top)
                        .say(" to the `#[receives_from(..)]` of ")
                        .field(top);
                } else {
                    report.help("").field(field).say(" handles it, but is out of reach; add ");
                    report.within("inputs(", event, ")").say(" to ");
                    report.code(graph.fields[top].spec.type_name());
                }
                return true;
            }
            Role::Output(_) => {
                report
                    .help("add ")
                    .entry(sent, ROOT)
                    .say(" to the `#[receives_from(..)]` of the output");
                return true;
            }
            _ => {}
        }
    }
    if let Some(observer) = observer {
        report.say("; ").field(observer).say(" only observes it");
    } else if let Some((field, payload)) = producers::handled_payload(graph, event) {
        report.say(", but ").field(field).say(" handles its payload ").event(payload);
        if let Some(packet) = sockets::packet_of(event) {
            report.help("mark ").code(packet.base()).say(" `#[event(split)]`, and each variant's ");
            report.say("payload comes in a `Received` of its own");
        } else {
            report
                .help("mark ")
                .event(event)
                .say(" `#[event(split)]`, which sends each variant's ");
            report.say("payload as an event of its own");
        }
        return true;
    }
    false
}

/// Whether `field` is on the sender's own side, so that it would be poor advice to join them.
const fn is_own(graph: &Graph, sent: &Mention, field: usize) -> bool {
    matches!(sent.role, Role::Sender(from) if graph.top(from) == graph.top(field))
}

/// Whether the handler in `field` gets its event already, and that field passes it on. Giving it more would
/// send the event round in a circle.
const fn is_stage(graph: &Graph, received: &Mention, field: usize) -> bool {
    let (id, top) = (received.event.name.id, graph.top(field));
    let (mut mentions, mut is_fed, mut passes_on) = (graph.mentions_of(id), false, false);
    while let Some((_, sent)) = mentions.next() {
        is_fed |= graph.link(sent, received).is_some();
        passes_on |= matches!(sent.role, Role::Sender(from) if graph.contains(top, from) && graph.ascends(id, from));
    }
    is_fed && passes_on
}

/// Checks that the handler or output at the mention `at` can get its event, beside the other consumers.
pub(super) const fn check_received(graph: &Graph, at: usize, report: &mut Report<'_>) {
    let received = &graph.mentions[at];
    let (mut mentions, mut has_checked_key) = (graph.mentions_of(received.event.name.id), false);
    while let Some((_, sent)) = mentions.next() {
        let Some(link @ Link { via: ROOT, .. }) = graph.link(sent, received) else { continue };
        if !has_checked_key {
            has_checked_key = true;
            check_key(graph, &link, report);
        }
        if (link.event.request && !link.observes() && !check_reply(graph, sent, &link, report))
            || (!link.event.clone && !check_clone(graph, sent, &link, report))
        {
            return;
        }
    }
}

const fn check_key(graph: &Graph, link: &Link, report: &mut Report<'_>) {
    let (Some(handler), top) = (link.handler, graph.top(link.to)) else { return };
    // `Entities::new` asks for no key of an event in `own(..)`.
    if link.to == top
        && graph.fields[top].spec.is_per_key()
        && handler.own
        && !(handler.every_shard || handler.any_shard || link.event.keyed)
    {
        report.problem("").event(link.event).say(" has no key to choose an entity of ").field(top);
        report.help("an event in `own(..)` needs one to come from outside as well; mark a field ");
        report.say("`#[event(key)]`, or mark ").code(handler.name).say(" `#[on(every_shard)]`");
        return;
    }
    let is_by_key = matches!(graph.spread(link), Spread::ByKey);
    if !(is_by_key && graph.fields[top].spec.sharded) || link.event.keyed {
        return;
    }
    // An inner set of shards has had the same check, and `Entities::new` makes a stricter one.
    if graph.shards_in(top, link.to).is_some() || graph.fields[link.to].spec.is_per_key() {
        return;
    }
    report.problem("").event(link.event).say(" has no key to choose a shard of ").field(top);
    report.help("mark a field of the event `#[event(key)]`; or mark ").code(handler.name);
    report.say(" `#[on(any_shard)]` to give it to the least busy shard, or `#[on(every_shard)]` ");
    report.say(if link.event.request {
        "to gather all replies with `ask_all`"
    } else {
        "to give each a copy"
    });
}

/// The consumers that an event has before the one that is being checked.
struct Earlier {
    /// A whole set of shards counts as two.
    all: usize,
    /// The fields among them that are not observers.
    handlers: usize,
    /// Whether all are in the same nested wiring as that one, which has then checked them together.
    are_its_neighbours: bool,
}

const fn earlier(graph: &Graph, sent: &Mention, link: &Link) -> Earlier {
    let (mut links, top) = (graph.links(sent), graph.top(link.to));
    let mut earlier = Earlier { all: 0, handlers: 0, are_its_neighbours: top != link.to };
    while let Some(other) = links.next() {
        // What stays within a nested wiring comes first, as only the outer link can be reported.
        let is_before =
            other.via != ROOT || (other.to != ROOT && (link.to == ROOT || other.to < link.to));
        if is_before && other.to != link.to {
            earlier.all += 1 + graph.fans_out(&other) as usize;
            earlier.handlers += !other.observes() as usize;
            earlier.are_its_neighbours &= other.via == ROOT && graph.contains(top, other.to);
        }
    }
    earlier
}

/// Returns whether all is well.
const fn check_reply(graph: &Graph, sent: &Mention, link: &Link, report: &mut Report<'_>) -> bool {
    let (event, Some(handler)) = (link.event, link.handler) else { return true };
    let Earlier { handlers: responders, are_its_neighbours, .. } = earlier(graph, sent, link);
    let is_one_of_many =
        graph.fields[link.to].spec.is_per_key() || !matches!(graph.spread(link), Spread::Only);
    if responders == 1 && !are_its_neighbours {
        report.problem("the request ").event(event).say(", ").source(sent);
        report.say(", has more than one responder: ").consumers(sent, false);
        report.help(
            "a request has one reply; keep one handler, mark the others `#[on(observe)]`, or ",
        );
        report.say("give each field its own askers with `#[receives_from(..)]`");
    } else if responders > 0 {
        return false;
    } else if graph.fans_out(link) && !event.gathered && link.from != ROOT {
        report.problem("the request ").event(event).say(", ").source(sent);
        report.say(", has more than one responder: ").consumers(sent, false);
        report.help("to gather their replies, move it from `asks(..)` to ").within(
            "asks_all(",
            event,
            ")",
        );
        report
            .say(" and send it with `cx.ask_all`; for one reply, use a key or `#[on(any_shard)]`");
    } else if event.gathered && is_one_of_many && !graph.fans_out(link) {
        report.problem("").field(link.from).say(" asks ").event(event).say(" of every shard, but ");
        report.field(link.to).say(" takes it in one");
        report.help("mark ").code(handler.name).say(" `#[on(every_shard)]`");
    } else {
        return true;
    }
    false
}

/// The sender makes the copies, so it must know the event to be `Clone`. Returns whether all is well.
const fn check_clone(graph: &Graph, sent: &Mention, link: &Link, report: &mut Report<'_>) -> bool {
    let (event, earlier, top) = (link.event, earlier(graph, sent, link), graph.top(link.to));
    let is_for_all = graph.fans_out(link);
    let is_second = earlier.all == 1 || (earlier.all == 0 && is_for_all);
    if !is_second || (event.request && earlier.handlers > 0 && !link.observes()) {
        return true;
    }
    let as_input = match graph.fields[top].spec.wiring() {
        Some(inner) if top != ROOT => listed(inner.inputs, event.name.id),
        _ => None,
    };
    let is_clone_inside = matches!(as_input, Some(input) if input.clone);
    let is_copied_for_shards = is_for_all && graph.fields[top].spec.sharded;
    if earlier.are_its_neighbours && !is_clone_inside && !is_copied_for_shards {
        return false;
    }
    if deadlock::loops_back(graph, event) {
        return false;
    }
    let (mut mentions, mut is_clone_elsewhere) =
        (graph.mentions_of(event.name.id), is_clone_inside);
    while let Some((_, mention)) = mentions.next() {
        is_clone_elsewhere |= mention.event.clone;
    }
    if is_clone_elsewhere {
        report
            .problem("")
            .event(event)
            .say(", ")
            .source(sent)
            .say(", goes to ")
            .consumers(sent, true);
        report.say(", but its generic sender does not know that it is `Clone`");
        report.help("add a `Clone` bound to the type parameter of the state or the split enum");
    } else {
        report.problem("").event(event).say(" is not `Clone`, but goes to ").consumers(sent, true);
        if let Some(packet) = sockets::packet_of(event) {
            report.help("derive `Clone` for ").code(packet.base());
            report.say(", or give each receiver its own senders with `#[receives_from(..)]`");
        } else if let Some(packet) = sockets::packet_sent_by(event) {
            report.help("derive `Clone` for ").code(packet.base());
        } else {
            report
                .help("derive `Clone` for it, or send ")
                .within("Arc<", event, ">")
                .say(" instead");
        }
    }
    false
}
