//! A wiring's fields as nested pairs, which generic code can walk.

use std::any::Any;

use super::Wiring;
use super::graph::{FieldSpec, MailboxSpec};
use super::tree::{Leaf, Tree};
use super::{inline, spawned};
use crate::reactor::{Reactor, SendReactor, Supervision};

/// A type that a wiring's field may have.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field of a wiring",
    label = "not a reactor",
    note = "a field is the `#[state]` type of a `#[reactor]` module, or a `Vec` of one for shards"
)]
pub trait Field: Sized + 'static {
    /// The reactor, without any `Vec`.
    type Reactor: Reactor;
    /// Whether there is a `Vec`.
    const SHARDED: bool;

    /// How many states it holds.
    fn shards(field: &Self) -> usize;
    /// One state for each shard.
    fn into_states(field: Self) -> Vec<Self::Reactor>;
    /// The reverse of `into_states`.
    fn from_states(states: Vec<Self::Reactor>) -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<R: Reactor> Field for R {
    type Reactor = R;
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
impl<R: Reactor> Field for Vec<R> {
    type Reactor = R;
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
pub fn supervised<F: Field>(supervision: Supervision<F::Reactor>) -> Box<dyn Any> {
    Box::new(supervision)
}

impl<const I: usize, F: Field> Nth<I, F> {
    fn into_shards(self) -> impl Iterator<Item = (F::Reactor, Supervision<F::Reactor>)> {
        let policy = move || self.1.and_then(|policy| policy().downcast().ok()).unwrap_or_default();
        F::into_states(self.0).into_iter().map(move |state| (state, *policy()))
    }
}

/// The states that reactors have handed back, by field.
pub type States = [Vec<Box<dyn Any>>];

/// An [`Nth`], or a pair of `Fields`.
pub trait Fields: Sized + 'static {
    /// The inline runner's nodes.
    type Inline: Tree<inline::Nodes>;
    /// The spawned runner's nodes.
    type Spawned: Tree<spawned::Nodes> + Send + Sync;

    /// Appends the number of shards of each field.
    fn count_shards(&self, counts: &mut Vec<usize>);
    /// Makes the inline runner's nodes.
    fn inline<W: Wiring>(self, builder: &mut inline::Builder<W>) -> Self::Inline;
    /// Puts the fields together again.
    fn restore(states: &mut States) -> Option<Self>;
}

/// Fields whose reactors can all move to other threads.
pub trait SendFields: Fields {
    /// Makes the spawned runner's nodes.
    fn spawn<W: Wiring>(self, builder: &mut spawned::Builder<W>) -> Self::Spawned;
}

impl<const I: usize, F: Field> Fields for Nth<I, F> {
    type Inline = Leaf<I, F::Reactor, inline::Node<F::Reactor>>;
    type Spawned = Leaf<I, F::Reactor, spawned::Node<F::Reactor>>;

    fn count_shards(&self, counts: &mut Vec<usize>) {
        counts.push(F::shards(&self.0));
    }

    fn inline<W: Wiring>(self, builder: &mut inline::Builder<W>) -> Self::Inline {
        Leaf::new(self.into_shards().map(|(state, policy)| builder.add(state, policy)).collect())
    }

    fn restore(states: &mut States) -> Option<Self> {
        let states = states[I].drain(..).map(|state| Some(*state.downcast().ok()?));
        F::from_states(states.collect::<Option<_>>()?).map(|field| Self(field, None))
    }
}

impl<const I: usize, F: Field<Reactor: SendReactor>> SendFields for Nth<I, F> {
    fn spawn<W: Wiring>(self, builder: &mut spawned::Builder<W>) -> Self::Spawned {
        Leaf::new(self.into_shards().map(|(state, policy)| builder.add(state, policy)).collect())
    }
}

impl<A: Fields, B: Fields> Fields for (A, B) {
    type Inline = (A::Inline, B::Inline);
    type Spawned = (A::Spawned, B::Spawned);

    fn count_shards(&self, counts: &mut Vec<usize>) {
        self.0.count_shards(counts);
        self.1.count_shards(counts);
    }

    fn inline<W: Wiring>(self, builder: &mut inline::Builder<W>) -> Self::Inline {
        (self.0.inline(builder), self.1.inline(builder))
    }

    fn restore(states: &mut States) -> Option<Self> {
        Some((A::restore(states)?, B::restore(states)?))
    }
}

impl<A: SendFields, B: SendFields> SendFields for (A, B) {
    fn spawn<W: Wiring>(self, builder: &mut spawned::Builder<W>) -> Self::Spawned {
        (self.0.spawn(builder), self.1.spawn(builder))
    }
}
