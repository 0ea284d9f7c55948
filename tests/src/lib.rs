//! What the integration tests share.

#![expect(
    clippy::missing_panics_doc,
    clippy::missing_errors_doc,
    reason = "a panic fails the test"
)]
#![expect(clippy::must_use_candidate, reason = "not a published API")]

mod runner;
mod signals;

pub use self::runner::{Runner, Running};
pub use self::signals::{Latch, Log, eventually, with_watchdog};
