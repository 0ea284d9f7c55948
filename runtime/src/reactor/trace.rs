//! The span that follows an event from its sender to its handler. Without `tracing` it is nothing.

#![cfg_attr(not(feature = "tracing"), expect(clippy::unused_self, reason = "it has no size"))]

use super::{Job, Reactor};
use crate::event::Event;
use crate::event::message::Message;

/// An event in a mailbox.
pub(crate) struct Envelope<I> {
    pub(crate) input: I,
    sender: Trace,
}

impl<I> Envelope<I> {
    /// An envelope from the span that this thread is in.
    #[inline]
    pub(crate) fn new(input: I) -> Self {
        #[cfg(feature = "tracing")]
        let sender = Trace(tracing::Span::current());
        #[cfg(not(feature = "tracing"))]
        let sender = Trace::none();
        Self { input, sender }
    }

    /// An envelope that starts a new trace. Feedback does, or its chain of parents would never end.
    #[inline]
    pub(crate) fn anonymous(input: I) -> Self {
        Self { input, sender: Trace::none() }
    }

    /// Takes `message` out of its place, and addresses it to an `R`.
    #[inline]
    pub(crate) fn wrap<R: Reactor<Input = I>, E: Event>(
        message: &mut Option<Message<E>>,
        is_feedback: bool,
    ) -> Option<Self> {
        let input = R::accept::<E>(message.take()?);
        Some(if is_feedback { Self::anonymous(input) } else { Self::new(input) })
    }

    /// Makes the event the `job`, and returns the span for its handler.
    #[inline]
    pub(crate) fn open<R: Reactor<Input = I>>(self, job: &mut Option<Job<I>>) -> Trace {
        #[cfg(feature = "tracing")]
        let trace = Trace(tracing::debug_span!(
            parent: &self.sender.0,
            "handle",
            reactor = R::SPEC.name,
            event = %R::event_name(&self.input),
        ));
        #[cfg(not(feature = "tracing"))]
        let trace = (R::SPEC, self.sender).1;
        *job = Some(Job::Event(self.input));
        trace
    }
}

pub(crate) struct Trace(#[cfg(feature = "tracing")] tracing::Span);

impl Trace {
    #[inline]
    pub(crate) const fn none() -> Self {
        Self(
            #[cfg(feature = "tracing")]
            tracing::Span::none(),
        )
    }

    #[inline]
    pub(crate) fn in_scope<T>(&self, work: impl FnOnce() -> T) -> T {
        #[cfg(feature = "tracing")]
        let _entered = self.0.enter();
        work()
    }
}
