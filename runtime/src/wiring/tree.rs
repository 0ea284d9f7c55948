//! Routing by type. A runner keeps its reactors in a balanced tree, and the branches that an event
//! takes are constants, so what remains at run time is the deliveries themselves.

use std::marker::PhantomData;

use super::Wiring;
use crate::event::Event;
use crate::event::key::{hash_key, shard_of};
use crate::event::message::{Cloner, Kind, Message};
use crate::reactor::Reactor;

/// What a runner keeps for each reactor.
pub trait Storage: 'static {
    /// Its record of one reactor or shard.
    type Node<R: Reactor>;
}

/// What is done with a message at each reactor that it reaches.
pub trait Visit<S: Storage, E: Event> {
    /// Gives `message` to `node`.
    fn visit<R: Reactor>(&mut self, node: &S::Node<R>, message: Message<E>);
}

/// A message with what it takes to choose its shards and to copy it.
pub struct Routed<E: Event> {
    pub(crate) message: Message<E>,
    pub(crate) hash: u64,
    cloner: Cloner<E>,
}

impl<E: Event> Routed<E> {
    #[inline]
    pub(crate) fn new<W: Wiring>(message: Message<E>, cloner: Cloner<E>) -> Self {
        let by_key = const { W::GRAPH.plan(E::TYPE_NAME.id).by_key };
        let hash = if by_key { hash_key(E::Kind::event(&message)) } else { 0 };
        Self { message, hash, cloner }
    }

    /// As `new`, for a key that has been hashed already.
    pub(crate) fn with_hash(message: Message<E>, cloner: Cloner<E>, hash: u64) -> Self {
        Self { message, hash, cloner }
    }

    #[inline]
    fn copy(&self) -> Self {
        let message = E::Kind::copy(&self.message, self.cloner);
        Self {
            message: message.expect("the checks require `Clone` for a second consumer"),
            ..*self
        }
    }

    /// Visits every handler in field order, and returns what is left for the subscribers.
    #[inline]
    pub(crate) fn deliver<W: Wiring, S: Storage>(
        self,
        tree: &impl Tree<S>,
        visitor: &mut impl Visit<S, E>,
    ) -> Option<E> {
        if const { W::GRAPH.plan(E::TYPE_NAME.id).output.is_none() } {
            tree.route::<W, E>(self, visitor);
            return None;
        }
        if const { W::GRAPH.plan(E::TYPE_NAME.id).handlers > 0 } {
            tree.route::<W, E>(self.copy(), visitor);
        }
        Some(E::Kind::open(self.message).0)
    }
}

/// The nodes of the fields `START..END`.
pub trait Tree<S: Storage>: 'static {
    /// The first field.
    const START: usize;
    /// One past the last field.
    const END: usize;

    /// Visits each node that handles `E`. There must be one.
    fn route<W: Wiring, E: Event>(&self, routed: Routed<E>, visitor: &mut impl Visit<S, E>);
}

impl<S: Storage, A: Tree<S>, B: Tree<S>> Tree<S> for (A, B) {
    const START: usize = A::START;
    const END: usize = B::END;

    #[inline]
    fn route<W: Wiring, E: Event>(&self, routed: Routed<E>, visitor: &mut impl Visit<S, E>) {
        if const { W::GRAPH.handler_in(E::TYPE_NAME.id, B::START, B::END).is_none() } {
            return self.0.route::<W, E>(routed, visitor);
        }
        if const { W::GRAPH.handler_in(E::TYPE_NAME.id, A::START, A::END).is_some() } {
            self.0.route::<W, E>(routed.copy(), visitor);
        }
        self.1.route::<W, E>(routed, visitor);
    }
}

/// The nodes of field `I`: one, or one for each shard, but never none.
pub struct Leaf<const I: usize, R, N>(Box<[N]>, PhantomData<fn() -> R>);

impl<const I: usize, R, N> Leaf<I, R, N> {
    pub(crate) fn new(nodes: Box<[N]>) -> Self {
        Self(nodes, PhantomData)
    }
}

impl<S: Storage<Node<R> = N>, const I: usize, R: Reactor, N: 'static> Tree<S> for Leaf<I, R, N> {
    const START: usize = I;
    const END: usize = I + 1;

    #[inline]
    fn route<W: Wiring, E: Event>(&self, routed: Routed<E>, visitor: &mut impl Visit<S, E>) {
        let nodes = &self.0;
        let shard = if const { !W::GRAPH.declaration.fields[I].sharded } {
            0
        } else if const {
            matches!(W::GRAPH.handler_in(E::TYPE_NAME.id, I, I + 1), Some(on) if on.every_shard)
        } {
            for node in &nodes[..nodes.len() - 1] {
                visitor.visit::<R>(node, routed.copy().message);
            }
            nodes.len() - 1
        } else {
            shard_of(routed.hash, nodes.len())
        };
        visitor.visit::<R>(&nodes[shard], routed.message);
    }
}
