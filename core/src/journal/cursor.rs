//! Reading the records of a store one by one, in flat memory.

use std::mem;

use super::error::{JournalError, Result};
use super::format::{self, Entry, Opening};
use super::recorded::decode;
use super::store::Store;
use crate::Packet;

pub(super) struct Cursor {
    pub(super) store: Box<dyn Store>,
    batch: Vec<u8>,
    /// Where the last record begins in the batch, and where it ends.
    start: usize,
    end: usize,
    /// That of the last record.
    pub(super) position: u64,
}

impl Cursor {
    pub(super) const fn new(store: Box<dyn Store>) -> Self {
        Self { store, batch: Vec::new(), start: 0, end: 0, position: 0 }
    }

    /// As a store's.
    pub(super) fn seek(&mut self, position: u64) -> Result {
        self.batch.clear();
        (self.start, self.end, self.position) = (0, 0, position);
        self.store.seek(position)
    }

    /// Shows `read` the positions of the snapshots, and does so again if a writer has let go of what that was reading.
    pub(super) fn despite_pruning<T>(
        &mut self,
        mut read: impl FnMut(&mut Self, &[u64]) -> Result<T>,
    ) -> Result<T> {
        let mut snapshots = self.store.snapshots()?;
        loop {
            let result = read(self, &snapshots);
            if result.is_ok() || mem::replace(&mut snapshots, self.store.snapshots()?) == snapshots
            {
                return result;
            }
        }
    }

    /// The next record, and its position.
    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<(u64, Entry<'_>)>> {
        if self.end == self.batch.len() {
            (self.start, self.end) = (0, 0);
            let has_more = self.store.read(self.position, &mut self.batch);
            if !has_more.inspect_err(|_| self.batch.clear())? {
                return Ok(None);
            }
        }
        self.start = self.end;
        let Some(position) = self.position.checked_add(1).filter(|position| *position < 1 << 63)
        else {
            return Err(self.damaged("the position of a record is out of range"));
        };
        match Entry::decode_prefix(&self.batch[self.start..]) {
            Ok((entry, rest)) => {
                (self.end, self.position) = (self.batch.len() - rest.len(), position);
                Ok(Some((position, entry)))
            }
            Err(error) => Err(self.damaged(error)),
        }
    }

    /// How many bytes the last record has.
    pub(super) const fn last_len(&self) -> u64 {
        (self.end - self.start) as u64
    }

    /// For the last record.
    pub(super) fn damaged(&self, what: impl std::fmt::Display) -> JournalError {
        JournalError::damaged(self.store.place(self.start), what)
    }
}

/// The body of an `Open` record. Its damage is the inner error.
pub(super) fn opening(body: &[u8]) -> Result<std::result::Result<Opening, String>> {
    format::check(body).map(|()| decode(body).map_err(|error| error.to_string()))
}
