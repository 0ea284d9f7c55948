//! A wiring that survives its process, and can be run again step by step. Needs the `journal` feature.
//!
//! A [`Journal`] records what enters a `#[wiring(together)]`: inputs, timers, items of sources, results of
//! background work, and readings of the clock. No reply or output leaves before its cause is durable. The next
//! start loads the last snapshot, and replays the rest. Events and states need `#[derive(Packet)]`, and handlers
//! stay as they are.
//!
//! ```
//! # eventwire::__bank_example!();
//! use eventwire::journal::Journal;
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = Folder::new("module");
//! for expected in [5, 10] {
//!     let bank = Journal::folder(&folder).start(Bank::default())?.spawn(Threads::new())?;
//!     bank.fire_blocking(Deposit(5))?;
//!     assert_eq!(bank.ask_blocking(Balance)?, expected);
//!     bank.shutdown_blocking()?;
//! }
//! # Ok(()) }
//! ```

// Generated code and the bounds of public items name these traits, so they are nominally public.
#![expect(
    private_interfaces,
    private_bounds,
    reason = "only this crate can call or implement them"
)]

mod boundary;
mod catalog;
mod cursor;
mod error;
mod feeds;
mod format;
mod inputs;
mod journaled;
mod live;
mod machine;
#[cfg(feature = "net")]
mod net;
mod options;
mod outputs;
mod own;
mod player;
mod record;
mod recorded;
mod recovery;
mod replay;
mod snapshot;
mod states;
mod store;
mod survey;
mod translation;

pub use self::boundary::JournalWiring;
pub use self::error::{JournalError, JournalErrorKind};
pub use self::journaled::Journaled;
pub use self::live::Snapshotter;
pub use self::options::Journal;
pub use self::record::Record;
pub use self::recorded::Recorded;
pub use self::recovery::Recovery;
pub use self::replay::Replay;

/// What generated code needs.
pub(crate) mod derived {
    pub use super::boundary::{One, Together};
    pub use super::own::OwnEvents;
}
