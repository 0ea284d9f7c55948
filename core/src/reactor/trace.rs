//! The span that follows an event from its sender to its handler. Without `tracing` it is nothing.

use std::mem;
use std::sync::Arc;

use super::mailbox::{Bounds, Mailbox};
use super::{Job, Reactor};
use crate::event::Event;
use crate::event::message::Message;

/// Whether the handler that `R` has for `E` is urgent.
pub(crate) const fn is_urgent<R: Reactor, E: Event>() -> bool {
    R::SPEC.is_urgent(E::TYPE_NAME.id)
}

/// Makes the oldest event of `urgent` the `job`, if there is one, and returns the span for its handler.
#[inline]
pub(crate) fn take_urgent<R: Reactor>(
    urgent: &Mailbox<Envelope<R::Input>>,
    job: &mut Option<Job<R::Input>>,
) -> Option<Trace> {
    Some(urgent.pop()?.open::<R>(job))
}

/// An event in a mailbox.
pub(crate) struct Envelope<I> {
    pub(crate) input: I,
    sender: Trace,
}

impl<I> Envelope<I> {
    /// Takes `message` out of its place, and addresses it to an `R`. Feedback starts a new trace, or its
    /// chain of parents would never end.
    #[inline]
    pub(crate) fn wrap<R: Reactor<Input = I>, E: Event>(
        message: &mut Option<Message<E>>,
        is_feedback: bool,
    ) -> Self {
        let sender = if is_feedback { Trace::none() } else { Trace::current() };
        Self { input: R::accept::<E>(message), sender }
    }

    /// The mailbox of an `R`.
    pub(crate) fn mailbox<R: Reactor<Input = I>>(bounds: Bounds) -> Mailbox<Self> {
        if const { R::SPEC.has_urgent() } {
            Mailbox::with_urgent(bounds)
        } else {
            Mailbox::new(bounds)
        }
    }

    /// The part of an `R`'s mailbox that takes an `E`.
    #[inline]
    pub(crate) fn mailbox_for<R: Reactor<Input = I>, E: Event>(
        mailbox: &Arc<Mailbox<Self>>,
    ) -> &Arc<Mailbox<Self>> {
        if const { is_urgent::<R, E>() } { mailbox.urgent() } else { mailbox }
    }

    /// Makes the event the `job`, and returns the span for its handler.
    #[inline]
    pub(crate) fn open<R: Reactor<Input = I>>(self, job: &mut Option<Job<I>>) -> Trace {
        let trace = self.sender.for_handler::<R>(&self.input);
        // It is empty, which the optimizer cannot see early enough to keep it in registers.
        mem::forget(job.replace(Job::Event(self.input)));
        trace
    }
}

pub(crate) struct Trace(#[cfg(feature = "tracing")] tracing::Span);

#[cfg(feature = "tracing")]
impl Trace {
    pub(crate) const fn none() -> Self {
        Self(tracing::Span::none())
    }

    pub(crate) fn current() -> Self {
        Self(tracing::Span::current())
    }

    /// A span inside this one, for the handler of `input`.
    pub(super) fn for_handler<R: Reactor>(&self, input: &R::Input) -> Self {
        Self(
            tracing::debug_span!(parent: &self.0, "handle", reactor = R::SPEC.name, event = %R::event_name(input)),
        )
    }

    #[inline]
    pub(crate) fn enter(&self) -> impl Sized {
        self.0.enter()
    }
}

#[cfg(not(feature = "tracing"))]
#[expect(clippy::unused_self, reason = "it has no size")]
impl Trace {
    #[inline]
    pub(crate) const fn none() -> Self {
        Self()
    }

    #[inline]
    pub(crate) const fn current() -> Self {
        Self()
    }

    #[inline]
    pub(super) const fn for_handler<R: Reactor>(&self, _: &R::Input) -> Self {
        Self()
    }

    #[inline]
    pub(crate) fn enter(&self) -> impl Sized {}
}
