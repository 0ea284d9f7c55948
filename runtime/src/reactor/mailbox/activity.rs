//! Knowing when a wiring has gone quiet, without counting events.

use std::sync::atomic::Ordering::{AcqRel, Acquire};

use crate::support::shim::AtomicUsize;

const CLOSING: usize = 1 << (usize::BITS - 1);

/// The number of parties that may still send an event: receivers that are awake, outside senders
/// in mid-delivery, and one that stands for the wiring being open.
///
/// Only a counted party wakes a receiver, and the receiver is counted before that party leaves.
/// So at zero nothing is queued anywhere, and only the party that left last can change that.
pub(crate) struct Activity(AtomicUsize);

impl Activity {
    pub(crate) fn new() -> Self {
        Self(AtomicUsize::new(1))
    }

    #[inline]
    pub(crate) fn enter(&self) {
        self.0.fetch_add(1, AcqRel);
    }

    /// Enters, unless the wiring is closing.
    pub(crate) fn try_enter(&self) -> bool {
        self.0.fetch_update(AcqRel, Acquire, |count| (count < CLOSING).then(|| count + 1)).is_ok()
    }

    /// Returns whether the caller was the last party.
    #[must_use]
    #[inline]
    pub(crate) fn leave(&self) -> bool {
        self.0.fetch_sub(1, AcqRel) == CLOSING + 1
    }

    /// Returns whether this is the first call. That caller takes over the open wiring's count, and
    /// must leave after it has made every mailbox refuse inputs.
    #[must_use]
    pub(crate) fn begin_closing(&self) -> bool {
        self.0.fetch_or(CLOSING, AcqRel) < CLOSING
    }

    #[inline]
    pub(crate) fn is_closing(&self) -> bool {
        self.0.load(Acquire) >= CLOSING
    }
}
