//! The runner that handles events on its caller's thread.

mod node;
mod route;
mod runner;
mod scheduler;
mod wakeups;

use std::rc::Rc;

use self::node::{Reactive, Turns};
pub use self::runner::Inline;
use self::scheduler::{Scheduler, Seat};
use self::wakeups::Wakeups;
use super::Wiring;
use super::fields::Fields;
use super::layout::Layout;
use super::tree::Storage;
use crate::reactor::{Failure, Reactor};

/// This runner's [`Storage`].
#[derive(Debug)]
pub enum Nodes {}

impl Storage for Nodes {
    type Node<R: Reactor> = Node<R>;
}

/// One reactor or shard.
pub struct Node<R: Reactor>(Rc<Reactive<R>>);

/// A wiring's nodes, both by type and by number.
struct Network<W: Wiring> {
    tree: <W::Fields as Fields>::Inline,
    nodes: Box<[Rc<dyn Turns<W>>]>,
    scheduler: Scheduler,
}

/// Collects the nodes of a wiring, in field order.
pub struct Builder<W: Wiring> {
    layout: Layout,
    wakeups: Wakeups,
    nodes: Vec<Rc<dyn Turns<W>>>,
}

impl<W: Wiring> Builder<W> {
    pub(crate) fn add<R: Reactor>(&mut self, state: R) -> Node<R> {
        let id = self.nodes.len();
        let (field, shard) = self.layout.locate(id);
        let seat = Seat::new(id, field.mailbox.bounds());
        let node = Rc::new(Reactive::new(state, shard, seat, &self.wakeups));
        self.nodes.push(node.clone());
        Node(node)
    }
}

impl<W: Wiring> Network<W> {
    fn new(wiring: W) -> Result<Self, Failure> {
        let fields = W::into_wiring_fields(wiring);
        let layout = Layout::new::<W>(&fields)?;
        let mut builder = Builder { layout, wakeups: Wakeups::new(), nodes: Vec::new() };
        let tree = fields.inline(&mut builder);
        let Builder { layout, wakeups, nodes } = builder;
        Ok(Self { tree, nodes: nodes.into(), scheduler: Scheduler::new::<W>(layout, wakeups) })
    }
}
