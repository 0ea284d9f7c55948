//! The compile-time checks. Each mistake is reported at one place only.
//!
//! A nested wiring has had checks of its own, so only what involves the outermost is reported.

mod consumers;
mod deadlock;
mod keys;
mod producers;
mod report;
mod sockets;

pub use self::keys::{Keys, keys_differ};
use self::report::{LONGEST, Report};
use super::declaration::listed;
use super::{Content, Graph, MailboxSpec, ROOT, Role};
use crate::reactor::spec::{HandlerSpec, ReactorSpec};
use crate::support::text::Text;

/// A part of a `#[wiring]` that an error can point at.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    /// The struct's name.
    Wiring,
    /// An entry of `inputs(..)`.
    Input(usize),
    /// A field.
    Field(usize),
    /// An entry of `outputs(..)`.
    Output(usize),
    /// An entry of `feedback(..)`.
    Feedback(usize),
}

/// The mistakes to report at `place`, or an empty text. `FIELDS` is as for `Index`.
#[must_use]
pub const fn check<const FIELDS: usize>(graph: &Graph, place: Place) -> Text<LONGEST> {
    let mut report = Report::new(graph);
    match place {
        _ if graph.broken => {}
        Place::Wiring => {
            check_mailbox(graph.declaration.mailbox, MailboxSpec::DEFAULT, &mut report);
        }
        Place::Input(input) => {
            let mut at = first_of_input(graph, input);
            while at < graph.fields[ROOT].mentions.1
                && matches!(graph.mentions[at].role, Role::Input(entry) if entry == input)
            {
                consumers::check_sent(graph, at, &mut report);
                at += 1;
            }
        }
        Place::Field(index) => check_field::<FIELDS>(graph, graph.outermost[index], &mut report),
        Place::Output(output) => check_output(graph, output, &mut report),
        Place::Feedback(entry) => check_feedback(graph, entry, &mut report),
    }
    report.text
}

/// The first mention of an input. Searching by halves keeps a long list of inputs cheap.
const fn first_of_input(graph: &Graph, input: usize) -> usize {
    let (mut low, mut high) = graph.fields[ROOT].mentions;
    while low < high {
        let middle = low.midpoint(high);
        match graph.mentions[middle].role {
            Role::Input(entry) if entry < input => low = middle + 1,
            _ => high = middle,
        }
    }
    low
}

/// A zero that is only inherited is reported where it was written.
const fn check_mailbox(own: MailboxSpec, inherited: MailboxSpec, report: &mut Report<'_>) {
    if own.capacity == 0 && inherited.capacity != 0 {
        report.problem("a `capacity` of 0 leaves no room for any event").help("use 1 or more");
    }
    if own.feedback_limit == 0 && inherited.feedback_limit != 0 {
        report.problem("a `feedback_limit` of 0 refuses all feedback").help("use 1 or more");
    }
}

const fn check_field<const FIELDS: usize>(graph: &Graph, field: usize, report: &mut Report<'_>) {
    check_options(graph, field, report);
    deadlock::check::<FIELDS>(graph, field, report);
    let last = graph.fields[field].end - 1;
    let (mut at, end) = (graph.fields[field].mentions.0, graph.fields[last].mentions.1);
    while at < end {
        match graph.mentions[at].role {
            Role::Handler(owner, handler) => {
                let is_sound = owner != field || check_handler(graph, at, field, report);
                if is_sound && graph.descends(handler.event.name.id, ROOT, None, owner) {
                    producers::check_received(graph, at, report);
                    consumers::check_received(graph, at, report);
                }
            }
            _ => consumers::check_sent(graph, at, report),
        }
        at += 1;
    }
}

const fn check_options(graph: &Graph, field: usize, report: &mut Report<'_>) {
    let spec = &graph.fields[field].spec;
    match spec.content {
        Content::Wiring(_) if spec.has_reactor_options => {
            report
                .problem("")
                .field(field)
                .say(" is a wiring, and has no mailbox or policy of its own");
            report.help("put `#[mailbox(..)]` and `#[supervise(..)]` on the fields of ");
            report.code(spec.type_name());
        }
        Content::Tap if spec.has_reactor_options || spec.sources.0.is_some() => {
            report.problem("").field(field).say(" is a tap, which is called for every event");
            report.help("remove the attribute; a tap can tell events apart by their sender");
        }
        Content::Entities(reactor) if !can_be_created(reactor) => {
            report.problem("nothing can make an entity of ").field(field);
            report.help("mark the handler of the event that begins one `#[on(create)]`");
        }
        _ => check_mailbox(spec.mailbox, graph.declaration.mailbox, report),
    }
}

const fn can_be_created(reactor: &ReactorSpec) -> bool {
    let mut handlers = reactor.handlers;
    while let [handler, rest @ ..] = handlers
        && !handler.create
    {
        handlers = rest;
    }
    !handlers.is_empty()
}

/// What is wrong with a handler wherever it stands. Returns whether there is nothing.
const fn check_handler(graph: &Graph, at: usize, field: usize, report: &mut Report<'_>) -> bool {
    let Role::Handler(_, handler) = graph.mentions[at].role else { return true };
    let event = &handler.event;
    match earlier_twin(graph, at, field) {
        Some(twin) => {
            report.problem("").field(field).say(" has two handlers for ").event(event);
            report.say(", ").code(twin.name).say(" and ").code(handler.name);
            report.help("keep one, and call the other from it");
        }
        _ if event.parts.is_some() => {
            report.problem("").field(field).say(" handles ").event(event);
            report.say(", but a split enum is never delivered whole");
            report.help("handle the payload of each variant, or remove `#[event(split)]`");
        }
        _ => return true,
    }
    false
}

/// An earlier handler in `field` of the event at the mention `at`. In another part, it may have the same name.
const fn earlier_twin(graph: &Graph, at: usize, field: usize) -> Option<&'static HandlerSpec> {
    let mut mentions = graph.mentions_of(graph.mentions[at].event.name.id);
    while let Some((earlier, mention)) = mentions.next()
        && earlier < at
    {
        match mention.role {
            Role::Handler(owner, twin) if owner == field => return Some(twin),
            _ => {}
        }
    }
    None
}

const fn check_output(graph: &Graph, output: usize, report: &mut Report<'_>) {
    let event = &graph.declaration.outputs[output].event;
    if event.request {
        report.problem("the request ").event(event).say(" cannot be an output, as a subscriber");
        report.say(" has no way to reply").help("remove it from `outputs(..)`, and handle it");
    } else if event.parts.is_some() {
        report.problem("").event(event).say(" is an output, but a split enum is never delivered");
        report.say(" whole").help("list the payloads of its variants, or remove `#[event(split)]`");
    } else {
        let mut mentions = graph.mentions_of(event.name.id);
        while let Some((at, mention)) = mentions.next() {
            if matches!(mention.role, Role::Output(entry) if entry == output) {
                producers::check_received(graph, at, report);
                consumers::check_received(graph, at, report);
            }
        }
    }
}

const fn check_feedback(graph: &Graph, entry: usize, report: &mut Report<'_>) {
    let event = &graph.declaration.feedback[entry];
    if event.request {
        report.problem("the request ").event(event).say(" cannot be feedback, as its asker always");
        report.say(" waits").help("send an event without a reply, and answer with another event");
        return;
    }
    let (mut mentions, mut inner) = (graph.mentions, None);
    while let [mention, rest @ ..] = mentions {
        if let Role::Sender(field) = mention.role
            && listed(std::slice::from_ref(event), mention.event.name.id).is_some()
        {
            if graph.ascends(mention.event.name.id, field) {
                return;
            }
            inner = Some(graph.top(field));
        }
        mentions = rest;
    }
    report.problem("").event(event).say(" is listed as feedback, but ");
    match inner {
        Some(inner) => report.say("it does not leave ").field(inner),
        None => report.say("no reactor emits it"),
    };
    report.help("remove it from `feedback(..)`");
}
