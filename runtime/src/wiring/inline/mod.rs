//! The runner that handles events on its caller's thread.

mod node;
mod route;
mod runner;
mod scheduler;
mod seat;
mod wakeups;
mod worker;

use std::rc::Rc;

use self::node::{Reactive, Turns};
pub use self::runner::Inline;
use self::scheduler::Scheduler;
use self::seat::Seat;
use super::Wiring;
use super::fields::Fields;
use super::layout::Layout;
use super::tree::Storage;
use crate::reactor::{Failure, Reactor, Supervision};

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
    scheduler: Scheduler,
    nodes: Vec<Rc<dyn Turns<W>>>,
}

impl<W: Wiring> Builder<W> {
    pub(crate) fn add<R: Reactor>(&mut self, state: R, supervision: Supervision<R>) -> Node<R> {
        let id = self.nodes.len();
        let (field, shard) = self.scheduler.layout.locate(id);
        let seat = Seat::new(id, field.mailbox.bounds(), &self.scheduler.monitor);
        let node = Rc::new(Reactive::new(state, shard, supervision, seat, &self.scheduler));
        self.nodes.push(node.clone());
        Node(node)
    }
}

impl<W: Wiring> Network<W> {
    fn new(wiring: W, seed: Option<u64>) -> Result<Self, Failure> {
        let fields = W::into_wiring_fields(wiring);
        let layout = Layout::new::<W>(&fields)?;
        let mut builder =
            Builder { scheduler: Scheduler::new::<W>(layout, seed), nodes: Vec::new() };
        let tree = fields.inline(&mut builder);
        Ok(Self { tree, nodes: builder.nodes.into(), scheduler: builder.scheduler })
    }
}
