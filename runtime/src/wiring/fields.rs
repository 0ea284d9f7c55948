//! A wiring's fields as nested pairs, which generic code can walk.

use std::any::Any;
use std::sync::Arc;

use super::graph::{FieldSpec, MailboxSpec};
use super::group::Nodes;
use super::single::Single;
use super::spawned::Together;
use super::tree::{Leaf, Mailboxes, Receiver, Storage, Tree};
use crate::reactor::mailbox::Gate;
use crate::reactor::trace::Envelope;
use crate::reactor::{Reactor, SendReactor, Supervision};

/// A type that a wiring's field may have.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field of a wiring",
    label = "not a reactor",
    note = "a field is the `#[state]` type of a `#[reactor]` module, or a `Vec` of one for shards"
)]
pub trait Field: Sized + 'static {
    /// The type without any `Vec`.
    type Single: Single<Reactor = Self::Reactor>;
    /// What runs.
    type Reactor: Reactor;
    /// Whether there is a `Vec`.
    const SHARDED: bool;

    /// How many states it holds.
    fn shards(field: &Self) -> usize;
    /// One state for each shard.
    fn into_states(field: Self) -> Vec<Self::Single>;
    /// The reverse of `into_states`.
    fn from_states(states: Vec<Self::Single>) -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<R: Single> Field for R {
    type Single = R;
    type Reactor = R::Reactor;
    const SHARDED: bool = false;

    fn shards(_: &R) -> usize {
        1
    }

    fn into_states(field: R) -> Vec<R> {
        vec![field]
    }

    fn from_states(mut states: Vec<R>) -> Option<R> {
        states.pop()
    }
}

#[diagnostic::do_not_recommend]
impl<R: Single> Field for Vec<R> {
    type Single = R;
    type Reactor = R::Reactor;
    const SHARDED: bool = true;

    fn shards(field: &Self) -> usize {
        field.len()
    }

    fn into_states(field: Self) -> Self {
        field
    }

    fn from_states(states: Self) -> Option<Self> {
        Some(states)
    }
}

impl FieldSpec {
    /// Describes a field of type `F`.
    #[must_use]
    pub const fn of<F: Field>(name: &'static str, mailbox: MailboxSpec) -> Self {
        Self { name, reactor: F::Reactor::SPEC, sharded: F::SHARDED, mailbox }
    }
}

/// The field with index `I`, and its `#[supervise(..)]`.
#[derive(Debug)]
pub struct Nth<const I: usize, F>(pub F, pub Option<fn() -> Box<dyn Any>>);

/// Hides the type of a field's policy. A bound on [`Nth`] would repeat the error for a wrong field.
#[must_use]
pub fn supervised<F: Field>(
    supervision: Supervision<<F::Single as Single>::Supervised>,
) -> Box<dyn Any> {
    Box::new(supervision)
}

impl<const I: usize, F: Field> Nth<I, F> {
    /// Makes a node of each shard, numbered from `next`.
    fn into_leaf<N>(
        self,
        next: &mut usize,
        mut add: impl FnMut(usize, F::Reactor, Supervision<F::Reactor>) -> N,
    ) -> Leaf<I, F::Reactor, N> {
        let policy = || self.1.and_then(|policy| policy().downcast().ok()).unwrap_or_default();
        let (first, states) = (*next, F::into_states(self.0));
        *next += states.len();
        Leaf::new(
            first,
            (first..)
                .zip(states)
                .map(|(id, state)| {
                    let (state, policy) = Single::into_reactor(state, *policy());
                    add(id, state, policy)
                })
                .collect(),
        )
    }
}

/// The states that reactors have handed back, by field.
pub type States = [Vec<Box<dyn Any>>];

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

/// An [`Nth`], or a pair of `Fields`.
pub trait Fields: Sized + 'static {
    /// Its nodes.
    type Tree<S: Storage>: Tree<S>;
    /// Its `Tree<Mailboxes>`, with the promise that threads can share it.
    type Mailboxes: Tree<Mailboxes> + Send + Sync;

    /// Appends the number of shards of each field.
    fn count_shards(&self, counts: &mut Vec<usize>);
    /// Makes a mailbox for each of its nodes, and adds those to `gates`.
    fn open_mailboxes(&self, specs: &[FieldSpec], gates: &mut Gates) -> Self::Mailboxes;
    /// Makes its nodes, numbered from `next`.
    fn build<S: Storage>(self, next: &mut usize, builder: &mut impl Build<S>) -> Self::Tree<S>;
    /// Puts the fields together again.
    fn restore(states: &mut States) -> Option<Self>;
}

/// Fields whose reactors can all move to other threads.
#[expect(private_bounds, reason = "only this crate implements it")]
pub trait SendFields: Fields<Tree<Nodes<Together>>: Send> {
    /// Makes its nodes, numbered from `next`.
    fn build_send<S: Storage>(
        self,
        next: &mut usize,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S>;
}

impl<const I: usize, F: Field> Fields for Nth<I, F> {
    type Tree<S: Storage> = Leaf<I, F::Reactor, S::Node<F::Reactor>>;
    type Mailboxes = Self::Tree<Mailboxes>;

    fn count_shards(&self, counts: &mut Vec<usize>) {
        counts.push(F::shards(&self.0));
    }

    fn open_mailboxes(&self, specs: &[FieldSpec], Gates(gates): &mut Gates) -> Self::Mailboxes {
        let first = gates.len();
        let open = |id| {
            let mailbox = Arc::new(Envelope::mailbox::<F::Reactor>(specs[I].mailbox.bounds()));
            gates.push(mailbox.clone());
            Receiver(mailbox, id)
        };
        Leaf::new(first, (first..first + F::shards(&self.0)).map(open).collect())
    }

    fn build<S: Storage>(self, next: &mut usize, builder: &mut impl Build<S>) -> Self::Tree<S> {
        self.into_leaf(next, |id, state, policy| builder.add(id, state, policy))
    }

    fn restore(states: &mut States) -> Option<Self> {
        let states =
            states[I].drain(..).map(|state| Some(F::Single::from_reactor(*state.downcast().ok()?)));
        F::from_states(states.collect::<Option<_>>()?).map(|field| Self(field, None))
    }
}

impl<const I: usize, F: Field<Reactor: SendReactor>> SendFields for Nth<I, F> {
    fn build_send<S: Storage>(
        self,
        next: &mut usize,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S> {
        self.into_leaf(next, |id, state, policy| builder.add(id, state, policy))
    }
}

impl<A: Fields, B: Fields> Fields for (A, B) {
    type Tree<S: Storage> = (A::Tree<S>, B::Tree<S>);
    type Mailboxes = (A::Mailboxes, B::Mailboxes);

    fn count_shards(&self, counts: &mut Vec<usize>) {
        self.0.count_shards(counts);
        self.1.count_shards(counts);
    }

    fn open_mailboxes(&self, specs: &[FieldSpec], gates: &mut Gates) -> Self::Mailboxes {
        (self.0.open_mailboxes(specs, gates), self.1.open_mailboxes(specs, gates))
    }

    fn build<S: Storage>(self, next: &mut usize, builder: &mut impl Build<S>) -> Self::Tree<S> {
        (self.0.build(next, builder), self.1.build(next, builder))
    }

    fn restore(states: &mut States) -> Option<Self> {
        Some((A::restore(states)?, B::restore(states)?))
    }
}

impl<A: SendFields, B: SendFields> SendFields for (A, B) {
    fn build_send<S: Storage>(
        self,
        next: &mut usize,
        builder: &mut impl BuildSend<S>,
    ) -> Self::Tree<S> {
        (self.0.build_send(next, builder), self.1.build_send(next, builder))
    }
}
