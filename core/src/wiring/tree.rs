//! Routing by type. A driver keeps its reactors in a balanced tree, and the branches that an event
//! takes are constants, so what remains at run time is the deliveries themselves.

use std::marker::PhantomData;
use std::sync::Arc;

use super::Wiring;
use super::graph::ROOT;
use super::routed::Routed;
use crate::event::Event;
use crate::event::key::shard_of;
use crate::event::message::Message;
use crate::reactor::Reactor;
use crate::reactor::mailbox::Mailbox;
use crate::reactor::trace::Envelope;

/// What a driver keeps for each reactor.
pub trait Storage: 'static {
    /// Whether it has only the nodes of one task.
    const IS_TASK: bool = false;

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

    /// As `visit`, for a node that another task has.
    #[inline]
    fn visit_elsewhere<R: Reactor>(&mut self, _id: usize, _message: &mut Option<Message<E>>) {}

    /// For an event that is feedback on some of its ways: whether it is to the next receiver.
    #[inline]
    fn note_feedback(&mut self, _is_feedback: bool) {}
}

/// What is done with a node that is chosen by its number.
pub trait Select<'a, S: Storage> {
    /// Its result.
    type Output;

    /// Does it.
    fn select<R: Reactor>(self, node: &'a S::Node<R>) -> Self::Output;
}

/// How many fields of the graph a tree stands for.
pub trait Extent: 'static {
    /// That number.
    const FIELDS: usize;
}

/// Where a tree begins in the graph. Its own type cannot tell, as a wiring may be nested anywhere.
pub trait Site {
    /// The number of its first field.
    const FIELD: usize;
}

/// The site of the outermost wiring's fields.
pub(crate) enum Outermost {}

/// The site after that of the tree `T`.
struct After<At, T>(PhantomData<(At, T)>);

impl Site for Outermost {
    const FIELD: usize = ROOT + 1;
}

impl<At: Site, T: Extent> Site for After<At, T> {
    const FIELD: usize = At::FIELD + T::FIELDS;
}

/// The nodes of some fields that follow one another.
pub trait Tree<S: Storage>: Extent {
    /// The number of the first node of its fields.
    fn first(&self) -> usize;
    /// Applies `select` to the node with the number `id`, which must be one of its own.
    fn at<'a, F: Select<'a, S>>(&'a self, id: usize, select: F) -> F::Output;
    /// Visits each node that handles `E`. There must be one. Each gets a copy, but for the last if
    /// `is_last`.
    fn route<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        routed: &mut Routed<E>,
        is_last: bool,
        visitor: &mut V,
    );
    /// Visits the node with the number `id`, which must be of one of its fields, and handle `E`.
    fn visit_at<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        id: usize,
        message: &mut Option<Message<E>>,
        is_last: bool,
        visitor: &mut V,
    );
}

impl<A: Extent, B: Extent> Extent for (A, B) {
    const FIELDS: usize = A::FIELDS + B::FIELDS;
}

impl<S: Storage, A: Tree<S>, B: Tree<S>> Tree<S> for (A, B) {
    #[inline]
    fn first(&self) -> usize {
        self.0.first()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at<'a, F: Select<'a, S>>(&'a self, id: usize, select: F) -> F::Output {
        if id < self.1.first() { self.0.at(id, select) } else { self.1.at(id, select) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        routed: &mut Routed<E>,
        is_last: bool,
        visitor: &mut V,
    ) {
        let is_left_last = is_last && const { !handles::<W, E, After<At, A>, B>() };
        (const { route_of::<W, E, S, At, A, V>() })(&self.0, routed, is_left_last, visitor);
        (const { route_of::<W, E, S, After<At, A>, B, V>() })(&self.1, routed, is_last, visitor);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_at<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        id: usize,
        message: &mut Option<Message<E>>,
        is_last: bool,
        visitor: &mut V,
    ) {
        if const { !handles::<W, E, After<At, A>, B>() }
            || (const { handles::<W, E, At, A>() } && id < self.1.first())
        {
            (const { visit_of::<W, E, S, At, A, V>() })(&self.0, id, message, is_last, visitor);
        } else {
            (const { visit_of::<W, E, S, After<At, A>, B, V>() })(
                &self.1, id, message, is_last, visitor,
            );
        }
    }
}

const fn handles<W: Wiring, E: Event, At: Site, T: Extent>() -> bool {
    W::GRAPH.handler_in(E::TYPE_NAME.id, At::FIELD, At::FIELD + T::FIELDS).is_some()
}

/// The branch's `route`, or nothing if it has no handler of `E`.
///
/// The compiler also instantiates what is behind an `if const` that is false, which would be every
/// reactor for every event. It leaves out what a constant has not chosen.
const fn route_of<W: Wiring, E: Event, S: Storage, At: Site, T: Tree<S>, V: Visit<S, E>>()
-> fn(&T, &mut Routed<E>, bool, &mut V) {
    #[inline]
    fn skip<T, E: Event, V>(_: &T, _: &mut Routed<E>, _: bool, _: &mut V) {}

    if handles::<W, E, At, T>() { T::route::<W, E, At, V> } else { skip }
}

type VisitAt<T, M, V> = fn(&T, usize, &mut Option<M>, bool, &mut V);

/// The same for `visit_at`.
const fn visit_of<W: Wiring, E: Event, S: Storage, At: Site, T: Tree<S>, V: Visit<S, E>>()
-> VisitAt<T, Message<E>, V> {
    #[inline]
    fn skip<T, M, V>(_: &T, _: usize, _: &mut Option<M>, _: bool, _: &mut V) {}

    if handles::<W, E, At, T>() { T::visit_at::<W, E, At, V> } else { skip }
}

/// The fields of a nested wiring, which itself comes before them in the graph.
pub struct Nested<T>(pub(super) T);

impl<T: Extent> Extent for Nested<T> {
    const FIELDS: usize = 1 + T::FIELDS;
}

impl<S: Storage, T: Tree<S>> Tree<S> for Nested<T> {
    #[inline]
    fn first(&self) -> usize {
        self.0.first()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at<'a, F: Select<'a, S>>(&'a self, id: usize, select: F) -> F::Output {
        self.0.at(id, select)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        routed: &mut Routed<E>,
        is_last: bool,
        visitor: &mut V,
    ) {
        self.0.route::<W, E, After<At, Empty>, V>(routed, is_last, visitor);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_at<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        id: usize,
        message: &mut Option<Message<E>>,
        is_last: bool,
        visitor: &mut V,
    ) {
        self.0.visit_at::<W, E, After<At, Empty>, V>(id, message, is_last, visitor);
    }
}

/// A field that has no nodes, and the number of the next node.
pub struct Empty(pub(super) usize);

impl Extent for Empty {
    const FIELDS: usize = 1;
}

impl<S: Storage> Tree<S> for Empty {
    #[inline]
    fn first(&self) -> usize {
        self.0
    }

    fn at<'a, F: Select<'a, S>>(&'a self, _: usize, _: F) -> F::Output {
        unreachable!("no node is its own")
    }

    fn route<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        _: &mut Routed<E>,
        _: bool,
        _: &mut V,
    ) {
    }

    fn visit_at<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        _: usize,
        _: &mut Option<Message<E>>,
        _: bool,
        _: &mut V,
    ) {
    }
}

/// The nodes that a driver has of one field.
pub struct Leaf<R, N> {
    nodes: Box<[N]>,
    /// The number of the field's first node, and of the first that is here.
    first: usize,
    own: usize,
    reactor: PhantomData<fn() -> R>,
}

impl<R, N> Leaf<R, N> {
    pub(crate) fn new(first: usize, own: usize, nodes: Box<[N]>) -> Self {
        Self { nodes, first, own, reactor: PhantomData }
    }
}

impl<R: 'static, N: 'static> Extent for Leaf<R, N> {
    const FIELDS: usize = 1;
}

impl<S: Storage<Node<R> = N>, R: Reactor, N: 'static> Tree<S> for Leaf<R, N> {
    #[inline]
    fn first(&self) -> usize {
        self.first
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at<'a, F: Select<'a, S>>(&'a self, id: usize, select: F) -> F::Output {
        select.select::<R>(&self.nodes[id - self.own])
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        routed: &mut Routed<E>,
        is_last: bool,
        visitor: &mut V,
    ) {
        let nodes = &self.nodes;
        let shard = if const { !W::GRAPH.fields[At::FIELD].spec.sharded } {
            0
        } else if const {
            matches!(W::GRAPH.handler_in(E::TYPE_NAME.id, At::FIELD, At::FIELD + 1), Some(on) if on.every_shard)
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn visit_at<W: Wiring, E: Event, At: Site, V: Visit<S, E>>(
        &self,
        id: usize,
        message: &mut Option<Message<E>>,
        is_last: bool,
        visitor: &mut V,
    ) {
        match self.nodes.get(id.wrapping_sub(self.own)) {
            Some(node) if is_last => visitor.visit::<R>(node, message),
            Some(node) => visitor.visit_before_others::<R>(node, message),
            None => visitor.visit_elsewhere::<R>(id, message),
        }
    }
}
