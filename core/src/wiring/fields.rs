//! A wiring's fields as nested pairs, which generic code can walk.

use std::any::Any;
use std::sync::Arc;

use super::graph::{FieldSpec, MailboxSpec, Sources};
use super::group::Nodes;
use super::layout::{Census, Layout, Policy, SharedTask};
use super::parts::{Kind, Part, SendKind};
use super::single::Single;
use super::spawned::Together;
use super::tree::{Extent, Leaf, Mailboxes, Storage, Tree};
use crate::reactor::mailbox::Gate;
use crate::reactor::{Reactor, SendReactor, Supervision};

/// A type that a wiring's field may have.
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
pub trait Field: Sized + 'static {
    /// The kind of what it holds.
    type Kind: Kind;
    /// Whether there is a `Vec`.
    const SHARDED: bool;
    /// Whether there is an `Option`.
    const OPTIONAL: bool;

    /// What it holds, or `None` if it is left out.
    fn into_parts(field: Self) -> Option<Vec<<Self::Kind as Kind>::Part>>;
    /// The reverse of `into_parts`, with an empty list for `None`.
    fn from_parts(parts: Vec<<Self::Kind as Kind>::Part>) -> Option<Self>;
}

macro_rules! fields {
    ($($ty:ty: $sharded:literal, $optional:literal, |$field:ident| $into:expr, |$parts:pat_param| $from:expr;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl<P: Part> Field for $ty {
            type Kind = P::Kind;
            const SHARDED: bool = $sharded;
            const OPTIONAL: bool = $optional;

            fn into_parts($field: Self) -> Option<Vec<P>> {
                $into
            }

            fn from_parts($parts: Vec<P>) -> Option<Self> {
                $from
            }
        }
    )+};
}

fields! {
    P: false, false, |field| Some(vec![field]), |mut parts| parts.pop();
    Vec<P>: true, false, |field| Some(field), |parts| Some(parts);
    Option<P>: false, true, |field| Some(vec![field?]), |mut parts| Some(parts.pop());
    Option<Vec<P>>: true, true, |field| field, |parts| Some((!parts.is_empty()).then_some(parts));
}

impl FieldSpec {
    /// Describes a field of type `F`.
    #[must_use]
    pub const fn of<F: Field>(
        name: &'static str,
        mailbox: MailboxSpec,
        sources: Sources,
        has_reactor_options: bool,
    ) -> Self {
        let (content, sharded, optional) = (F::Kind::CONTENT, F::SHARDED, F::OPTIONAL);
        Self { name, content, sharded, optional, mailbox, sources, has_reactor_options }
    }
}

/// One field, and its `#[supervise(..)]`.
#[derive(Debug)]
pub struct Slot<F>(pub F, pub Policy);

/// Hides the type of a field's policy. A bound on [`Slot`] would repeat the error for a wrong field.
#[must_use]
pub fn supervised<F: Field>(
    supervision: Supervision<<F::Kind as Kind>::Supervised>,
) -> Box<dyn Any> {
    Box::new(supervision)
}

/// Lets a public wiring have private types as fields: its impl names them only in a bound on [`Same`].
pub trait Veil {
    /// As in `Wiring`.
    type Fields;
}

/// Every type.
pub trait Same {
    /// That type.
    type Type;
}

impl<T> Same for T {
    type Type = T;
}

/// The states that have yet to be made nodes.
pub struct Stock {
    pub(super) layout: Arc<Layout>,
    states: Vec<Option<(Box<dyn Any>, Policy)>>,
    pub(super) wanted: Wanted,
}

/// The nodes that a [`Stock`] gives out.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    All,
    /// Those of this task or, for `None`, those that have one each.
    In(Option<SharedTask>),
}

impl Stock {
    pub(super) const fn new(
        layout: Arc<Layout>,
        states: Vec<Option<(Box<dyn Any>, Policy)>>,
    ) -> Self {
        Self { layout, states, wanted: Wanted::All }
    }

    /// Makes a node of each state of `field` that is wanted.
    pub(super) fn leaf<T: Single, N>(
        &mut self,
        field: usize,
        mut add: impl FnMut(usize, T::Reactor, Supervision<T::Reactor>) -> N,
    ) -> Leaf<T::Reactor, N> {
        let (first, states) = self.take(field);
        let own = states.first().map_or(first, |(id, ..)| *id);
        let nodes = states.into_iter().map(|(id, state, policy)| {
            let policy = policy.and_then(|policy| policy().downcast().ok()).unwrap_or_default();
            let state = state.downcast().expect("the state of that field");
            let (mut state, policy) = T::into_reactor(*state, *policy);
            let nodes = (0..self.layout.len()).filter_map(|node| self.layout.spec(node).reactor());
            T::place(&mut state, id, nodes, self.layout.earlier_runs);
            add(id, state, policy)
        });
        Leaf::new(first, own, nodes.collect())
    }

    /// The first node of `field`, and those that are wanted.
    fn take(&mut self, field: usize) -> (usize, Vec<(usize, Box<dyn Any>, Policy)>) {
        let Self { layout, states, wanted } = self;
        let is_wanted = |id: &usize| match *wanted {
            Wanted::All => true,
            Wanted::In(task) => layout.shared_task(*id) == task,
        };
        let nodes = layout.nodes_of(field);
        let take = |id: usize| states[id].take().map(|(state, policy)| (id, state, policy));
        (nodes.start, nodes.filter(is_wanted).filter_map(take).collect())
    }
}

/// The states that reactors have handed back.
pub struct Remains<'a> {
    pub(super) layout: &'a Layout,
    pub(super) state: &'a mut dyn FnMut(usize) -> Option<Box<dyn Any>>,
}

/// The mailbox of each node.
#[derive(Default)]
pub struct Gates(pub(super) Vec<Arc<dyn Gate>>);

/// Makes the nodes of a driver that keeps its reactors on this thread.
pub trait Build<S: Storage> {
    /// Makes the node with the number `id`.
    fn add<R: Reactor>(&mut self, id: usize, state: R, supervision: Supervision<R>) -> S::Node<R>;
}

/// Makes the nodes of a driver that moves its reactors to other threads.
pub trait BuildSend<S: Storage> {
    /// Makes the node with the number `id`.
    fn add<R: SendReactor>(
        &mut self,
        id: usize,
        state: R,
        supervision: Supervision<R>,
    ) -> S::Node<R>;
}

/// A [`Slot`], or a pair of `Fields`. The items are those of `Kind`, and `field` is the first one's number.
pub trait Fields: Sized + 'static {
    /// Its nodes.
    type Tree<S: Storage>: Tree<S>;
    /// Its `Tree<Mailboxes>`, with the promise that threads can share it.
    type Mailboxes: Tree<Mailboxes> + Send + Sync;
    /// Runs the checks of the generic wirings among them.
    const CHECKED: ();

    /// Adds what they hold to `census`.
    fn enrol(self, field: usize, census: &mut Census);
    /// Makes a mailbox for each of its nodes, and adds those to `gates`.
    fn open_mailboxes(field: usize, layout: &Layout, gates: &mut Gates) -> Self::Mailboxes;
    /// Makes those of its nodes that `stock` gives out.
    fn build<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl Build<S>,
    ) -> Self::Tree<S>;
    /// Puts the fields of one copy of their wiring together again.
    fn restore(field: usize, wiring: usize, remains: &mut Remains<'_>) -> Option<Self>;
}

/// Fields whose reactors can all move to other threads.
#[expect(private_bounds, reason = "only this crate implements it")]
pub trait SendFields: Fields<Tree<Nodes<Together>>: Send> {
    /// As [`Fields::build`].
    fn build_send<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S>;
}

impl<F: Field> Fields for Slot<F> {
    type Tree<S: Storage> = <F::Kind as Kind>::Tree<S>;
    type Mailboxes = <F::Kind as Kind>::Mailboxes;
    const CHECKED: () = F::Kind::CHECKED;

    fn enrol(self, field: usize, census: &mut Census) {
        let parts = F::into_parts(self.0);
        census.0[field].counts.push(parts.as_ref().map(Vec::len));
        for part in parts.unwrap_or_default() {
            F::Kind::enrol(part, self.1, field, census);
        }
    }

    fn open_mailboxes(field: usize, layout: &Layout, gates: &mut Gates) -> Self::Mailboxes {
        F::Kind::open_mailboxes(field, layout, gates)
    }

    fn build<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl Build<S>,
    ) -> Self::Tree<S> {
        F::Kind::build(field, stock, builder)
    }

    fn restore(field: usize, wiring: usize, remains: &mut Remains<'_>) -> Option<Self> {
        let mut parts = Vec::new();
        for copy in remains.layout.run(field, wiring) {
            parts.push(F::Kind::restore(field, copy, remains)?);
        }
        F::from_parts(parts).map(|field| Self(field, None))
    }
}

impl<F: Field<Kind: SendKind>> SendFields for Slot<F> {
    fn build_send<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S> {
        F::Kind::build_send(field, stock, builder)
    }
}

impl<A: Fields, B: Fields> Fields for (A, B) {
    type Tree<S: Storage> = (A::Tree<S>, B::Tree<S>);
    type Mailboxes = (A::Mailboxes, B::Mailboxes);
    const CHECKED: () = (A::CHECKED, B::CHECKED).0;

    fn enrol(self, field: usize, census: &mut Census) {
        self.0.enrol(field, census);
        self.1.enrol(field + A::Mailboxes::FIELDS, census);
    }

    fn open_mailboxes(field: usize, layout: &Layout, gates: &mut Gates) -> Self::Mailboxes {
        let second = field + A::Mailboxes::FIELDS;
        (A::open_mailboxes(field, layout, gates), B::open_mailboxes(second, layout, gates))
    }

    fn build<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl Build<S>,
    ) -> Self::Tree<S> {
        (A::build(field, stock, builder), B::build(field + A::Mailboxes::FIELDS, stock, builder))
    }

    fn restore(field: usize, wiring: usize, remains: &mut Remains<'_>) -> Option<Self> {
        let second = field + A::Mailboxes::FIELDS;
        Some((A::restore(field, wiring, remains)?, B::restore(second, wiring, remains)?))
    }
}

impl<A: SendFields, B: SendFields> SendFields for (A, B) {
    fn build_send<S: Storage>(
        field: usize,
        stock: &mut Stock,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S> {
        let second = field + A::Mailboxes::FIELDS;
        (A::build_send(field, stock, builder), B::build_send(second, stock, builder))
    }
}
