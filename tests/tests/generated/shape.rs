//! What the generator and the model know of a wiring.

use eventwire::reactor::Overflow;

/// A type of event. `Get` and `Fetch` are requests, `Back` is feedback and `Out` is the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    A,
    B,
    C,
    Back,
    Out,
    Get,
    Fetch,
}

impl Port {
    pub const fn is_request(self) -> bool {
        matches!(self, Self::Get | Self::Fetch)
    }
}

/// What a type of reactor declares.
#[derive(Clone, Copy, Debug)]
pub struct Role {
    pub handles: &'static [Port],
    /// What it emits and asks.
    pub sends: &'static [Port],
    pub is_async: bool,
    /// Whether it has a batch, a loop and a periodic hook.
    pub has_hooks: bool,
}

/// A reactor, or one shard.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub field: &'static str,
    pub is_shard: bool,
    pub role: Role,
    pub capacity: usize,
    pub overflow: Overflow,
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub inputs: Vec<Port>,
    /// In field order, as the monitor lists them.
    pub nodes: Vec<Node>,
    /// The capacity of the subscription to `Out`. An actor has none, and no deadline either.
    pub subscription: Option<usize>,
}

impl Shape {
    pub fn receivers(&self, port: Port) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(move |&node| self.nodes[node].role.handles.contains(&port))
    }

    /// Whether `from` sends `to` anything but feedback.
    pub fn is_upstream(&self, from: usize, to: usize) -> bool {
        let mut sends = self.nodes[from].role.sends.iter();
        sends.any(|port| *port != Port::Back && self.nodes[to].role.handles.contains(port))
    }

    pub fn has_feedback(&self) -> bool {
        self.receivers(Port::Back).next().is_some()
    }
}
