//! The records and snapshots of journal format 1. Each is a packet in wire format 1, and none may ever change.

use std::time::SystemTime;

use super::error::{JournalError, JournalErrorKind, Result};
use crate::Packet;
use crate::reactor::agenda::SavedEvent;
use crate::reactor::instance::SavedLife;
use crate::wiring::entities::saved::SavedEntities;

pub(super) const FORMAT: u32 = 1;

/// Refuses `bytes` that begin with the number of another format.
pub(super) fn check(bytes: &[u8]) -> Result {
    match bytes.first_chunk().map(|format| u32::from_be_bytes(*format)) {
        None | Some(FORMAT) => Ok(()),
        Some(other) => {
            let text = format!(
                "the journal has format {other}, and this build reads only format {FORMAT}"
            );
            Err(JournalError::new(JournalErrorKind::Incompatible, text))
        }
    }
}

/// One record. Its position is not stored: the first is at 1.
#[derive(Packet, Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) what: What,
    #[packet(varint)]
    pub(super) subject: u64,
    /// If `what.has_event()`: the index of that in the catalog.
    #[packet(varint)]
    pub(super) kind: u32,
    pub(super) body: &'a [u8],
    pub(super) effect: Effect,
}

impl<'a> Entry<'a> {
    /// One without a subject or an event.
    pub(super) const fn plain(what: What, body: &'a [u8], effect: Effect) -> Self {
        Self { what, subject: 0, kind: 0, body, effect }
    }

    #[inline]
    pub(super) fn write(&self, records: &mut Vec<u8>) {
        let Self { what, subject, kind, body, effect: Effect { outcome, digest } } = *self;
        // Most records have one byte for each number, and a writer would take as long as all else that an input needs.
        if (subject | u64::from(kind) | body.len() as u64) < 0x80 {
            let [a, b, c, d] = digest.to_be_bytes();
            records.reserve(body.len() + 9);
            #[expect(clippy::cast_possible_truncation, reason = "they are below 128")]
            records.extend_from_slice(&[what as u8, subject as u8, kind as u8, body.len() as u8]);
            records.extend_from_slice(body);
            return records.extend_from_slice(&[outcome as u8, a, b, c, d]);
        }
        self.encode_into(records).expect("every value fits its field");
    }
}

#[derive(Packet, Clone, Copy, Debug, PartialEq, Eq)]
#[packet(tag = u8)]
pub(super) enum What {
    /// A writer begins. The body is an [`Opening`].
    Open,
    /// The start hooks run.
    Start,
    /// The body is a [`Reading`].
    Clock,
    /// The subject is 1 for a request to all shards.
    Input,
    Timer,
    /// As `Timer`, for a periodic hook, or for a timer that was cancelled in the meantime.
    Tick,
    /// The source or work whose number is the subject has given an event.
    Item,
    /// It has ended.
    End,
    /// It has panicked, with the message in the body.
    Panic,
    /// What an earlier record has left to do, or a round of the loop hooks.
    Resume,
    /// The reactors forget what a snapshot does not hold. It follows each snapshot and each `Open`.
    Rearm,
    /// During a shutdown, a reactor gives up the late replies that it owes to others.
    GiveUp,
    /// The stop hooks of one field run. The subject counts the fields in the order in which they stop.
    Stop,
    /// The shutdown ends.
    Detach,
}

impl What {
    pub(super) const fn has_event(self) -> bool {
        matches!(self, Self::Input | Self::Timer | Self::Item)
    }

    pub(super) const fn can_be_skipped(self) -> bool {
        self.has_event() || matches!(self, Self::Tick | Self::Panic)
    }
}

/// What a record has led to.
#[derive(Packet, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Effect {
    pub(super) outcome: Outcome,
    /// The CRC-32 of its outputs, its reply, and the number of its failures.
    pub(super) digest: u32,
}

#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[packet(tag = u8)]
pub(super) enum Outcome {
    #[default]
    Handled,
    /// A reactor has failed, and its supervision has let it go on.
    Supervised,
    /// A failure has stopped the wiring. Nothing that followed from the record has left.
    Fatal,
}

#[derive(Packet, Clone, Copy, PartialEq, Eq)]
pub(super) struct Reading {
    /// The nanoseconds since the journal began. It never goes back.
    pub(super) time: i64,
    pub(super) date: SystemTime,
}

#[derive(Packet)]
pub(super) struct Opening {
    pub(super) format: u32,
    /// That of the random numbers from here on. It also names this writer.
    pub(super) seed: u64,
    pub(super) catalog: Vec<Kind>,
    /// Earlier records that do not count.
    pub(super) skipped: Vec<u64>,
    /// Where a shutdown began that did not end in a snapshot. No record from there to here counts.
    pub(super) void_from: Option<u64>,
}

/// One type of what is stored, or of what a digest covers.
#[derive(Packet, Clone, PartialEq, Eq)]
pub(super) struct Kind {
    pub(super) role: Role,
    /// That of an event, or the path of a field.
    pub(super) name: String,
    /// That of an event with its modules.
    pub(super) path: String,
    pub(super) schema: String,
}

#[derive(Packet, Clone, Copy, Debug, PartialEq, Eq)]
#[packet(tag = u8)]
pub(super) enum Role {
    Input,
    Own,
    State,
    Key,
    Output,
    Reply,
}

/// A wiring after the record at `position`.
#[derive(Packet)]
pub(super) struct Snapshot {
    pub(super) format: u32,
    pub(super) position: u64,
    pub(super) reading: Reading,
    pub(super) seed: u64,
    /// How many `Open` records there have been.
    pub(super) runs: u64,
    pub(super) last_feed: u64,
    /// All the records that have ever been skipped.
    pub(super) skipped: Vec<u64>,
    pub(super) catalog: Vec<Kind>,
    /// The kind of the `Closed` of each connection that is open, and its id.
    pub(super) connections: Vec<(u32, u64)>,
    pub(super) nodes: Vec<SavedNode>,
}

/// One reactor or shard, or one set of entities.
#[derive(Packet)]
pub(super) struct SavedNode {
    /// Such as `books[1]`.
    pub(super) name: String,
    /// That of its states.
    #[packet(varint)]
    pub(super) kind: u32,
    pub(super) body: SavedBody,
}

#[derive(Packet)]
#[packet(tag = u8)]
pub(super) enum SavedBody {
    Reactor { state: SavedEvent, life: SavedLife },
    Entities(SavedEntities),
}
