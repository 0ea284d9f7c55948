//! The system's clock, which `wasm32-unknown-unknown` does not have.
//!
//! That target has no threads either. So where there is no real time, nothing else can happen while a
//! call waits: a wait with a limit is over at once, and one without would never end.

use std::time::{Instant, SystemTime};

use super::os;

/// Whether the target has a clock, and threads.
pub(crate) const EXISTS: bool = os::ARBITRARY_INSTANT.is_none();

/// `Instant::now()`, or `None` where that would panic.
#[inline]
pub(crate) fn now() -> Option<Instant> {
    EXISTS.then(Instant::now)
}

/// The time and the date at which a manual clock begins.
pub(crate) fn origin() -> (Instant, SystemTime) {
    // The offset leaves room to subtract from a time, as one can from a real one.
    let offset = std::time::Duration::from_hours(100 * 365 * 24);
    match os::ARBITRARY_INSTANT {
        Some(instant) => (instant + offset, SystemTime::UNIX_EPOCH),
        None => (Instant::now(), SystemTime::now()),
    }
}

/// Comes before a use of the system's clock that nothing can stand in for.
#[inline]
pub(crate) fn require() {
    if !EXISTS {
        no_clock();
    }
}

fn no_clock() -> ! {
    panic!(
        "this target has no system clock: use time in an inline wiring, or inside \
         `Clock::manual().enter(..)`"
    );
}

/// Stands in for a wait without a limit, where there is no real time.
pub(crate) fn refuse_endless_wait() -> ! {
    panic!(
        "this call would block for ever: it waits for something outside, and this target has no \
         other thread that could provide it"
    );
}
