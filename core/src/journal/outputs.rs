//! The outputs of a journaled wiring, which are collected until their cause is durable.

use std::any::Any;
use std::collections::VecDeque;
use std::convert::Infallible;

use super::boundary::{Either, JournalWiring, One, Output};
use super::catalog::Catalog;
use super::format::Role;
use super::recorded::Digested;
use crate::event::Fireable;
use crate::event::message::{Router, take_as};
use crate::event::name::TypeName;
use crate::wiring::HasOutput;
use crate::wiring::group::stepped::Sink;

/// A list of outputs of `W`.
pub trait Outputs<W>: 'static {
    /// One of them.
    type Output: Send + 'static;

    fn name(output: &Self::Output) -> &'static TypeName;
    fn route<R: Router>(output: Self::Output, router: &mut R);
}

/// A list of outputs that have encodings.
pub trait RecordedOutputs<W>: Outputs<W> {
    const LEN: usize;

    fn describe(catalog: &mut Catalog);
    /// As [`Sink::take`].
    fn take(index: usize, slot: &mut dyn Any) -> Self::Output;
    fn digest(output: &Self::Output, bytes: &mut Vec<u8>);
}

/// The outputs that have not left yet, oldest first.
pub(super) struct Collected<W: JournalWiring>(pub(super) VecDeque<Output<W>>);

impl<W: JournalWiring> Sink for Collected<W> {
    fn take(&mut self, output: usize, slot: &mut dyn Any) {
        self.0.push_back(W::Outputs::take(output, slot));
    }
}

impl<W> Outputs<W> for () {
    type Output = Infallible;

    fn name(output: &Infallible) -> &'static TypeName {
        match *output {}
    }

    fn route<R: Router>(_: Infallible, _: &mut R) {}
}

impl<W> RecordedOutputs<W> for () {
    const LEN: usize = 0;

    fn describe(_: &mut Catalog) {}

    fn take(_: usize, _: &mut dyn Any) -> Infallible {
        unreachable!("the wiring has no outputs")
    }

    fn digest(_: &Infallible, _: &mut Vec<u8>) {}
}

impl<W: HasOutput<E>, E: Fireable> Outputs<W> for One<E> {
    type Output = E;

    fn name(_: &E) -> &'static TypeName {
        E::TYPE_NAME
    }

    #[inline]
    fn route<R: Router>(output: E, router: &mut R) {
        drop(router.route::<E>(output, W::OUTPUT_CLONER));
    }
}

impl<W: HasOutput<E>, E: Fireable + Digested> RecordedOutputs<W> for One<E> {
    const LEN: usize = 1;

    fn describe(catalog: &mut Catalog) {
        catalog.add_digested::<E>(Role::Output, E::TYPE_NAME);
    }

    #[inline]
    fn take(_: usize, slot: &mut dyn Any) -> E {
        take_as(slot.downcast_mut::<Option<E>>().expect("the output with that index"))
    }

    #[inline]
    fn digest(output: &E, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(E::TYPE_NAME.base().as_bytes());
        output.digest(bytes);
    }
}

impl<W, A: Outputs<W>, B: Outputs<W>> Outputs<W> for (A, B) {
    type Output = Either<A::Output, B::Output>;

    fn name(output: &Self::Output) -> &'static TypeName {
        match output {
            Either::Left(output) => A::name(output),
            Either::Right(output) => B::name(output),
        }
    }

    #[inline]
    fn route<R: Router>(output: Self::Output, router: &mut R) {
        match output {
            Either::Left(output) => A::route(output, router),
            Either::Right(output) => B::route(output, router),
        }
    }
}

impl<W, A: RecordedOutputs<W>, B: RecordedOutputs<W>> RecordedOutputs<W> for (A, B) {
    const LEN: usize = A::LEN + B::LEN;

    fn describe(catalog: &mut Catalog) {
        A::describe(catalog);
        B::describe(catalog);
    }

    #[inline]
    fn take(index: usize, slot: &mut dyn Any) -> Self::Output {
        match index.checked_sub(A::LEN) {
            None => Either::Left(A::take(index, slot)),
            Some(index) => Either::Right(B::take(index, slot)),
        }
    }

    #[inline]
    fn digest(output: &Self::Output, bytes: &mut Vec<u8>) {
        match output {
            Either::Left(output) => A::digest(output, bytes),
            Either::Right(output) => B::digest(output, bytes),
        }
    }
}
