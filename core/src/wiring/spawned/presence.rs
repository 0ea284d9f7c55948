//! How a shutdown learns whether a `Sender` is in the middle of a send, at no cost to the send.
//!
//! A sender is counted among the [`Senders`] for as long as it lives. A shutdown closes its gate and then
//! reads whether it is sending, while the sender says that it is and then reads the gate. With a fence on
//! each side one sees the other, and whichever finds the send over and the gate closed ends the count.
//!
//! This depends on nothing but `support`, so that the loom tests can compile it unchanged.
//!
//! [`Senders`]: super::senders::Senders

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use crate::support::shim::{
    AtomicBool, AtomicU8, fence, has_heavy_fence, heavy_fence, light_fence,
};

const OPEN: u8 = 0;
/// Open, to a sender that runs its own fence.
const OPEN_AFTER_FENCE: u8 = 1;
const CLOSED: u8 = 2;

/// It has its cache lines to itself.
#[repr(align(128))]
pub(crate) struct Presence {
    gate: AtomicU8,
    is_sending: AtomicBool,
    is_counted: AtomicBool,
}

impl Presence {
    /// A sender that could not be counted is closed from the start.
    pub(crate) fn new(is_counted: bool) -> Self {
        let open = if has_heavy_fence() { OPEN } else { OPEN_AFTER_FENCE };
        Self {
            gate: AtomicU8::new(if is_counted { open } else { CLOSED }),
            is_sending: AtomicBool::new(false),
            is_counted: AtomicBool::new(is_counted),
        }
    }

    /// Returns whether the send may go ahead. It must be followed by `end_send` in either case.
    #[inline]
    pub(crate) fn begin_send(&self) -> bool {
        self.is_sending.store(true, Relaxed);
        self.is_open()
    }

    /// Returns whether the caller must end the count.
    #[inline]
    #[must_use]
    pub(crate) fn end_send(&self) -> bool {
        self.is_sending.store(false, Release);
        !self.is_open() && self.uncount()
    }

    #[inline]
    fn is_open(&self) -> bool {
        light_fence();
        self.gate.load(Relaxed) == OPEN || {
            std::hint::cold_path();
            fence(SeqCst);
            self.gate.load(Acquire) != CLOSED
        }
    }

    /// Returns whether the caller must end the count.
    #[must_use]
    pub(crate) fn uncount(&self) -> bool {
        self.is_counted.swap(false, AcqRel)
    }

    /// Closes all of them, and returns how many counts the caller must end.
    #[must_use]
    pub(crate) fn close<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> usize {
        let mut is_any_unfenced = false;
        for presence in all.clone() {
            is_any_unfenced |= presence.gate.swap(CLOSED, AcqRel) == OPEN;
        }
        if is_any_unfenced {
            heavy_fence();
        } else {
            fence(SeqCst);
        }
        all.filter(|presence| !presence.is_sending.load(Acquire) && presence.uncount()).count()
    }
}
