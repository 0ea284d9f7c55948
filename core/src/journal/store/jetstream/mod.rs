//! A journal in a `JetStream` stream.
//!
//! Each message is published on the condition that it follows the last one that its writer knows of. So once a
//! standby has published, nothing of the old writer's is stored, and nothing leaves that. Pings only decide when a
//! standby tries.

mod server;

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use async_nats::ConnectOptions;
use bytes::Bytes;

use self::server::{Lease, Pulse, Server, WINDOW};
use super::Store;
use crate::Packet;
use crate::journal::error::{JournalError, JournalErrorKind, Result};
use crate::journal::format::{self, FORMAT};
use crate::journal::recorded::{decode, encode};
use crate::support::random;

/// The longest body of a message, and the room for its headers and its other fields.
const LONGEST_PART: usize = 1 << 18;
const OVERHEAD: usize = 256;

/// A message is this, and then its CRC-32.
#[derive(Packet)]
struct Part<'a> {
    format: u32,
    content: Content,
    writer: u64,
    /// That of the snapshot, or of the record before the batch.
    position: u64,
    /// Which of the parts of its batch or snapshot it is, and how many there are.
    index: u32,
    count: u32,
    body: &'a [u8],
}

#[derive(Packet, Clone, Copy, PartialEq, Eq)]
#[packet(tag = u8)]
enum Content {
    Records,
    Snapshot,
    /// The body is a list of [`Kept`]. A snapshot counts only once it is in the last of these.
    Index,
    /// The writer has ended.
    Farewell,
}

/// Where a snapshot is, by the sequences of messages.
#[derive(Packet, Clone, Copy)]
struct Kept {
    position: u64,
    /// The first that may hold a later record.
    log: u64,
    first: u64,
    last: u64,
}

impl Content {
    const fn subject(self) -> &'static str {
        match self {
            Self::Records | Self::Farewell => "log",
            Self::Snapshot => "snapshot",
            Self::Index => "index",
        }
    }
}

impl<'a> Part<'a> {
    fn open(message: &'a [u8]) -> Option<Self> {
        let (part, crc) = message.split_last_chunk()?;
        decode(part).ok().filter(|_| crc32fast::hash(part) == u32::from_be_bytes(*crc))
    }

    fn seal(&self) -> Bytes {
        let mut message = Vec::with_capacity(self.body.len() + OVERHEAD);
        encode(self, &mut message).expect("every value fits its field");
        message.extend(crc32fast::hash(&message).to_be_bytes());
        message.into()
    }
}

/// The options of a stream, which a folder does not have.
#[derive(Clone, Copy)]
pub(in crate::journal) struct StreamOptions {
    pub(in crate::journal) replicas: usize,
    pub(in crate::journal) take_over_after: Duration,
}

type Report = Box<dyn Fn(JournalError) + Send + Sync>;

pub(in crate::journal) struct JetStream {
    server: Server,
    _lease: Lease,
    part_len: usize,
    take_over_after: Duration,
    silent_since: Option<Instant>,
    kept: Vec<Kept>,
    /// The sequence of the last message that it has read or written, and those that follow it.
    sequence: u64,
    fetched: VecDeque<Option<Bytes>>,
    /// The parts of a batch so far, how many they are, and the sequence of the first.
    partial: (Vec<u8>, u32),
    batch_began: u64,
    /// Who wrote the last message that it has read.
    last_writer: Option<u64>,
    own: u64,
    is_writer: bool,
    report: Arc<OnceLock<Report>>,
    /// The position after which each segment begins whose snapshot has yet to be written, and its first sequence.
    rolled: Vec<(u64, u64)>,
}

fn fenced(name: &str) -> JournalError {
    JournalError::new(
        JournalErrorKind::InUse,
        format!("another writer has taken over the journal's stream {name:?}"),
    )
}

impl JetStream {
    pub(in crate::journal) fn connect(
        (servers, name): (&str, &str),
        connecting: ConnectOptions,
        options: StreamOptions,
        may_create: bool,
    ) -> Result<Self> {
        let (server, lease) = Server::connect(servers, connecting, name)?;
        let longest = server.find_stream(may_create.then_some(options.replicas))?;
        let (silent_since, kept, fetched, partial, last_writer, report, rolled) =
            Default::default();
        Ok(Self {
            server,
            _lease: lease,
            part_len: longest.saturating_sub(OVERHEAD).clamp(1, LONGEST_PART),
            take_over_after: options.take_over_after,
            silent_since,
            kept,
            sequence: 0,
            fetched,
            partial,
            batch_began: 0,
            last_writer,
            own: random::fresh(),
            is_writer: false,
            report,
            rolled,
        })
    }

    fn damaged(&self, sequence: u64, what: &str) -> JournalError {
        JournalError::damaged(
            format!("message {sequence} of the stream {:?}", self.server.name),
            what,
        )
    }

    fn open<'a>(&self, sequence: u64, message: Option<&'a Bytes>) -> Result<Part<'a>> {
        let Some(message) = message else {
            let is_purged = self.server.span()?.0 > sequence;
            let text =
                format!("the stream {:?} no longer has message {sequence}", self.server.name);
            return Err(if is_purged {
                JournalError::new(JournalErrorKind::Store, text)
            } else {
                self.damaged(sequence, "it is missing")
            });
        };
        Part::open(message)
            .ok_or_else(|| {
                self.damaged(sequence, "it does not match its checksum, or is no journal's")
            })
            .and_then(|part| format::check(message).map(|()| part))
    }

    fn find(&self, position: u64) -> Result<Kept> {
        let text = || {
            format!(
                "the stream {:?} no longer has the snapshot at record {position}",
                self.server.name
            )
        };
        let found = self.kept.iter().find(|kept| kept.position == position).copied();
        found.ok_or_else(|| JournalError::new(JournalErrorKind::Store, text()))
    }

    /// Returns whether there is a further message.
    fn fetch(&mut self) -> Result<bool> {
        while let Some(kept) =
            self.kept.iter().find(|kept| kept.first == self.sequence + 1 && kept.last >= kept.first)
        {
            self.sequence = kept.last;
        }
        let snapshots = self
            .kept
            .iter()
            .map(|kept| kept.first.saturating_sub(1))
            .filter(|before| *before > self.sequence);
        let last = snapshots
            .fold(self.server.span()?.1.min(self.sequence.saturating_add(WINDOW)), u64::min);
        if last > self.sequence {
            self.fetched = self.server.messages(self.sequence + 1, last)?.into();
        }
        Ok(last > self.sequence)
    }

    /// Returns `false` if another writer has come between.
    fn publish(&mut self, content: Content, position: u64, body: &[u8]) -> Result<bool> {
        let pieces: Vec<_> =
            body.chunks(self.part_len).chain(body.is_empty().then_some(body)).collect();
        let count = pieces.len().try_into().unwrap_or(u32::MAX);
        for (index, body) in (0..).zip(pieces) {
            let message =
                Part { format: FORMAT, content, writer: self.own, position, index, count, body }
                    .seal();
            self.is_writer = false;
            if !self.server.publish(
                content.subject(),
                &message,
                self.sequence,
                content != Content::Farewell,
            )? {
                return Ok(false);
            }
            (self.sequence, self.is_writer) = (self.sequence + 1, true);
        }
        Ok(true)
    }

    fn write(&mut self, content: Content, position: u64, body: &[u8]) -> Result {
        if self.publish(content, position, body)? { Ok(()) } else { Err(fenced(&self.server.name)) }
    }
}

impl Store for JetStream {
    fn can_be_followed(&self) -> bool {
        true
    }

    fn is_free(&mut self, is_standby: bool) -> Result<bool> {
        let Some((sequence, last)) = self.server.last("*")? else { return Ok(true) };
        let (asked_at, Part { content, writer, .. }) =
            (Instant::now(), self.open(sequence, Some(&last))?);
        if content == Content::Farewell || writer == self.own {
            return Ok(true);
        }
        match self.server.ping(writer) {
            Pulse::Alive => self.silent_since = None,
            pulse if !is_standby => return Ok(matches!(pulse, Pulse::Gone)),
            // A standby also gives a writer that has lost its connection the time to make another.
            Pulse::Gone | Pulse::Silent => _ = self.silent_since.get_or_insert(asked_at),
        }
        Ok(self.silent_since.take_if(|since| since.elapsed() >= self.take_over_after).is_some())
    }

    fn snapshots(&mut self) -> Result<Vec<u64>> {
        // A writer may let go of an index while it is read, but only once there is a newer one.
        let mut failed = None;
        while let Some((sequence, last)) = self.server.last(Content::Index.subject())? {
            if let Some((_, error)) = failed.take_if(|(earlier, _)| *earlier == sequence) {
                return Err(error);
            }
            match self.read_index(sequence, &last) {
                Ok(kept) => {
                    self.kept = kept;
                    break;
                }
                Err(error) => failed = Some((sequence, error)),
            }
        }
        Ok(self.kept.iter().map(|kept| kept.position).collect())
    }

    fn read_snapshot(&mut self, position: u64) -> Result<Vec<u8>> {
        let Kept { first, last, .. } = self.find(position)?;
        self.join(first, last)
    }

    fn seek(&mut self, position: u64) -> Result {
        self.sequence = if position == 0 { 0 } else { self.find(position)?.log.saturating_sub(1) };
        (self.fetched, self.partial) = Default::default();
        Ok(())
    }

    fn read(&mut self, position: u64, batch: &mut Vec<u8>) -> Result<bool> {
        while !self.fetched.is_empty() || self.fetch()? {
            let message = self.fetched.front().cloned().flatten();
            let part = self.open(self.sequence + 1, message.as_ref())?;
            (self.sequence, self.last_writer) = (self.sequence + 1, Some(part.writer));
            self.fetched.pop_front();
            if part.content != Content::Records {
                continue;
            }
            // Parts that lack their last are those of a writer that was cut short.
            if part.index == 0 {
                (self.partial.1, self.batch_began) = (0, self.sequence);
                self.partial.0.clear();
            }
            if (part.position, part.index) != (position, self.partial.1) {
                return Err(
                    self.damaged(self.sequence, &format!("it does not follow record {position}"))
                );
            }
            self.partial.0.extend_from_slice(part.body);
            self.partial.1 += 1;
            if self.partial.1 == part.count && !self.partial.0.is_empty() {
                std::mem::swap(batch, &mut self.partial.0);
                self.partial.1 = 0;
                return Ok(true);
            }
        }
        batch.clear();
        Ok(false)
    }

    fn place(&self, offset: usize) -> String {
        format!(
            "the batch at message {} of the stream {:?}, at byte {offset}",
            self.batch_began, self.server.name
        )
    }

    fn torn(&self) -> Option<String> {
        (self.partial.1 > 0).then(|| format!("{} bytes in {}", self.partial.0.len(), self.place(0)))
    }

    fn claim(&mut self, position: u64, records: &[u8]) -> Result<bool> {
        // An earlier try must not be answered for.
        self.own = random::fresh();
        let (own, report, name) = (self.own, self.report.clone(), self.server.name.clone());
        self.server.answer_pings(own, move |last| {
            if let Some(report) =
                report.get().filter(|_| Part::open(last).is_some_and(|part| part.writer != own))
            {
                report(fenced(&name));
            }
        })?;
        if !self.publish(Content::Records, position, records)? {
            return Ok(false);
        }
        self.last_writer.inspect(|writer| self.server.alert(*writer));
        self.snapshots().map(|_| true)
    }

    fn watch(&mut self, report: Report) {
        self.report.get_or_init(|| report);
    }

    fn append(&mut self, position: u64, records: &[u8]) -> Result {
        self.write(Content::Records, position, records)
    }

    /// The server has acknowledged each message.
    fn sync(&mut self) -> Result {
        Ok(())
    }

    fn roll(&mut self, position: u64) -> Result {
        self.rolled.push((position, self.sequence + 1));
        Ok(())
    }

    fn write_snapshot(&mut self, position: u64, bytes: &[u8], keep: usize) -> Result {
        let (rolled, first) =
            (self.rolled.extract_if(.., |(at, _)| *at <= position).last(), self.sequence + 1);
        self.write(Content::Snapshot, position, bytes)?;
        self.kept.push(Kept {
            position,
            log: rolled.map_or(first, |(_, log)| log),
            first,
            last: self.sequence,
        });
        self.kept.drain(..self.kept.len().saturating_sub(keep.max(1)));
        let mut index = Vec::new();
        encode(&self.kept, &mut index).expect("every value fits its field");
        self.write(Content::Index, position, &index)?;
        self.kept.first().map_or(Ok(()), |oldest| self.server.purge(oldest.log))
    }
}

impl JetStream {
    /// `last` is the last message of an index. If its writer is not through with that, the one before counts.
    fn read_index(&self, mut sequence: u64, last: &Bytes) -> Result<Vec<Kept>> {
        let Part { mut index, count, .. } = self.open(sequence, Some(last))?;
        let (first_kept, mut is_whole) =
            (self.server.span()?.0, index.checked_add(1) == Some(count));
        while !is_whole {
            if sequence <= first_kept {
                return Ok(Vec::new());
            }
            sequence -= 1;
            let message = self.server.messages(sequence, sequence)?.pop().flatten();
            let part = self.open(sequence, message.as_ref())?;
            index = part.index;
            is_whole = part.content == Content::Index && index.checked_add(1) == Some(part.count);
        }
        let index = self.join(sequence.saturating_sub(index.into()), sequence)?;
        decode(&index).map_err(|error| self.damaged(sequence, &error.to_string()))
    }

    /// The bodies of these messages, which are all the parts of one thing.
    fn join(&self, first: u64, last: u64) -> Result<Vec<u8>> {
        let (mut bytes, mut sequence) = (Vec::new(), first);
        while sequence <= last {
            for message in
                self.server.messages(sequence, last.min(sequence.saturating_add(WINDOW - 1)))?
            {
                let Part { index, count, body, .. } = self.open(sequence, message.as_ref())?;
                if (u64::from(index), u64::from(count)) != (sequence - first, last - first + 1) {
                    return Err(self.damaged(sequence, "it is not the part that belongs there"));
                }
                bytes.extend_from_slice(body);
                sequence += 1;
            }
        }
        Ok(bytes)
    }
}

impl Drop for JetStream {
    fn drop(&mut self) {
        if self.is_writer {
            let _a_standby_waits_longer_without_it = self.publish(Content::Farewell, 0, &[]);
        }
    }
}
