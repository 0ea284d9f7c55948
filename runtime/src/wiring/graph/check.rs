//! The compile-time checks. Each mistake is reported at one place only.

use super::report::{LONGEST, Report};
use super::{Graph, MailboxSpec, Mention, Plan, Role, cycle};
use crate::event::spec::EventSpec;
use crate::reactor::spec::HandlerSpec;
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
    if graph.broken {
        return report.text;
    }
    let declaration = graph.declaration;
    let (mut at, end) = match place {
        Place::Wiring => {
            check_mailbox(declaration.mailbox, MailboxSpec::DEFAULT, &mut report);
            (0, 0)
        }
        Place::Input(_) => (0, graph.starts[0]),
        Place::Field(field) => {
            check_mailbox(declaration.fields[field].mailbox, declaration.mailbox, &mut report);
            check_cycle::<FIELDS>(graph, field, &mut report);
            (graph.starts[field], graph.starts[field + 1])
        }
        Place::Output(output) => {
            check_output(graph, &declaration.outputs[output], &mut report);
            (0, 0)
        }
        Place::Feedback(entry) => {
            check_feedback(graph, entry, &mut report);
            (0, 0)
        }
    };
    if let Place::Input(input) = place {
        at = first_of_input(graph, input);
    }
    while at < end {
        match (graph.mentions[at].role, place) {
            (Role::Input(entry), Place::Input(input)) if entry != input => break,
            (Role::Handler(field, handler), _) => {
                check_handler(graph, at, field, handler, &mut report);
            }
            _ => check_sent(graph, at, &mut report),
        }
        at += 1;
    }
    report.text
}

/// The first mention of an input. Searching by halves keeps a long list of inputs cheap.
const fn first_of_input(graph: &Graph, input: usize) -> usize {
    let (mut low, mut high) = (0, graph.starts[0]);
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

const fn check_sent(graph: &Graph, at: usize, report: &mut Report<'_>) {
    let mention = &graph.mentions[at];
    let event = mention.event;
    let plan = graph.plan(event.name.id);
    let is_first = matches!(plan.origin, Some(origin) if origin == at);
    if !is_first || plan.handlers > 0 || plan.output.is_some() {
        return;
    }
    if event.request {
        report.problem("nothing answers the request ").event(event).say(", ").source(mention);
        report.help("give one reactor an `#[on]` handler that takes it and returns its reply");
    } else {
        report.problem("nothing handles ").event(event).say(", ").source(mention);
        report.help("give a reactor an `#[on]` handler for it, or add ");
        report.within("outputs(", event, ")").say(" to the wiring");
    }
}

const fn check_handler(
    graph: &Graph,
    at: usize,
    field: usize,
    handler: &HandlerSpec,
    report: &mut Report<'_>,
) {
    let event = &handler.event;
    let plan = graph.plan(event.name.id);
    let (earlier, twin) = earlier_handlers(graph, event, at, field);
    if let Some(twin) = twin {
        report.problem("").field(field).say(" has two handlers for ").event(event);
        report.say(", ").code(twin.name).say(" and ").code(handler.name);
        report.help("keep one, and call the other from it");
        return;
    }
    if event.parts.is_some() {
        report.problem("").field(field).say(" handles ").event(event);
        report.say(", but a split enum is never delivered whole");
        report.help("handle the payload of each variant, or remove `#[event(split)]`");
        return;
    }
    let Some(origin) = plan.origin else {
        if !(handler.optional || handler.own) {
            report.problem("").field(field).say(" handles ").event(event);
            report.say(", which nothing produces").help("add ").within("inputs(", event, ")");
            report.say(" to the wiring or ");
            report.within(if event.request { "asks(" } else { "emits(" }, event, ")");
            report.say(" to a reactor, or mark ").code(handler.name).say(" `#[on(optional)]`");
        }
        return;
    };

    let sharded = graph.declaration.fields[field].sharded;
    let every_shard = sharded && handler.every_shard;
    if sharded && !every_shard && !event.keyed {
        report.problem("").event(event).say(" has no key to choose a shard of ").field(field);
        report.help("mark a field of the event `#[event(key)]`");
        if !event.request {
            report.say(", or mark ").code(handler.name).say(" `#[on(every_shard)]`");
        }
    }
    if event.request {
        if earlier == 1 || (every_shard && plan.handlers == 1) {
            report.problem("the request ").event(event).say(", ").source(&graph.mentions[origin]);
            report.say(", has more than one responder: ").consumers(event);
            report.help("a request has one reply; keep one handler, and for shards use a key");
        }
    } else if earlier == 1 || (every_shard && plan.handlers == 1) {
        check_clone(graph, event, report);
    }
}

/// How many other fields handle `event` before the mention `at`, and any handler in the same field.
const fn earlier_handlers(
    graph: &Graph,
    event: &EventSpec,
    at: usize,
    field: usize,
) -> (usize, Option<&'static HandlerSpec>) {
    let (mut earlier, mut twin) = (0, None);
    let mut mentions = graph.mentions_of(event.name.id);
    while let Some((index, mention)) = mentions.next() {
        match mention.role {
            _ if index >= at => break,
            Role::Handler(other, handler) if other == field => twin = Some(handler),
            Role::Handler(..) => earlier += 1,
            _ => {}
        }
    }
    (earlier, twin)
}

/// The sender makes the copies, so each one must know the event to be `Clone`.
const fn check_clone(graph: &Graph, event: &EventSpec, report: &mut Report<'_>) {
    let mut mentions = graph.mentions_of(event.name.id);
    let mut clone_elsewhere = false;
    let mut culprit: Option<&Mention> = None;
    while let Some((_, mention)) = mentions.next() {
        let sends = matches!(mention.role, Role::Input(_) | Role::Sender(_));
        clone_elsewhere |= mention.event.clone;
        if sends && !mention.event.clone && culprit.is_none() {
            culprit = Some(mention);
        }
    }
    let Some(culprit) = culprit else { return };
    if clone_elsewhere {
        report
            .problem("")
            .event(event)
            .say(", ")
            .source(culprit)
            .say(", goes to ")
            .consumers(event);
        report.say(", but its generic sender does not know that it is `Clone`");
        report.help("add a `Clone` bound to the type parameter of the state or the split enum");
    } else {
        report.problem("").event(event).say(" is not `Clone`, but goes to ").consumers(event);
        report.help("derive `Clone` for it, or send ").within("Arc<", event, ">").say(" instead");
    }
}

const fn check_output(graph: &Graph, event: &EventSpec, report: &mut Report<'_>) {
    let plan = graph.plan(event.name.id);
    if event.request {
        report.problem("the request ").event(event).say(" cannot be an output, as a subscriber");
        report.say(" has no way to reply").help("remove it from `outputs(..)`, and handle it");
    } else if event.parts.is_some() {
        report.problem("").event(event).say(" is an output, but a split enum is never delivered");
        report.say(" whole").help("list the payloads of its variants, or remove `#[event(split)]`");
    } else if plan.origin.is_none() {
        report.problem("").code(graph.declaration.name).say(" has the output ").event(event);
        report.say(", which nothing produces").help("add ").within("emits(", event, ")");
        report.say(" to a reactor, or remove it from `outputs(..)`");
    } else if let Plan { handlers: 1, every_shard: false, .. } = plan {
        check_clone(graph, event, report);
    }
}

const fn check_feedback(graph: &Graph, entry: usize, report: &mut Report<'_>) {
    let event = &graph.declaration.feedback[entry];
    if event.request {
        report.problem("the request ").event(event).say(" cannot be feedback, as its asker always");
        report.say(" waits").help("send an event without a reply, and answer with another event");
        return;
    }
    let mut at = graph.starts[graph.declaration.fields.len()];
    while at < graph.mentions.len() {
        let own = &graph.mentions[at];
        if matches!(own.role, Role::Feedback(other) if other == entry) {
            let mut mentions = graph.mentions_of(own.event.name.id);
            while let Some((_, mention)) = mentions.next() {
                if let Role::Sender(_) = mention.role {
                    return;
                }
            }
        }
        at += 1;
    }
    report.problem("").event(event).say(" is listed as feedback, but no reactor emits it");
    report.help("remove it from `feedback(..)`");
}

const fn check_cycle<const FIELDS: usize>(graph: &Graph, field: usize, report: &mut Report<'_>) {
    let Some(cycle) = cycle::find::<FIELDS>(graph, field) else { return };
    report.problem("these reactors can deadlock, as each waits for the next:");
    let mut breakable = None;
    let mut at = cycle.len;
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
        if !edge.event.request {
            breakable = Some(edge.event);
        }
    }
    if let Some(event) = breakable {
        report.help("break the cycle with ").within("feedback(", event, ")");
        report.say(" on the wiring: sending feedback never waits");
    } else {
        report.help("replace one request with an event, and list that in `feedback(..)`");
    }
}
