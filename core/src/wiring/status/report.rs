//! All that the page shows, as JSON. Counts are totals, from which the page works out rates.
//!
//! The shards of a field are one box. A journaled wiring is a frame, whose `journal` box stands for its inputs.

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::{Value, json};

use crate::reactor::{Failure, ReactorStats};
use crate::wiring::graph::{Content, Link, ROOT, Spread};
use crate::wiring::monitor::Shape;
use crate::wiring::{Monitor, Timing};

const STUCK_MILLIS: u64 = 1000;
const MOST_LINES: usize = 32;
const LONGEST_TEXT: usize = 1000;

pub(super) fn report(monitor: &Monitor, time: Duration) -> Value {
    let mut lines = monitor.why_stuck().lines;
    lines.retain(|line| line.millis >= Some(STUCK_MILLIS));
    let stuck = lines.iter().map(|line| line.reactor.clone()).collect();
    let mut report = Report { fatal: monitor.failure(), stuck, ..Report::default() };
    report.add(&Copies::new(vec![monitor], String::new()));
    let stuck: Vec<_> = lines.iter().take(MOST_LINES).map(|line| &line.text).collect();
    let failures: Vec<_> = monitor.recent_failures().iter().rev().map(describe).collect();
    let losses = monitor.losses().into_iter().map(|loss| {
        let kind = format!("{:?}", loss.kind());
        json!({ "reactor": loss.reactor(), "event": loss.event(), "kind": kind, "count": loss.count() })
    });
    json!({
        "name": monitor.shape().graph.declaration.name,
        "seconds": time.as_secs_f64(),
        "boxes": report.boxes,
        "arrows": report.arrows,
        "timings": report.timings,
        "stuck": stuck,
        "fatal": report.fatal.as_ref().map(describe),
        "failures": failures,
        "losses": losses.collect::<Vec<_>>(),
    })
}

fn describe(failure: &Failure) -> String {
    let mut text = failure.to_string();
    if text.len() > LONGEST_TEXT {
        text.truncate(text.floor_char_boundary(LONGEST_TEXT));
        text.push('…');
    }
    text
}

/// The running copies of one wiring. There are several if it is journaled, and in a `Vec`.
struct Copies<'a> {
    monitors: Vec<&'a Monitor>,
    stats: Vec<Vec<ReactorStats>>,
    shape: &'a Shape,
    /// The path of the field that it is, or nothing for the outermost.
    path: String,
}

impl<'a> Copies<'a> {
    fn new(monitors: Vec<&'a Monitor>, path: String) -> Self {
        let stats = monitors.iter().map(|monitor| monitor.own_stats()).collect();
        Self { shape: monitors[0].shape(), monitors, stats, path }
    }

    /// The place of each node of `field`: its monitor's, and its own there.
    fn nodes(&self, field: usize) -> Vec<(usize, usize)> {
        let of_one = |copy: usize| {
            self.monitors[copy].shape().fields[field].clone().map(move |node| (copy, node))
        };
        (0..self.monitors.len()).flat_map(of_one).collect()
    }

    /// Such as `auth.checks`. It is also the field's name on the page.
    fn path(&self, field: usize) -> String {
        if field == ROOT {
            return self.path.clone();
        }
        let field = &self.shape.graph.fields[field];
        let around = self.path(field.parent);
        format!("{around}{}{}", if around.is_empty() { "" } else { "." }, field.spec.name)
    }

    fn inner(&self, field: usize) -> Vec<&'a Monitor> {
        self.nodes(field)
            .into_iter()
            .filter_map(|(copy, node)| self.monitors[copy].inner_of(node))
            .collect()
    }

    /// The box at the end of an arrow. `side` is `in` at its head and `out` at its tail.
    fn end(&self, field: usize, side: &str) -> String {
        match field {
            ROOT => format!("{}/{}", self.path, if side == "in" { "out" } else { "in" }),
            _ if self.inner(field).is_empty() => self.path(field),
            _ => format!("{}/{side}", self.path(field)),
        }
    }

    fn sum(&self, field: usize, count: impl Fn(&Monitor, usize) -> u64) -> u64 {
        self.nodes(field).into_iter().map(|(copy, node)| count(self.monitors[copy], node)).sum()
    }

    /// How many events have gone by `link`, which is one of all the `links`. One that goes to every shard counts once.
    fn count(&self, link: &Link, links: &[Link]) -> Option<u64> {
        let (graph, id) = (self.shape.graph, link.event.name.id);
        if let Some(sender) = graph.fields[link.from].spec.reactor() {
            let event = sender.sent_index(id)?;
            return Some(
                self.sum(link.from, |monitor, node| monitor.counts(node).probe.sent(event)),
            );
        }
        // Inputs come from any thread, and are not counted there. They are what the receiver has had from no other.
        let handlers = graph.fields[link.to].spec.reactor()?.handlers;
        let handler = handlers.iter().position(|handler| handler.event.name.id == id)?;
        let mut taken = self.sum(link.to, |monitor, node| monitor.mail_of(node, handler));
        if graph.spread(link) == Spread::Every {
            taken /= (self.nodes(link.to).len() / self.monitors.len()).max(1) as u64;
        }
        let is_rival =
            |other: &Link| other.from != ROOT && other.to == link.to && other.event.name.id == id;
        let of_others = links
            .iter()
            .filter(|other| is_rival(other))
            .filter_map(|other| self.count(other, links))
            .sum();
        Some(taken.saturating_sub(of_others))
    }

    /// Those between fields that are there.
    fn links(&self) -> Vec<Link> {
        let (graph, mut all) = (self.shape.graph, Vec::<Link>::new());
        let is_there = |field: usize| {
            field == ROOT
                || self.monitors.iter().any(|monitor| !monitor.shape().fields[field].is_empty())
        };
        for mention in graph.mentions {
            let mut links = graph.links(mention);
            all.extend(
                std::iter::from_fn(|| links.next())
                    .filter(|link| is_there(link.from) && is_there(link.to)),
            );
        }
        let key = |link: &Link| (link.from, link.to, link.event.name.id);
        let mut seen = BTreeSet::new();
        all.retain(|link| seen.insert(key(link)));
        all
    }
}

#[derive(Default)]
struct Report {
    boxes: Vec<Value>,
    arrows: Vec<Value>,
    timings: Vec<Value>,
    fatal: Option<Failure>,
    /// The names of the reactors that have been busy or waiting for long.
    stuck: BTreeSet<String>,
}

impl Report {
    fn add(&mut self, copies: &Copies<'_>) {
        let links = copies.links();
        let has_inputs = copies.path.is_empty() && links.iter().any(|link| link.from == ROOT);
        let has_outputs = !copies.shape.graph.declaration.outputs.is_empty();
        for (is_used, side, name) in [(has_inputs, "in", "inputs"), (has_outputs, "out", "outputs")]
        {
            if is_used {
                let id = format!("{}/{side}", copies.path);
                self.boxes.push(
                    json!({ "id": id, "parent": copies.path, "kind": "border", "name": name }),
                );
            }
        }
        (1..copies.shape.graph.fields.len()).for_each(|field| self.add_field(copies, field));
        for link in &links {
            let kind = match link {
                _ if link.observes() || (link.feedback && link.from != ROOT) => "dashed",
                _ if link.event.request => "ask",
                _ => "plain",
            };
            self.arrows.push(json!({
                "from": copies.end(link.from, "out"),
                "to": copies.end(link.to, "in"),
                "event": link.event.name.to_string(),
                "kind": kind,
                "count": copies.count(link, &links),
            }));
        }
    }

    fn add_field(&mut self, copies: &Copies<'_>, field: usize) {
        let (own, id) = (&copies.shape.graph.fields[field], copies.path(field));
        if (field..own.end).all(|field| copies.nodes(field).is_empty()) {
            return;
        }
        let (spec, inner) = (&own.spec, copies.inner(field));
        let mut title = json!({
            "id": id,
            "parent": copies.path(own.parent),
            "kind": "reactor",
            "name": spec.name,
            "type": spec.type_name(),
        });
        if spec.wiring().is_some() || !inner.is_empty() {
            let note = match spec.content {
                Content::Wiring(wiring) if wiring.together => "together",
                Content::Wiring(_) => "",
                _ => "journaled",
            };
            (title["kind"], title["note"]) = ("frame".into(), note.into());
            self.boxes.push(title);
            title = json!({ "id": format!("{id}/in"), "parent": id, "kind": "reactor", "name": "journal" });
        }
        if spec.reactor().is_some() {
            self.add_reactor(copies, field, title);
            self.add_timings(copies, field);
        }
        if !inner.is_empty() {
            self.add(&Copies::new(inner, id));
        }
    }

    fn add_reactor(&mut self, copies: &Copies<'_>, field: usize, mut entry: Value) {
        let (nodes, spec) = (copies.nodes(field), &copies.shape.graph.fields[field].spec);
        let stats = || nodes.iter().map(|&(copy, node)| &copies.stats[copy][node]);
        let sum = |count: fn(&ReactorStats) -> u64| stats().map(count).sum::<u64>();
        let rooms = nodes.iter().map(|&(copy, node)| copies.monitors[copy].room(node));
        let fullest = rooms.max_by_key(|&(queued, capacity)| (queued >= capacity, queued));
        let has_failed = |failure: &Failure| stats().any(|stats| stats.name == failure.reactor());
        let holds = if spec.has_sockets() {
            Some("connections")
        } else {
            spec.is_per_key().then_some("entities")
        };
        entry["shards"] = nodes.len().into();
        entry["handled"] = sum(|stats| stats.handled).into();
        entry["mailbox"] = json!(fullest);
        entry["dropped"] = sum(|stats| stats.dropped).into();
        entry["unhandled"] = sum(|stats| stats.unhandled).into();
        entry["restarts"] = sum(|stats| stats.restarts).into();
        entry["holds"] = json!(holds.map(|what| (sum(|stats| stats.alive), what)));
        entry["failures"] = copies.sum(field, Monitor::failures_of).into();
        entry["stuck"] = stats().any(|stats| self.stuck.contains(&stats.name)).into();
        entry["fatal"] = self.fatal.as_ref().is_some_and(has_failed).into();
        self.boxes.push(entry);
    }

    fn add_timings(&mut self, copies: &Copies<'_>, field: usize) {
        let (graph, nodes) = (copies.shape.graph, copies.nodes(field));
        let handlers = graph.fields[field].spec.reactor().map_or(0, |spec| spec.handlers.len());
        for handler in 0..handlers {
            let mut shards =
                nodes.iter().map(|&(copy, node)| copies.monitors[copy].timing(node, handler));
            let Some(mut timing) = shards.next() else { continue };
            shards.for_each(|shard| timing.merge(&shard));
            let seconds = |time: fn(&Timing, f64) -> Option<Duration>| {
                [50.0, 99.0, 100.0]
                    .map(|percent| time(&timing, percent).map(|time| time.as_secs_f64()))
            };
            self.timings.push(json!({
                "reactor": copies.path(field) + if copies.inner(field).is_empty() { "" } else { " (journal)" },
                "event": timing.event(),
                "count": timing.count(),
                "wait": seconds(Timing::wait),
                "handler": seconds(Timing::handler),
            }));
        }
    }
}
