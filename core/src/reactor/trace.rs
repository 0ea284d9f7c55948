//! The span and the stamp that follow an event to its handler. Without `tracing` and `timings` they are nothing.

use std::mem;
use std::sync::Arc;

use super::mailbox::{Bounds, Mailbox};
use super::timing::Stamp;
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
        Self::stamped::<R, E>(message, is_feedback, Stamp::for_mail::<R, E>())
    }

    /// Wraps an input once there is a place for it. It may read the clock now, and not then: after a call, the
    /// envelope would be made on the stack, and copying it from there stalls the processor.
    #[inline]
    pub(crate) fn wrapper<R: Reactor<Input = I>, E: Event>(
        message: &mut Option<Message<E>>,
    ) -> impl FnOnce() -> Self {
        let stamp = Stamp::for_mail::<R, E>();
        move || Self::stamped::<R, E>(message, false, stamp)
    }

    #[inline]
    fn stamped<R: Reactor<Input = I>, E: Event>(
        message: &mut Option<Message<E>>,
        is_feedback: bool,
        stamp: Stamp,
    ) -> Self {
        let span = if is_feedback { Span::none() } else { Span::current() };
        Self { input: R::accept::<E>(message), sender: Trace { span, stamp } }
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
        let Trace { span, stamp } = &self.sender;
        let trace = Trace { span: span.for_handler::<R>(&self.input), stamp: *stamp };
        // It is empty, which the optimizer cannot see early enough to keep it in registers.
        mem::forget(job.replace(Job::Event(self.input)));
        trace
    }
}

/// What goes with an event to its handler.
pub(crate) struct Trace {
    pub(crate) span: Span,
    pub(crate) stamp: Stamp,
}

impl Trace {
    #[inline]
    pub(crate) const fn none() -> Self {
        Self { span: Span::none(), stamp: Stamp::NONE }
    }

    /// For an event that a host passes on within its own job.
    #[inline]
    pub(crate) fn passed_on(stamp: Stamp) -> Self {
        Self { span: Span::current(), stamp }
    }
}

/// What spans call a reactor of a wiring, as failures do.
#[derive(Default)]
pub(crate) struct FieldName {
    #[cfg(feature = "tracing")]
    name: std::sync::OnceLock<Box<str>>,
}

pub(crate) struct Span(#[cfg(feature = "tracing")] tracing::Span);

#[cfg(feature = "tracing")]
impl FieldName {
    pub(crate) fn set(&self, name: &str) {
        self.name.get_or_init(|| name.into());
    }
}

#[cfg(feature = "tracing")]
impl Span {
    pub(crate) const fn none() -> Self {
        Self(tracing::Span::none())
    }

    fn current() -> Self {
        Self(tracing::Span::current())
    }

    /// A span inside this one, for the handler of `input`.
    pub(super) fn for_handler<R: Reactor>(&self, input: &R::Input) -> Self {
        Self(tracing::debug_span!(
            parent: &self.0,
            "handle",
            reactor = R::SPEC.name,
            event = %R::event_name(input),
            field = tracing::field::Empty,
        ))
    }

    #[inline]
    pub(crate) fn name(&self, field: &FieldName) {
        if !self.0.is_disabled()
            && let Some(name) = field.name.get()
        {
            self.0.record("field", &**name);
        }
    }

    #[inline]
    pub(crate) fn enter(&self) -> impl Sized {
        self.0.enter()
    }
}

#[cfg(not(feature = "tracing"))]
#[expect(clippy::unused_self, reason = "it has no size")]
impl FieldName {
    pub(crate) const fn set(&self, _: &str) {}
}

#[cfg(not(feature = "tracing"))]
#[expect(clippy::unused_self, reason = "it has no size")]
impl Span {
    #[inline]
    pub(crate) const fn none() -> Self {
        Self()
    }

    #[inline]
    const fn current() -> Self {
        Self()
    }

    #[inline]
    pub(super) const fn for_handler<R: Reactor>(&self, _: &R::Input) -> Self {
        Self()
    }

    #[inline]
    pub(crate) const fn name(&self, _: &FieldName) {}

    #[inline]
    pub(crate) fn enter(&self) -> impl Sized {}
}
