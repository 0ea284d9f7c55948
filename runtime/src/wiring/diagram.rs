//! A wiring as text for Mermaid and Graphviz.

use std::fmt::{self, Write};

use super::graph::{Graph, Role};

/// The reactors and events of a wiring, from [`Wiring::diagram`](super::Wiring::diagram).
///
/// Requests are thick arrows, feedback and a reactor's own events are dashed, and shards have a double
/// border. Their labels say so too.
///
/// ```
/// # eventwire::__counter_example!();
/// # fn main() {
/// assert!(App::diagram().mermaid().contains("inputs ==>|\"ask Total\"| r0"));
/// assert!(App::diagram().graphviz().contains("r0 -> outputs [label=\"Changed\"]"));
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Diagram {
    name: &'static str,
    /// The name in the text, the label, and the shape of each box.
    nodes: Vec<(String, String, Shape)>,
    edges: Vec<Arrow>,
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Border,
    Reactor,
    Shards,
}

#[derive(Clone, Debug, PartialEq)]
struct Arrow {
    from: String,
    to: String,
    label: String,
    stroke: Stroke,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stroke {
    Plain,
    Thick,
    Dashed,
}

impl Diagram {
    pub(super) fn new(graph: &Graph) -> Self {
        let fields = graph.declaration.fields;
        let reactor = |field: usize| format!("r{field}");
        let mut edges = Vec::new();
        for sent in graph.mentions {
            let (event, plan) = (sent.event, graph.plan(sent.event.name.id));
            let (from, is_feedback) = match sent.role {
                Role::Input(_) => ("inputs".into(), false),
                Role::Sender(field) => (reactor(field), plan.feedback),
                Role::Handler(field, handler) if handler.own => {
                    let (label, stroke) = (format!("{}, own", event.name), Stroke::Dashed);
                    edges.push(Arrow { from: reactor(field), to: reactor(field), label, stroke });
                    continue;
                }
                _ => continue,
            };
            let (label, stroke) = match (event.request, is_feedback) {
                (true, _) => (format!("ask {}", event.name), Stroke::Thick),
                (_, true) => (format!("{}, feedback", event.name), Stroke::Dashed),
                _ => (event.name.to_string(), Stroke::Plain),
            };
            let mut mentions = graph.mentions_of(event.name.id);
            while let Some((_, received)) = mentions.next() {
                let (to, how) = match received.role {
                    Role::Output(_) => ("outputs".into(), ""),
                    Role::Handler(field, _) if !fields[field].sharded => (reactor(field), ""),
                    Role::Handler(field, handler) if handler.every_shard => {
                        (reactor(field), ", to all")
                    }
                    Role::Handler(field, _) => (reactor(field), ", by key"),
                    _ => continue,
                };
                edges.push(Arrow {
                    from: from.clone(),
                    to,
                    label: format!("{label}{how}"),
                    stroke,
                });
            }
        }
        edges.dedup();

        let is_used = |name: &&str| edges.iter().any(|edge| edge.from == *name || edge.to == *name);
        let borders = ["inputs", "outputs"].into_iter().filter(is_used);
        let borders = borders.map(|name| (name.into(), name.into(), Shape::Border));
        let reactors = fields.iter().enumerate().map(|(index, field)| {
            let (shape, suffix) =
                if field.sharded { (Shape::Shards, " shards") } else { (Shape::Reactor, "") };
            (reactor(index), format!("{}: {}{suffix}", field.name, field.reactor.name), shape)
        });
        Self { name: graph.declaration.name, nodes: borders.chain(reactors).collect(), edges }
    }

    /// A Mermaid flowchart.
    #[must_use]
    pub fn mermaid(&self) -> String {
        let quoted = |label: &str| Quoted(label.into(), |mark| format!("#{};", u32::from(mark)));
        text(|text| {
            writeln!(text, "flowchart LR")?;
            for (id, label, shape) in &self.nodes {
                let (open, close) = match shape {
                    Shape::Border => ("([", "])"),
                    Shape::Reactor => ("[", "]"),
                    Shape::Shards => ("[[", "]]"),
                };
                writeln!(text, "    {id}{open}{}{close}", quoted(label))?;
            }
            self.edges.iter().try_for_each(|Arrow { from, to, label, stroke }| {
                let arrow = match stroke {
                    Stroke::Plain => "-->",
                    Stroke::Thick => "==>",
                    Stroke::Dashed => "-.->",
                };
                writeln!(text, "    {from} {arrow}|{}| {to}", quoted(label))
            })
        })
    }

    /// A Graphviz `digraph`.
    #[must_use]
    pub fn graphviz(&self) -> String {
        let quoted = |label: &str| Quoted(label.into(), |mark| format!("&#{};", u32::from(mark)));
        text(|text| {
            writeln!(text, "digraph {} {{\n    rankdir=LR", quoted(self.name))?;
            for (id, label, shape) in &self.nodes {
                let shape = match shape {
                    Shape::Border => "shape=oval",
                    Shape::Reactor => "shape=box",
                    Shape::Shards => "shape=box, peripheries=2",
                };
                writeln!(text, "    {id} [label={}, {shape}]", quoted(label))?;
            }
            for Arrow { from, to, label, stroke } in &self.edges {
                let style = match stroke {
                    Stroke::Plain => "",
                    Stroke::Thick => ", style=bold",
                    Stroke::Dashed => ", style=dashed",
                };
                writeln!(text, "    {from} -> {to} [label={}{style}]", quoted(label))?;
            }
            writeln!(text, "}}")
        })
    }
}

fn text(write: impl FnOnce(&mut String) -> fmt::Result) -> String {
    let mut text = String::new();
    let _infallible = write(&mut text);
    text
}

/// A label in quotes, with a numeric entity for each mark that could be read as markup.
struct Quoted(String, fn(char) -> String);

impl fmt::Display for Quoted {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let escape = |mark: char| {
            if mark.is_alphanumeric() || " ,:".contains(mark) { mark.into() } else { self.1(mark) }
        };
        write!(formatter, "\"{}\"", self.0.chars().map(escape).collect::<String>())
    }
}
