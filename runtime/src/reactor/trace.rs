//! The span that follows an event from its sender to its handler. Without `tracing` it is nothing.

#![cfg_attr(not(feature = "tracing"), expect(clippy::unused_self, reason = "it has no size"))]

use super::Reactor;

/// An event in a mailbox.
pub(crate) struct Letter<I> {
    pub(crate) input: I,
    sender: Trace,
}

impl<I> Letter<I> {
    /// A letter from the span that this thread is in.
    #[inline]
    pub(crate) fn new(input: I) -> Self {
        #[cfg(feature = "tracing")]
        let sender = Trace(tracing::Span::current());
        #[cfg(not(feature = "tracing"))]
        let sender = Trace::none();
        Self { input, sender }
    }

    /// A letter that starts a new trace. Feedback does, or its chain of parents would never end.
    #[inline]
    pub(crate) fn anonymous(input: I) -> Self {
        Self { input, sender: Trace::none() }
    }

    /// The event, and the span for its handler.
    #[inline]
    pub(crate) fn open<R: Reactor<Input = I>>(self) -> (I, Trace) {
        #[cfg(feature = "tracing")]
        let trace = Trace(tracing::debug_span!(
            parent: &self.sender.0,
            "handle",
            reactor = R::SPEC.name,
            event = %R::event_name(&self.input),
        ));
        #[cfg(not(feature = "tracing"))]
        let trace = (R::SPEC, self.sender).1;
        (self.input, trace)
    }
}

#[derive(Clone)]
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

impl Default for Trace {
    #[inline]
    fn default() -> Self {
        Self::none()
    }
}
