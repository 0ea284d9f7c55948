//! Where a journal's bytes are kept. A store knows positions and batches of records, and nothing of what is in them.
//!
//! Its log is cut into segments, and a new one begins after each snapshot. Reading starts where one begins.

mod disk;
mod file;
mod folder;
#[cfg(feature = "nats")]
mod jetstream;
#[cfg(test)]
mod simulated;
#[cfg(test)]
mod tests;

pub(super) use self::disk::Local;
pub(super) use self::folder::Folder;
#[cfg(feature = "nats")]
pub(super) use self::jetstream::{JetStream, StreamOptions};
use super::error::{JournalError, Result};

pub(super) trait Store: Send {
    /// Whether it can be read to its end again and again while another writes to it.
    fn can_be_followed(&self) -> bool {
        false
    }

    /// Whether no other writer is alive, or for a standby, it has been silent for too long. This one may then `claim` it.
    fn is_free(&mut self, is_standby: bool) -> Result<bool>;

    /// Their positions, oldest first.
    fn snapshots(&mut self) -> Result<Vec<u64>>;
    fn read_snapshot(&mut self, position: u64) -> Result<Vec<u8>>;
    /// Goes to the record after `position`, which is 0 or that of a snapshot.
    fn seek(&mut self, position: u64) -> Result;
    /// Replaces `batch` with the records after `position`, where the last batch has ended. Returns `false` at the end.
    fn read(&mut self, position: u64, batch: &mut Vec<u8>) -> Result<bool>;
    /// Where the byte at `offset` of the last batch is.
    fn place(&self, offset: usize) -> String;
    /// After the end: what lies beyond it, from a write that was cut short.
    fn torn(&self) -> Option<String>;

    /// For one that has been read to its end, at `position`: drops what is torn, makes the rest durable, and appends
    /// `records` likewise. Returns `false` if another writer has come first.
    fn claim(&mut self, position: u64, records: &[u8]) -> Result<bool>;
    /// Has `report` called if another writer takes over while this one is idle.
    fn watch(&mut self, _report: Box<dyn Fn(JournalError) + Send + Sync>) {}
    /// Adds the records after `position`. They outlive the process, and after `sync` the machine.
    fn append(&mut self, position: u64, records: &[u8]) -> Result;
    fn sync(&mut self) -> Result;
    /// The effects of all that it has appended are about to leave without a sync.
    fn promise(&mut self) {}
    /// Notes that all before is durable, so that damage to it cannot be taken for a torn write.
    fn seal(&mut self) -> Result {
        Ok(())
    }
    /// For one that is synced: begins a segment after `position`.
    fn roll(&mut self, position: u64) -> Result;
    /// Adds it whole or not at all, and drops what lies before the last `keep`.
    fn write_snapshot(&mut self, position: u64, bytes: &[u8], keep: usize) -> Result;
}
