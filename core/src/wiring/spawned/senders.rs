//! The senders from outside that are part of the way through an event's receivers.
//!
//! This depends on nothing but `support`, so that the loom tests can compile it unchanged.

use std::sync::atomic::Ordering::{AcqRel, Acquire};

use crate::support::shim::AtomicUsize;

const CLOSING: usize = 1 << (usize::BITS - 1);

/// Their number, and one more while the wiring is open. A shutdown waits for it to reach zero, so
/// that an event which has reached one receiver reaches the others too.
pub(crate) struct Senders(AtomicUsize);

impl Senders {
    pub(crate) fn new() -> Self {
        Self(AtomicUsize::new(1))
    }

    /// Counts a sender in, unless the wiring is closing.
    pub(crate) fn try_enter(&self) -> bool {
        self.0.fetch_update(AcqRel, Acquire, |count| (count < CLOSING).then(|| count + 1)).is_ok()
    }

    /// Returns whether the caller was the last.
    #[must_use]
    pub(crate) fn leave(&self) -> bool {
        self.0.fetch_sub(1, AcqRel) == CLOSING + 1
    }

    /// Returns whether this is the first call. That caller takes over the open wiring's count, and
    /// must leave after it has made every mailbox refuse inputs.
    #[must_use]
    pub(crate) fn begin_closing(&self) -> bool {
        self.0.fetch_or(CLOSING, AcqRel) < CLOSING
    }

    pub(crate) fn is_closing(&self) -> bool {
        self.0.load(Acquire) >= CLOSING
    }
}
