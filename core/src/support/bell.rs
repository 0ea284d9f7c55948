//! How a thread that stores all the time tells one that seldom waits, with no fence of its own.
//!
//! The ringer stores and then reads the bell. The waiter arms the bell and then reads what was stored.
//! One of them must see the other, which takes a full fence on each side. A fence for each event would
//! make the ringer wait for its cache lines, so the waiter has the system run that one for it.
//!
//! That costs the waiter microseconds. So it does it only for its first wait, which leaves the bell
//! `FENCED`, and the ringer fences for itself until the waiter has gone a long time without waiting.
//!
//! This depends on nothing but `shim`, so that the loom tests can compile it unchanged.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::shim::{AtomicU8, has_heavy_fence, heavy_fence, light_fence};

const QUIET: u8 = 0;
/// The ringer orders itself with the waiter, by changing the bell as that does.
const FENCED: u8 = 1;
const ARMED: u8 = 2;

pub(crate) struct Bell(AtomicU8);

impl Bell {
    pub(crate) fn quiet() -> Self {
        Self(AtomicU8::new(if has_heavy_fence() { QUIET } else { FENCED }))
    }

    pub(crate) fn armed() -> Self {
        Self(AtomicU8::new(FENCED | ARMED))
    }

    /// Called after a store. Returns whether the bell was armed, and disarms it.
    #[inline]
    pub(crate) fn ring(&self) -> bool {
        light_fence();
        self.0.load(Relaxed) != QUIET && self.0.swap(FENCED, AcqRel) & ARMED != 0
    }

    /// Afterwards, each of the ringer's stores can be seen here, or is followed by a `ring` that finds
    /// its bell armed.
    pub(crate) fn arm<'a>(bells: impl IntoIterator<Item = &'a Self>) {
        let mut was_any_quiet = false;
        for bell in bells {
            was_any_quiet |= bell.0.swap(FENCED | ARMED, AcqRel) == QUIET;
        }
        if was_any_quiet {
            heavy_fence();
        }
    }

    pub(crate) fn is_armed(&self) -> bool {
        self.0.load(Relaxed) & ARMED != 0
    }

    /// The waiter is not waiting, and does not expect to soon.
    #[inline]
    pub(crate) fn relax(&self) {
        if self.0.load(Relaxed) != QUIET && has_heavy_fence() {
            self.0.store(QUIET, Relaxed);
        }
    }
}
