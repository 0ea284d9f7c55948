//! What a field can hold, and the two kinds that have reactors: a node, and another wiring.

use std::marker::PhantomData;
use std::sync::Arc;

use super::Wiring;
use super::fields::{Build, BuildSend, Fields, Gates, Remains, SendFields, Stock};
use super::graph::Content;
use super::group::Nodes;
use super::layout::{Census, Layout, Policy};
use super::single::Single;
use super::spawned::Together;
use super::tree::{Leaf, Mailboxes, Nested, Receiver, Storage, Tree};
use crate::reactor::SendReactor;
use crate::reactor::trace::Envelope;

/// The type of a field, without any `Option` and `Vec`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field of a wiring",
    label = "not a reactor or a wiring",
    note = "a field is the `#[state]` type of a `#[reactor]` module, `Entities` of one, a `#[wiring]` or a \
            `Tap`, perhaps in a `Vec` or an `Option`",
    note = "to keep a plain value in a wiring, mark its field `#[config]`"
)]
#[cfg_attr(
    feature = "net",
    diagnostic::on_unimplemented(
        note = "a field of `net` reads a type that derives `Event` and `Packet` and borrows nothing, and \
                writes one that derives `Packet` and either `Event` or `Named`"
    )
)]
pub trait Part: Sized + 'static {
    /// What to do with it.
    type Kind: Kind<Part = Self>;
}

#[diagnostic::do_not_recommend]
impl<T: Single> Part for T {
    type Kind = AsNode<T>;
}

/// What is done with one kind of [`Part`]. Each `field` is its number in the graph.
pub trait Kind: 'static {
    /// What the user's struct holds.
    type Part;
    /// The state that a `#[supervise(..)]` is about.
    type Supervised: 'static;
    /// Its nodes.
    type Tree<S: Storage>: Tree<S>;
    /// Its `Tree<Mailboxes>`, with the promise that threads can share it.
    type Mailboxes: Tree<Mailboxes> + Send + Sync;
    /// What the checks know of it.
    const CONTENT: Content;
    /// Runs the checks of a generic wiring.
    const CHECKED: () = ();

    /// Adds one copy to `census`.
    fn enrol(part: Self::Part, policy: Policy, field: usize, census: &mut Census);
    /// Makes a mailbox for each of its nodes, and adds those to `gates`.
    fn open_mailboxes(field: usize, layout: &Layout, gates: &mut Gates) -> Self::Mailboxes;
    /// Makes those of its nodes that `stock` gives out.
    fn build<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl Build<S>,
    ) -> Self::Tree<S>;
    /// Puts one copy together again.
    fn restore(field: usize, copy: usize, remains: &mut Remains<'_>) -> Option<Self::Part>;
}

/// A kind whose reactors can all move to other threads.
#[expect(private_bounds, reason = "only this crate implements it")]
pub trait SendKind: Kind<Tree<Nodes<Together>>: Send> {
    /// As [`Kind::build`].
    fn build_send<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S>;
}

/// The kind of what runs as one node.
#[derive(Debug)]
pub struct AsNode<T>(PhantomData<T>);

impl<T: Single> Kind for AsNode<T> {
    type Part = T;
    type Supervised = T::Supervised;
    type Tree<S: Storage> = Leaf<T::Reactor, S::Node<T::Reactor>>;
    type Mailboxes = Self::Tree<Mailboxes>;
    const CONTENT: Content = T::CONTENT;

    fn enrol(part: T, policy: Policy, field: usize, census: &mut Census) {
        let column = &mut census.0[field];
        column.mistake = column.mistake.take().or_else(|| T::mistake(&part));
        column.earlier_runs = column.earlier_runs.max(T::earlier_runs(&part));
        column.states.push((Box::new(part), policy));
    }

    fn open_mailboxes(field: usize, layout: &Layout, Gates(gates): &mut Gates) -> Self::Mailboxes {
        let open = |id| {
            let mailbox = Arc::new(Envelope::mailbox::<T::Reactor>(layout.bounds(id)));
            gates.push(mailbox.clone());
            Receiver(mailbox, id)
        };
        let nodes = layout.nodes_of(field);
        Leaf::new(nodes.start, nodes.start, nodes.map(open).collect())
    }

    fn build<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl Build<S>,
    ) -> Self::Tree<S> {
        stock.leaf::<T, _>(field, |id, state, policy| builder.add(id, state, policy))
    }

    fn restore(field: usize, copy: usize, remains: &mut Remains<'_>) -> Option<T> {
        let state = (remains.state)(remains.layout.nodes_of(field).start + copy)?;
        Some(T::from_reactor(*state.downcast().ok()?))
    }
}

impl<T: Single<Reactor: SendReactor>> SendKind for AsNode<T> {
    fn build_send<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S> {
        stock.leaf::<T, _>(field, |id, state, policy| builder.add(id, state, policy))
    }
}

/// The kind of a nested wiring.
#[derive(Debug)]
pub struct AsWiring<W>(PhantomData<W>);

pub(super) fn enrol_wiring<W: Wiring>(wiring: W, field: usize, census: &mut Census) {
    census.0[field].sizes.push(W::read_wiring_sizes(&wiring));
    W::into_wiring_fields(wiring).enrol(field + 1, census);
}

impl<W: Wiring> Kind for AsWiring<W> {
    type Part = W;
    type Supervised = W;
    type Tree<S: Storage> = Nested<<W::Fields as Fields>::Tree<S>>;
    type Mailboxes = Nested<<W::Fields as Fields>::Mailboxes>;
    const CONTENT: Content = Content::Wiring(W::GRAPH.declaration);
    const CHECKED: () = W::CHECKED;

    fn enrol(wiring: W, _: Policy, field: usize, census: &mut Census) {
        enrol_wiring(wiring, field, census);
    }

    fn open_mailboxes(field: usize, layout: &Layout, gates: &mut Gates) -> Self::Mailboxes {
        Nested(W::Fields::open_mailboxes(field + 1, layout, gates))
    }

    fn build<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl Build<S>,
    ) -> Self::Tree<S> {
        Nested(W::Fields::build(field + 1, stock, builder))
    }

    fn restore(field: usize, copy: usize, remains: &mut Remains<'_>) -> Option<W> {
        W::Fields::restore(field + 1, copy, remains).map(W::from_wiring_fields)
    }
}

impl<W: Wiring<Fields: SendFields>> SendKind for AsWiring<W> {
    fn build_send<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S> {
        Nested(W::Fields::build_send(field + 1, stock, builder))
    }
}
