//! How much a call on a virtual clock may do of what is not mail.
//!
//! Such a call does all that is ready, which for a source that is always ready has no end. A finite
//! source should still be read whole, so the first call that meets one is patient.

use std::cell::Cell;

const JOBS: u64 = 1 << 20;
/// What a call gets if the one before it used all that it had.
const FEW_JOBS: u64 = 1 << 10;

pub(crate) struct Budget(Cell<u64>);

impl Budget {
    pub(crate) const fn new() -> Self {
        Self(Cell::new(JOBS))
    }

    pub(crate) fn renew(&self) {
        self.0.set(if self.is_spent() { FEW_JOBS } else { JOBS });
    }

    #[inline]
    pub(crate) fn spend(&self, jobs: u64) {
        self.0.update(|left| left.saturating_sub(jobs));
    }

    #[inline]
    pub(crate) const fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}
