//! Who is in which handler, since when, and who waits for whom, in words.

use std::fmt::{self, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::{Monitor, Runner};
use crate::event::spec::EventSpec;
use crate::reactor::Failure;
use crate::reactor::activity::{Awaited, Code, Wait};
use crate::reactor::spec::ReactorSpec;
use crate::support::lock::lock;
use crate::support::stopwatch;
use crate::wiring::graph::Content;

/// It prints no more lines, and a line names no more reactors, than these.
const MOST_LINES: usize = 32;
const MOST_NAMES: usize = 4;

/// What a wiring's reactors were doing and waiting for at one moment, from [`Monitor::why_stuck`].
///
/// It prints as one sentence a line. The reactors that wait for no other come first, the longest at the top, so
/// the cause of a jam is usually on the first line. Idle reactors are left out. The wording may change.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().inline()?;
/// let diagnosis = app.monitor().why_stuck();
/// assert_eq!(diagnosis.to_string(), "no reactor is in a handler, waits or has events queued");
/// assert_eq!(diagnosis.longest(), None);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Diagnosis {
    pub(in crate::wiring) lines: Vec<Line>,
    pub(super) failure: Option<Failure>,
}

#[derive(Clone)]
pub(in crate::wiring) struct Line {
    pub(in crate::wiring) text: String,
    /// How long it has lasted, if that is known.
    pub(in crate::wiring) millis: Option<u64>,
    /// Its node in the outermost monitor, and its name.
    node: usize,
    #[cfg_attr(not(feature = "status"), expect(dead_code, reason = "for the page"))]
    pub(in crate::wiring) reactor: String,
    role: Role,
}

/// A reactor's part in a jam.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It has a thread.
    Runs,
    /// It waits for no other reactor.
    Waits,
    /// It waits for another.
    Follows,
    /// It waits only for a thread.
    Starves,
}

impl Diagnosis {
    /// The longest time for which any reactor had been in one handler or one wait, or `None` if all were idle. A health check can hold it
    /// against a limit.
    #[must_use]
    pub fn longest(&self) -> Option<Duration> {
        self.lines.iter().filter_map(|line| line.millis).max().map(Duration::from_millis)
    }

    /// The node to blame for a missed deadline. One that only waits for a thread has not caused that.
    pub(super) fn blame(&self, suspect: usize) -> usize {
        let is_at_fault =
            self.lines.iter().any(|line| line.node == suspect && line.role != Role::Starves);
        let runs = self.lines.iter().find(|line| line.role == Role::Runs);
        runs.filter(|_| !is_at_fault).map_or(suspect, |line| line.node)
    }

    pub(in crate::wiring) fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.failure.is_none()
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return formatter.write_str("no reactor is in a handler, waits or has events queued");
        }
        let mut separator = "";
        if let Some(failure) = &self.failure {
            write!(formatter, "the wiring has been told to stop, because {failure}")?;
            separator = "\n";
        }
        for line in self.lines.iter().take(MOST_LINES) {
            write!(formatter, "{separator}{}", line.text)?;
            separator = "\n";
        }
        match self.lines.len().saturating_sub(MOST_LINES) {
            0 => Ok(()),
            more => write!(formatter, "\nand {more} more"),
        }
    }
}

impl fmt::Debug for Diagnosis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Diagnosis({self})")
    }
}

impl Monitor {
    /// Which reactors are in which handlers, since when, and what each waits for.
    ///
    /// It needs no help from the reactors, so it answers at once on any thread, also while they block theirs. In
    /// a healthy wiring it tells of whatever is under way just then, with short times.
    #[must_use]
    pub fn why_stuck(&self) -> Diagnosis {
        let mut lines = Vec::new();
        Look::new(self, None).describe_all(&mut lines);
        lines.sort_by_key(|line| {
            (matches!(line.role, Role::Follows | Role::Starves), std::cmp::Reverse(line.millis))
        });
        Diagnosis { lines, failure: self.failure() }
    }
}

/// One node, as it was found.
struct Found {
    running: Code,
    wait: Option<(Wait, u64)>,
    /// Those of its entities, or of its journal.
    waits: Vec<(Wait, u64)>,
    queued: u64,
    is_full: bool,
}

impl Found {
    fn is_idle(&self) -> bool {
        self.running == Code::NONE
            && self.wait.is_none()
            && self.waits.is_empty()
            && self.queued == 0
    }
}

/// All nodes of one monitor.
struct Look<'a> {
    monitor: &'a Monitor,
    nodes: Vec<Found>,
    /// For a journaled wiring: when the turn of the node that runs it began.
    outer_turn: Option<u64>,
    now: u64,
}

impl<'a> Look<'a> {
    fn new(monitor: &'a Monitor, outer_turn: Option<u64>) -> Self {
        let mut nodes = Vec::new();
        for (id, node) in monitor.0.nodes.iter().enumerate() {
            let census = node.census.get();
            let inside = census.map_or(Code::NONE, |census| census.counts.running.get());
            let queued = node.queued();
            nodes.push(Found {
                running: if inside == Code::NONE { node.counts.running.get() } else { inside },
                wait: node.activity.wait.get(),
                waits: census.map_or_else(Vec::new, |census| census.waits.waits()),
                queued: queued + census.map_or(0, |census| census.held.load(Relaxed)),
                is_full: queued >= monitor.0.shape.nodes[id].capacity,
            });
        }
        Self { monitor, nodes, outer_turn, now: stopwatch::millis() }
    }

    fn describe_all(&self, lines: &mut Vec<Line>) {
        for (node, found) in self.nodes.iter().enumerate() {
            let before = lines.len();
            if let Some(inner) = self.monitor.0.nodes[node].inner.get() {
                Look::new(inner, Some(self.turn(node))).describe_all(lines);
                lines[before..].iter_mut().for_each(|line| line.node = node);
            }
            self.describe_hosted(node, lines);
            let is_explained = lines.len() > before;
            if !found.is_idle() {
                lines.extend(self.describe(node, is_explained));
            }
        }
    }

    fn line(&self, node: usize, role: Role, millis: Option<u64>, text: String) -> Line {
        Line { text, millis, node, reactor: self.monitor.name(node).into(), role }
    }

    /// `is_explained` says that there are lines about what it runs as a host.
    fn describe(&self, node: usize, is_explained: bool) -> Option<Line> {
        let found = &self.nodes[node];
        let is_journal = matches!(self.content(node), Content::Journal(_));
        let active = match (found.running, found.wait) {
            (Code::NONE, Some((wait, since))) => Some(self.describe_wait(
                node,
                &format!("`{}`", self.monitor.name(node)),
                " for ",
                wait,
                since,
            )),
            (Code::NONE, None) => None,
            _ if is_journal && is_explained => None,
            _ => self.describe_running(node),
        };
        let is_unserved = found.queued > 0 && (found.is_full || !is_explained);
        let mut line = active.or_else(|| is_unserved.then(|| self.describe_unserved(node)))?;
        let _infallible = match found.queued {
            0 => Ok(()),
            1 if found.is_full => write!(line.text, "; its mailbox is full, with 1 event"),
            1 => write!(line.text, "; 1 event is queued"),
            queued if found.is_full => {
                write!(line.text, "; its mailbox is full, with {queued} events")
            }
            queued => write!(line.text, "; {queued} events are queued"),
        };
        Some(line)
    }

    /// `None` if it has only handed its last event to a neighbour, which has the thread now.
    fn describe_running(&self, node: usize) -> Option<Line> {
        let (&Found { running, wait, .. }, name) = (&self.nodes[node], self.monitor.name(node));
        let (spec, code) =
            (self.monitor.0.shape.nodes[node].spec, running.sender().unwrap_or(running));
        let waited = wait.filter(|(wait, _)| wait.code == code && code != Code::NONE);
        let millis = self.since(waited.map_or_else(|| self.turn(node), |(_, since)| since));
        let span = Span(" for ", millis);
        let (role, text) = match (running.sender(), self.thread_holder(node)) {
            (None, _) => (
                Role::Runs,
                format!("`{name}` has been running {}{span}", self.running(node, code)),
            ),
            (Some(Code::NONE), Some(_)) => return None,
            (Some(_), Some(other)) => {
                let (code, other) = (Named(spec, code), self.monitor.name(other));
                (
                    Role::Follows,
                    format!(
                        "`{name}` has been in {code}{span}, and waits for `{other}`, which it has called"
                    ),
                )
            }
            (Some(_), None) => (
                Role::Runs,
                format!("`{name}` has been sending an event{span}, through its taps and `Clone`"),
            ),
        };
        Some(self.line(node, role, millis, text))
    }

    /// `lead` stands before the time.
    fn describe_wait(
        &self,
        node: usize,
        who: &str,
        lead: &'static str,
        wait: Wait,
        since: u64,
    ) -> Line {
        let (millis, (what, role)) = (self.since(since), self.awaited(node, wait.awaited));
        let (span, spec) = (Span(lead, millis), self.monitor.0.shape.nodes[node].spec);
        let text = match wait.code {
            Code::NONE => format!("{who} has been waiting{span} {what}"),
            code => format!("{who} has been in {}{span}, and waits {what}", Named(spec, code)),
        };
        self.line(node, role, millis, text)
    }

    /// A line for its journal's write, or one for all the entities that wait for the same.
    fn describe_hosted(&self, node: usize, lines: &mut Vec<Line>) {
        let (name, mut waits) = (self.monitor.name(node), self.nodes[node].waits.clone());
        waits.sort_unstable();
        for alike in waits.chunk_by(|one, other| one.0 == other.0) {
            let (wait, since) = alike[0];
            let (who, lead) = match alike.len() {
                _ if wait.awaited == Awaited::Store => (format!("`{name}`"), " for "),
                1 => (format!("an entity of `{name}`"), " for "),
                count => (format!("each of {count} entities of `{name}`"), " for up to "),
            };
            lines.push(self.describe_wait(node, &who, lead, wait, since));
        }
    }

    /// For a node that has mail, and neither runs nor waits. Its senders note no time, so that counts from
    /// the first look that has found it so.
    fn describe_unserved(&self, node: usize) -> Line {
        let (record, name) = (&self.monitor.0.nodes[node], self.monitor.name(node));
        let (handled, mut first) = (record.counts.handled.get(), lock(&record.activity.unserved));
        first.take_if(|(before, _)| *before != handled);
        let millis = first.and_then(|(_, time)| self.since(time));
        first.get_or_insert((handled, self.now));
        let what = match self.thread_holder(node) {
            Some(other) if other == node => "for the reactors inside it".into(),
            Some(other) => format!("for the thread that `{}` has", self.monitor.name(other)),
            None if !self.nodes[node].waits.is_empty() => self.awaited(node, Awaited::Hosted).0,
            None if self.monitor.0.shape.runner == Runner::Spawned => {
                "for its executor to run it".into()
            }
            None => "for its turn".into(),
        };
        let text = format!("`{name}` has been waiting{} {what}", Span(" for at least ", millis));
        self.line(node, Role::Starves, millis, text)
    }

    /// The node of the same task whose code has the thread.
    fn thread_holder(&self, node: usize) -> Option<usize> {
        let nodes = &self.monitor.0.shape.nodes;
        (0..nodes.len()).find(|other| {
            let running = self.nodes[*other].running;
            running != Code::NONE
                && running.sender().is_none()
                && nodes[*other].leader == nodes[node].leader
        })
    }

    fn turn(&self, node: usize) -> u64 {
        self.outer_turn.unwrap_or_else(|| self.monitor.turn(node))
    }

    fn since(&self, time: u64) -> Option<u64> {
        (time > 0).then(|| self.now.saturating_sub(time))
    }

    fn content(&self, node: usize) -> Content {
        let shape = &self.monitor.0.shape;
        shape.graph.fields[shape.nodes[node].field].spec.content
    }

    fn running(&self, node: usize, code: Code) -> String {
        let spec = self.monitor.0.shape.nodes[node].spec;
        match self.content(node) {
            _ if spec.has_sockets => "its sockets".into(),
            Content::Journal(_) => "its journal".into(),
            _ => Named(spec, code).to_string(),
        }
    }

    /// The words after "waits", and what part that gives it.
    fn awaited(&self, node: usize, awaited: Awaited) -> (String, Role) {
        let spec = self.monitor.0.shape.nodes[node].spec;
        let words = match awaited {
            Awaited::Room => return (self.room(node), Role::Follows),
            Awaited::Replies(requests) => return (self.replies(node, requests), Role::Follows),
            Awaited::Subscriber(event) => {
                let event =
                    EventSpec::leaf(spec.sends, event as usize).unwrap_or(&EventSpec::FILLER);
                return (format!("for a subscriber to read `{}`", event.name), Role::Waits);
            }
            Awaited::Hosted => match self.content(node) {
                Content::Entities(_) => return ("for its entities".into(), Role::Follows),
                Content::Journal(_) => {
                    return ("for its journal, or the reactors inside it".into(), Role::Follows);
                }
                _ => "for its connections to take what it has sent",
            },
            Awaited::Outside => "for something outside the wiring, such as I/O, a timer or a lock",
            Awaited::Store => "for its journal to be written",
            Awaited::Restart => "to be restarted",
            Awaited::Work => "for its background work to end",
        };
        (words.into(), Role::Waits)
    }

    fn room(&self, node: usize) -> String {
        let receivers = self.monitor.0.shape.receivers(node, None);
        format!("for room in the mailbox of {}", self.names(&receivers, |found| found.is_full))
    }

    fn replies(&self, node: usize, requests: u32) -> String {
        let (shape, mut text) = (&self.monitor.0.shape, String::new());
        let declared = shape.nodes[node].spec.sends.iter().filter(|event| event.request);
        for (bit, request) in (0..u32::BITS).zip(declared) {
            if requests >> bit & 1 == 1 {
                let responders = shape.receivers(node, Some(request.name.id));
                let names = self.names(&responders, |found| !found.is_idle());
                let is_put_off = responders.iter().all(|node| self.nodes[*node].is_idle());
                let which = if is_put_off { ", which has put off its reply," } else { "" };
                let and = if text.is_empty() { "" } else { " and " };
                let _infallible =
                    write!(text, "{and}for {names}{which} to answer `{}`", request.name);
            }
        }
        if text.is_empty() { "for another reactor's reply".into() } else { text }
    }

    /// Those of `nodes` that are `likely`, or all if none is.
    fn names(&self, nodes: &[usize], likely: fn(&Found) -> bool) -> String {
        let is_any_likely = nodes.iter().any(|node| likely(&self.nodes[*node]));
        let (mut text, mut count) = (String::new(), 0);
        for &node in nodes.iter().filter(|node| !is_any_likely || likely(&self.nodes[**node])) {
            count += 1;
            if count <= MOST_NAMES {
                let or = if count == 1 { "" } else { " or " };
                let _infallible = write!(text, "{or}`{}`", self.monitor.name(node));
            }
        }
        if count > MOST_NAMES {
            format!("{text} or one of {} more", count - MOST_NAMES)
        } else {
            text
        }
    }
}

/// A handler or a hook of a reactor.
struct Named(&'static ReactorSpec, Code);

impl fmt::Display for Named {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(handler) = self.1.handler().and_then(|index| self.0.handlers.get(index)) {
            return write!(formatter, "its `{}` handler", handler.event.name);
        }
        formatter.write_str(match self.1 {
            Code::START => "its start hook",
            Code::STOP => "its stop hook",
            Code::TICK => "a periodic hook",
            Code::LOOP => "its loop hook",
            Code::FACTORY => "its factory",
            Code::BATCH_END => "its batch hook",
            _ => "a source or its background work",
        })
    }
}

/// A time after these words, or nothing if it is not known.
struct Span(&'static str, Option<u64>);

impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (words, Some(millis)) = (self.0, self.1) else { return Ok(()) };
        match millis {
            0..1000 => write!(formatter, "{words}{millis} ms"),
            1000..120_000 => {
                write!(formatter, "{words}{}.{} s", millis / 1000, millis % 1000 / 100)
            }
            _ => write!(formatter, "{words}{} min", millis / 60_000),
        }
    }
}
