//! Routing by type. A driver keeps its reactors in a balanced tree, and the branches that an event
//! takes are constants, so what remains at run time is the deliveries themselves.

use std::marker::PhantomData;
use std::sync::Arc;

use super::Wiring;
use crate::event::Event;
use crate::event::key::{hash_key, shard_of};
use crate::event::message::{Cloner, Kind, Message};
use crate::reactor::Reactor;
use crate::reactor::mailbox::Mailbox;
use crate::reactor::trace::Envelope;

/// What a driver keeps for each reactor.
pub trait Storage: 'static {
    /// Its record of one reactor or shard.
    type Node<R: Reactor>: 'static;
}

/// The [`Storage`] of reactors that are reached through their mailboxes.
#[derive(Debug)]
pub enum Mailboxes {}

/// The mailbox of a node, and that node's number.
pub struct Receiver<R: Reactor>(pub(crate) Arc<Mailbox<Envelope<R::Input>>>, pub(crate) usize);

impl Storage for Mailboxes {
    type Node<R: Reactor> = Receiver<R>;
}

/// For nodes that are not kept in a tree.
impl Storage for () {
    type Node<R: Reactor> = ();
}

/// What is done with a message at each reactor that it reaches.
pub trait Visit<S: Storage, E: Event> {
    /// Gives `message` to `node`, or leaves it where it is.
    fn visit<R: Reactor>(&mut self, node: &S::Node<R>, message: &mut Option<Message<E>>);

    /// As `visit`, for a receiver that is not the last.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_before_others<R: Reactor>(
        &mut self,
        node: &S::Node<R>,
        copy: &mut Option<Message<E>>,
    ) {
        self.visit::<R>(node, copy);
    }
}

/// What is done with a node that is chosen by its number.
pub trait Select<'a, S: Storage> {
    /// Its result.
    type Output;

    /// Does it.
    fn select<R: Reactor>(self, node: &'a S::Node<R>) -> Self::Output;
}

/// A message with what it takes to choose its shards and to copy it.
///
/// It stays in one place until its last receiver takes it, as a parcel does and for the same reason.
pub struct Routed<E: Event> {
    pub(crate) message: Option<Message<E>>,
    pub(crate) hash: u64,
    cloner: Cloner<E>,
}

impl<E: Event> Routed<E> {
    #[inline]
    pub(crate) fn new<W: Wiring>(message: Message<E>, cloner: Cloner<E>) -> Self {
        let mut routed = Self::unhashed(message, cloner);
        routed.hash_key::<W>();
        routed
    }

    #[inline]
    pub(crate) const fn unhashed(message: Message<E>, cloner: Cloner<E>) -> Self {
        Self { message: Some(message), hash: 0, cloner }
    }

    #[inline]
    pub(crate) fn hash_key<W: Wiring>(&mut self) {
        if const { W::GRAPH.plan(E::TYPE_NAME.id).by_key }
            && let Some(message) = &self.message
        {
            self.hash = hash_key(E::Kind::event(message));
        }
    }

    /// What a router returns: the message, if no receiver has taken it.
    #[inline]
    pub(crate) fn leftover(&mut self) -> Result<(), Message<E>> {
        self.message.take().map_or(Ok(()), Err)
    }

    /// Visits every handler in field order. An output is left in place for the subscribers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn deliver<W: Wiring, S: Storage>(
        &mut self,
        tree: &impl Tree<S>,
        visitor: &mut impl Visit<S, E>,
    ) {
        if const { W::GRAPH.plan(E::TYPE_NAME.id).handlers > 0 } {
            let is_last = const { W::GRAPH.plan(E::TYPE_NAME.id).output.is_none() };
            tree.route::<W, E, _>(self, is_last, visitor);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_with_copy<S: Storage, R: Reactor>(
        &self,
        node: &S::Node<R>,
        visitor: &mut impl Visit<S, E>,
    ) {
        let mut copy =
            self.message.as_ref().and_then(|message| E::Kind::copy(message, self.cloner));
        assert!(copy.is_some(), "the checks require `Clone` for a second consumer");
        visitor.visit_before_others::<R>(node, &mut copy);
    }
}

/// The nodes of the fields `START..END`.
pub trait Tree<S: Storage>: 'static {
    /// The first field.
    const START: usize;
    /// One past the last field.
    const END: usize;

    /// The number of its first node.
    fn first(&self) -> usize;
    /// Applies `select` to the node with the number `id`, which must be one of its own.
    fn at<'a, F: Select<'a, S>>(&'a self, id: usize, select: F) -> F::Output;
    /// Visits each node that handles `E`. There must be one. Each gets a copy, but for the last if
    /// `is_last`.
    fn route<W: Wiring, E: Event, V: Visit<S, E>>(
        &self,
        routed: &mut Routed<E>,
        is_last: bool,
        visitor: &mut V,
    );
}

impl<S: Storage, A: Tree<S>, B: Tree<S>> Tree<S> for (A, B) {
    const START: usize = A::START;
    const END: usize = B::END;

    #[inline]
    fn first(&self) -> usize {
        self.0.first()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at<'a, F: Select<'a, S>>(&'a self, id: usize, select: F) -> F::Output {
        if id < self.1.first() { self.0.at(id, select) } else { self.1.at(id, select) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<W: Wiring, E: Event, V: Visit<S, E>>(
        &self,
        routed: &mut Routed<E>,
        is_last: bool,
        visitor: &mut V,
    ) {
        let is_left_last = is_last && const { !handles::<W, E, S, B>() };
        (const { route_of::<W, E, S, A, V>() })(&self.0, routed, is_left_last, visitor);
        (const { route_of::<W, E, S, B, V>() })(&self.1, routed, is_last, visitor);
    }
}

const fn handles<W: Wiring, E: Event, S: Storage, T: Tree<S>>() -> bool {
    W::GRAPH.handler_in(E::TYPE_NAME.id, T::START, T::END).is_some()
}

/// The branch's `route`, or nothing if it has no handler of `E`.
///
/// The compiler also instantiates what is behind an `if const` that is false, which would be every
/// reactor for every event. It leaves out what a constant has not chosen.
const fn route_of<W: Wiring, E: Event, S: Storage, T: Tree<S>, V: Visit<S, E>>()
-> fn(&T, &mut Routed<E>, bool, &mut V) {
    #[inline]
    fn skip<T, E: Event, V>(_: &T, _: &mut Routed<E>, _: bool, _: &mut V) {}

    if handles::<W, E, S, T>() { T::route::<W, E, V> } else { skip }
}

/// The nodes of field `I`: one, or one for each shard, but never none.
pub struct Leaf<const I: usize, R, N> {
    nodes: Box<[N]>,
    first: usize,
    reactor: PhantomData<fn() -> R>,
}

impl<const I: usize, R, N> Leaf<I, R, N> {
    pub(crate) fn new(first: usize, nodes: Box<[N]>) -> Self {
        Self { nodes, first, reactor: PhantomData }
    }
}

impl<S: Storage<Node<R> = N>, const I: usize, R: Reactor, N: 'static> Tree<S> for Leaf<I, R, N> {
    const START: usize = I;
    const END: usize = I + 1;

    #[inline]
    fn first(&self) -> usize {
        self.first
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at<'a, F: Select<'a, S>>(&'a self, id: usize, select: F) -> F::Output {
        select.select::<R>(&self.nodes[id - self.first])
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<W: Wiring, E: Event, V: Visit<S, E>>(
        &self,
        routed: &mut Routed<E>,
        is_last: bool,
        visitor: &mut V,
    ) {
        let nodes = &self.nodes;
        let shard = if const { !W::GRAPH.declaration.fields[I].sharded } {
            0
        } else if const {
            matches!(W::GRAPH.handler_in(E::TYPE_NAME.id, I, I + 1), Some(on) if on.every_shard)
        } {
            for node in &nodes[..nodes.len() - 1] {
                routed.visit_with_copy::<S, R>(node, visitor);
            }
            nodes.len() - 1
        } else {
            shard_of(routed.hash, nodes.len())
        };
        if is_last {
            visitor.visit::<R>(&nodes[shard], &mut routed.message);
        } else {
            routed.visit_with_copy::<S, R>(&nodes[shard], visitor);
        }
    }
}
