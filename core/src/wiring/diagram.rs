//! A wiring as text for Mermaid and Graphviz.

use std::fmt::{self, Write};

use super::graph::{Content, Field, Graph, Link, ROOT, Role, Spread};
use crate::reactor::spec::HandlerSpec;

/// The reactors and events of a wiring, from [`Wiring::diagram`](super::Wiring::diagram).
///
/// Requests are thick arrows. Feedback, a reactor's own events and what is only observed are dashed. Shards
/// and entities have a double border, and a nested wiring is a frame around its fields. Their labels say so
/// too, and name what is optional.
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
    nodes: Vec<Node>,
    edges: Vec<Arrow>,
}

#[derive(Clone, Debug)]
struct Node {
    /// Its name in the text.
    id: String,
    label: String,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    Border,
    Reactor,
    Shards,
    Frame(Vec<Node>),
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

fn id(field: usize, of_root: &str) -> String {
    if field == ROOT { of_root.into() } else { format!("r{}", field - 1) }
}

impl Arrow {
    fn new(graph: &Graph, link: &Link) -> Self {
        let is_feedback = link.feedback && link.from != ROOT;
        let stroke = match link.event.request {
            _ if link.observes() => Stroke::Dashed,
            true => Stroke::Thick,
            false if is_feedback => Stroke::Dashed,
            false => Stroke::Plain,
        };
        let is_per_key = graph.fields[link.to].spec.is_per_key();
        let spread = match graph.spread(link) {
            _ if graph.fans_out(link) => ", to all",
            Spread::Any => ", to any",
            Spread::ByKey => ", by key",
            _ if is_per_key => ", by key",
            _ => "",
        };
        let has = |option: fn(&HandlerSpec) -> bool| link.handler.is_some_and(option);
        let words = [
            (is_feedback, ", feedback"),
            (true, spread),
            (is_per_key && has(|handler| handler.create), ", creates"),
            (has(|handler| handler.urgent), ", urgent"),
            (link.observes(), ", observed"),
        ];
        let words: String =
            words.into_iter().filter_map(|(holds, word)| holds.then_some(word)).collect();
        let label =
            format!("{}{}{words}", if link.event.request { "ask " } else { "" }, link.event.name);
        Self { from: id(link.from, "inputs"), to: id(link.to, "outputs"), label, stroke }
    }
}

impl Node {
    /// One for each field of `wiring`.
    fn all_in(graph: &Graph, wiring: usize) -> impl Iterator<Item = Self> {
        let fields = graph.fields.iter().enumerate().skip(1);
        fields.filter(move |(_, field)| field.parent == wiring).filter_map(
            |(at, Field { spec, .. })| {
                let (shape, kind) = match spec.content {
                    Content::Wiring(inner) => {
                        let frame = Shape::Frame(Self::all_in(graph, at).collect());
                        (frame, if inner.together { " together" } else { "" })
                    }
                    Content::Entities(_) if spec.sharded => (Shape::Shards, " entities in"),
                    Content::Entities(_) => (Shape::Shards, " entities"),
                    Content::Reactor(_) if spec.sharded => (Shape::Shards, ""),
                    Content::Reactor(_) => (Shape::Reactor, ""),
                    Content::Journal(_) if spec.sharded => (Shape::Shards, " journaled"),
                    Content::Journal(_) => (Shape::Reactor, " journaled"),
                    Content::Tap => (Shape::Border, ""),
                    Content::Config => return None,
                };
                let shards = if spec.sharded { " shards" } else { "" };
                let optional = if spec.optional { ", optional" } else { "" };
                let label = format!("{}: {}{kind}{shards}{optional}", spec.name, spec.type_name());
                Some(Self { id: id(at, ""), label, shape })
            },
        )
    }

    fn write_mermaid(&self, text: &mut String, indent: usize) -> fmt::Result {
        let (id, label) = (&self.id, for_mermaid(&self.label));
        let (open, close) = match &self.shape {
            Shape::Border => ("([", "])"),
            Shape::Reactor => ("[", "]"),
            Shape::Shards => ("[[", "]]"),
            Shape::Frame(nodes) => {
                writeln!(text, "{:indent$}subgraph {id}[{label}]", "")?;
                nodes.iter().try_for_each(|node| node.write_mermaid(text, indent + 4))?;
                return writeln!(text, "{:indent$}end", "");
            }
        };
        writeln!(text, "{:indent$}{id}{open}{label}{close}", "")
    }

    fn write_graphviz(&self, text: &mut String, indent: usize) -> fmt::Result {
        let (id, label) = (&self.id, for_graphviz(&self.label));
        let shape = match &self.shape {
            Shape::Border => "shape=oval",
            Shape::Reactor => "shape=box",
            Shape::Shards => "shape=box, peripheries=2",
            Shape::Frame(nodes) => {
                writeln!(
                    text,
                    "{0:indent$}subgraph cluster_{id} {{\n{0:indent$}    label={label}",
                    ""
                )?;
                nodes.iter().try_for_each(|node| node.write_graphviz(text, indent + 4))?;
                return writeln!(text, "{:indent$}}}", "");
            }
        };
        writeln!(text, "{:indent$}{id} [label={label}, {shape}]", "")
    }
}

impl Diagram {
    pub(super) fn new(graph: &Graph) -> Self {
        let mut edges = Vec::new();
        for mention in graph.mentions {
            if let Role::Handler(field, HandlerSpec { own: true, event, .. }) = mention.role {
                let (label, stroke) = (format!("{}, own", event.name), Stroke::Dashed);
                edges.push(Arrow { from: id(field, ""), to: id(field, ""), label, stroke });
            }
            let mut links = graph.links(mention);
            edges.extend(std::iter::from_fn(|| links.next()).map(|link| Arrow::new(graph, &link)));
        }
        edges.dedup();

        let is_used = |name: &&str| edges.iter().any(|edge| edge.from == *name || edge.to == *name);
        let borders = ["inputs", "outputs"].into_iter().filter(is_used);
        let borders =
            borders.map(|name| Node { id: name.into(), label: name.into(), shape: Shape::Border });
        let nodes = borders.chain(Node::all_in(graph, ROOT)).collect();
        Self { name: graph.declaration.name, nodes, edges }
    }

    /// A Mermaid flowchart.
    #[must_use]
    pub fn mermaid(&self) -> String {
        text(|text| {
            writeln!(text, "flowchart LR")?;
            self.nodes.iter().try_for_each(|node| node.write_mermaid(text, 4))?;
            self.edges.iter().try_for_each(|Arrow { from, to, label, stroke }| {
                let arrow = match stroke {
                    Stroke::Plain => "-->",
                    Stroke::Thick => "==>",
                    Stroke::Dashed => "-.->",
                };
                writeln!(text, "    {from} {arrow}|{}| {to}", for_mermaid(label))
            })
        })
    }

    /// A Graphviz `digraph`.
    #[must_use]
    pub fn graphviz(&self) -> String {
        text(|text| {
            writeln!(text, "digraph {} {{\n    rankdir=LR", for_graphviz(self.name))?;
            self.nodes.iter().try_for_each(|node| node.write_graphviz(text, 4))?;
            for Arrow { from, to, label, stroke } in &self.edges {
                let style = match stroke {
                    Stroke::Plain => "",
                    Stroke::Thick => ", style=bold",
                    Stroke::Dashed => ", style=dashed",
                };
                writeln!(text, "    {from} -> {to} [label={}{style}]", for_graphviz(label))?;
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

fn for_mermaid(label: &str) -> Quoted {
    Quoted(label.into(), |mark| format!("#{};", u32::from(mark)))
}

fn for_graphviz(label: &str) -> Quoted {
    Quoted(label.into(), |mark| format!("&#{};", u32::from(mark)))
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
