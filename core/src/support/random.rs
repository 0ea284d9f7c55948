//! Random numbers that are quick, and no secret.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The `SplitMix64` generator, for one thread at a time.
pub(crate) struct SplitMix(AtomicU64);

impl SplitMix {
    pub(crate) const fn new(seed: u64) -> Self {
        Self(AtomicU64::new(seed))
    }

    #[inline]
    pub(crate) fn seed(&self, seed: u64) {
        self.0.store(seed, Relaxed);
    }

    pub(crate) fn next(&self) -> u64 {
        let state = self.0.load(Relaxed).wrapping_add(0x9e37_79b9_7f4a_7c15);
        self.0.store(state, Relaxed);
        mix(state)
    }
}

#[inline]
pub(crate) const fn mix(state: u64) -> u64 {
    let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

/// A number that differs from run to run.
pub(crate) fn fresh() -> u64 {
    thread_local! {
        static NUMBERS: SplitMix = SplitMix::new(RandomState::new().hash_one(0));
    }
    NUMBERS.with(SplitMix::next)
}
