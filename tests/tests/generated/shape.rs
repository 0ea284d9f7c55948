//! What the generator and the model know of a wiring.

use eventwire::reactor::Overflow;

/// How many keys there are.
pub const KEYS: u8 = 6;

/// A type of event. `Get` and `Fetch` are requests, and `Survey` is one to every shard. `Back` is
/// the only one that can be feedback, and `Out` the only one that can be an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    A,
    B,
    C,
    Back,
    Out,
    Get,
    Fetch,
    Survey,
}

impl Port {
    pub const fn is_request(self) -> bool {
        matches!(self, Self::Get | Self::Fetch | Self::Survey)
    }
}

/// What a type of reactor declares.
#[derive(Clone, Copy, Debug)]
pub struct Role {
    /// Each event that it handles, and the option in that handler's `#[on(..)]`.
    pub handles: &'static [(Port, &'static str)],
    /// What it emits and asks.
    pub sends: &'static [Port],
    pub is_async: bool,
    /// Whether it has a batch, a loop and a periodic hook.
    pub has_hooks: bool,
}

impl Role {
    pub fn takes(&self, port: Port) -> bool {
        self.handles.iter().any(|handler| handler.0 == port)
    }
}

/// A reactor, one shard, or all entities that have had one key.
#[derive(Clone, Debug)]
pub struct Node {
    /// Its path, such as `cores[1].pool[0]`.
    pub name: String,
    /// The last field of that path. Fields of one name have one policy.
    pub field: &'static str,
    /// The path of the nested `together` wiring that it is in.
    pub task: Option<String>,
    /// If it is an entity. The nodes of the other keys are beside it, and have the same name.
    pub key: Option<u8>,
    pub role: Role,
    pub capacity: usize,
    pub overflow: Overflow,
}

/// Which of the nodes of a link get an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spread {
    ByKey,
    Any,
    Every,
}

/// The way of one sender's events of one type to one field, or to the subscription.
#[derive(Clone, Debug)]
pub struct Link {
    /// `None` for an input.
    pub from: Option<usize>,
    pub port: Port,
    pub to: Vec<usize>,
    pub spread: Spread,
    pub is_feedback: bool,
    pub is_urgent: bool,
    pub observes: bool,
}

/// A field that sends, or `inputs`; an event; and each field that gets it, or `outputs`. Paths have no indices.
pub type Route = (&'static str, Port, &'static [&'static str]);

/// Receivers are numbered as the nodes are, and the subscription comes last.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub inputs: Vec<Port>,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    /// The path of each tap.
    pub taps: Vec<String>,
    /// Whether entities have an idle time.
    pub entities_expire: bool,
    /// How many events may wait for the entities of one field.
    pub backlog: usize,
    /// The capacity of the subscription to `Out`. An actor has none, and no deadline either.
    pub subscription: Option<usize>,
}

impl Shape {
    /// One in which each event goes to every field that handles its type.
    pub fn flat(inputs: Vec<Port>, nodes: &[Node], subscription: Option<usize>) -> Self {
        let mut shape = Self { inputs, nodes: nodes.to_vec(), subscription, ..Self::default() };
        let mut fields: Vec<_> = nodes.iter().map(|node| (node.field, node.role)).collect();
        fields.dedup_by_key(|field| field.0);
        let mut senders = vec![("inputs", shape.inputs.clone())];
        senders.extend(fields.iter().map(|(field, role)| (*field, role.sends.to_vec())));
        for (from, ports) in senders {
            for port in ports {
                let handlers = fields.iter().filter(|(_, role)| role.takes(port));
                for to in handlers.map(|to| to.0).chain((port == Port::Out).then_some("outputs")) {
                    shape.connect(from, port, to, port == Port::Back);
                }
            }
        }
        shape
    }

    /// Links each node of the field `from` to the field `to`. What is sent within a copy of a wiring stays there.
    pub fn connect(&mut self, from: &str, port: Port, to: &str, is_feedback: bool) {
        let senders: Vec<_> = match from {
            "inputs" => vec![None],
            _ => self.nodes_of(from).map(Some).collect(),
        };
        for from in senders {
            let sender = from.map_or("", |from| &self.nodes[from].name);
            let is_near = |node: &usize| {
                let parts = sender.split('.').zip(self.nodes[*node].name.split('.'));
                let mut shared = parts.take_while(|(one, other)| field_of(one) == field_of(other));
                shared.all(|(one, other)| one == other)
            };
            let to: Vec<_> = match to {
                "outputs" => vec![self.nodes.len()],
                _ => self.nodes_of(to).filter(is_near).collect(),
            };
            let Some(&first) = to.first() else { continue };
            let has = |option| {
                self.nodes
                    .get(first)
                    .is_some_and(|node| node.role.handles.contains(&(port, option)))
            };
            let spread = match (has("any_shard"), has("every_shard")) {
                (true, _) => Spread::Any,
                (_, true) => Spread::Every,
                _ => Spread::ByKey,
            };
            let (is_urgent, observes) = (has("urgent"), has("observe"));
            self.links.push(Link { from, port, to, spread, is_feedback, is_urgent, observes });
        }
    }

    fn nodes_of(&self, path: &str) -> impl Iterator<Item = usize> {
        let is_it = move |name: &str| name.split('.').map(field_of).eq(path.split('.'));
        (0..self.nodes.len()).filter(move |&node| is_it(&self.nodes[node].name))
    }

    pub fn node(&self, name: &str) -> Option<usize> {
        self.nodes.iter().position(|node| node.name == name)
    }

    /// Whether any reactor or tap has this path, or lies within it.
    pub fn has(&self, path: &str) -> bool {
        let mut names = self.nodes.iter().map(|node| &node.name).chain(&self.taps);
        names.any(|name| is_within(name, path))
    }

    pub fn links_from(&self, from: Option<usize>, port: Port) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(move |link| link.from == from && link.port == port)
    }

    pub fn links_to(&self, receiver: usize) -> impl Iterator<Item = &Link> + Clone {
        self.links.iter().filter(move |link| link.to.contains(&receiver))
    }

    pub fn is_output(&self, from: Option<usize>, port: Port) -> bool {
        self.links_from(from, port).any(|link| link.to == [self.nodes.len()])
    }

    /// Whether `from` sends `to` anything but feedback.
    pub fn is_upstream(&self, from: usize, to: usize) -> bool {
        self.links_to(to).any(|link| link.from == Some(from) && !link.is_feedback)
    }

    pub fn is_entity(&self, receiver: usize) -> bool {
        self.nodes.get(receiver).is_some_and(|node| node.key.is_some())
    }

    pub fn has_entities(&self) -> bool {
        self.nodes.iter().any(|node| node.key.is_some())
    }

    pub fn has_feedback(&self) -> bool {
        self.links.iter().any(|link| link.is_feedback)
    }
}

fn field_of(part: &str) -> &str {
    part.split_once('[').map_or(part, |(field, _)| field)
}

pub fn is_within(name: &str, path: &str) -> bool {
    name.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}
