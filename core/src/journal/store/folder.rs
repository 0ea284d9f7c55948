//! A journal in a folder.
//!
//! A file gets its name only when its header, or for a snapshot all of it, is durable. A segment is durable before
//! the next one has a name. So only the end of the last segment can be torn.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::Store;
use super::disk::Disk;
use super::file::{FileKind, Flaw, Frames, HEADER_LEN, write_frame};
use crate::journal::error::{JournalError, JournalErrorKind, Result};
use crate::journal::format;
use crate::support::random;

/// The name of a file until it is whole.
const UNFINISHED: &str = "unfinished";
/// Holds the bytes that were last dropped as torn.
const TORN: &str = "torn";
/// The most of a snapshot that one frame holds.
const PIECE: usize = 1 << 20;
/// How many segments, and how many snapshots, a reader opens before it needs them.
const MOST_OPEN: usize = 16;

pub(in crate::journal) struct Folder<D: Disk> {
    disk: D,
    /// The segments that are still to be read, last first. The next few are open, so that a writer can let them go.
    unread: Vec<(u64, Option<(D::Reading, u64)>)>,
    /// The next few snapshots, likewise.
    later_snapshots: Vec<(u64, (D::Reading, u64))>,
    /// Its segment must come.
    newest_snapshot: u64,
    reading: Option<(u64, Frames<D::Reading>)>,
    is_at_end: bool,
    writing: Option<Segment<D::Writing>>,
    frame: Vec<u8>,
}

struct Segment<F> {
    file: F,
    name: String,
    salt: u64,
    len: u64,
    synced: u64,
    /// How much has been promised to outlive the process.
    promised: u64,
}

impl<D: Disk> Folder<D> {
    pub(in crate::journal) const fn new(disk: D) -> Self {
        Self {
            disk,
            unread: Vec::new(),
            later_snapshots: Vec::new(),
            newest_snapshot: 0,
            reading: None,
            is_at_end: false,
            writing: None,
            frame: Vec::new(),
        }
    }

    fn place_in(&self, name: &str, offset: u64) -> String {
        format!("{} at byte {offset}", self.disk.path().join(name).display())
    }

    fn failed(&self, verb: &str, name: &str, error: &io::Error) -> JournalError {
        let path =
            if name.is_empty() { self.disk.path().into() } else { self.disk.path().join(name) };
        JournalError::new(
            JournalErrorKind::Store,
            format!("cannot {verb} {}: {error}", path.display()),
        )
    }

    fn flawed(&self, name: &str, offset: u64, flaw: Flaw) -> JournalError {
        let bad = |what| JournalError::damaged(self.place_in(name, offset), what);
        match flaw {
            Flaw::Io(error) => self.failed("read", name, &error),
            Flaw::OtherFormat(format) => {
                format::check(&format).err().unwrap_or_else(|| bad("its format"))
            }
            Flaw::Bad(what) => bad(what),
        }
    }

    fn list(&self, kind: FileKind) -> Result<Vec<u64>> {
        let names = self.disk.list().map_err(|error| self.failed("list", "", &error))?;
        let mut positions: Vec<_> =
            names.iter().filter_map(|name| kind.position_of(name)).collect();
        positions.sort_unstable();
        Ok(positions)
    }

    fn open(
        &self,
        kind: FileKind,
        position: u64,
        opened: Option<(D::Reading, u64)>,
    ) -> Result<Frames<D::Reading>> {
        let name = kind.name(position);
        let file = opened.map_or_else(|| self.disk.open(&name), Ok).map_err(Flaw::Io);
        file.and_then(|file| Frames::open(file, kind, position))
            .map_err(|flaw| self.flawed(&name, 0, flaw))
    }

    fn lacks_records(&self, position: u64, next: Option<u64>) -> JournalError {
        let place = match &self.reading {
            Some((segment, frames)) => {
                self.place_in(&FileKind::Segment.name(*segment), frames.offset)
            }
            None => self.disk.path().display().to_string(),
        };
        let next =
            next.map(|next| format!(", and the next segment is {}", FileKind::Segment.name(next)));
        let what =
            format!("there is no {}{}", FileKind::Segment.name(position), next.unwrap_or_default());
        JournalError::damaged(place, what)
    }

    /// Makes a file of `pieces`, each of which is a frame. Returns it with its salt.
    fn create<'a>(
        &mut self,
        kind: FileKind,
        position: u64,
        pieces: impl Iterator<Item = &'a [u8]>,
    ) -> Result<(D::Writing, u64)> {
        let (name, salt) = (kind.name(position), random::fresh());
        let write = || {
            let (mut file, mut offset) = (self.disk.append_at(UNFINISHED, 0)?, HEADER_LEN);
            file.write_all(&kind.header(position, salt))?;
            for piece in pieces {
                offset += write_frame((&mut file, &mut self.frame), salt, offset, 0, piece)?;
            }
            self.disk.sync(&file)?;
            self.disk.rename(UNFINISHED, &name)?;
            self.disk.sync_folder().map(|()| (file, salt))
        };
        write().map_err(|error| {
            // It may be what has filled the disk.
            let _gone_or_replaced_next_time = self.disk.remove(UNFINISHED);
            self.failed("write", &name, &error)
        })
    }

    /// In case that it was no torn write, but damage to the very last frame.
    fn keep_torn(&self, name: &str, offset: u64) -> io::Result<()> {
        let (mut file, len) = self.disk.open(name)?;
        file.seek(SeekFrom::Start(offset))?;
        io::copy(&mut file.take(len - offset), &mut self.disk.append_at(TORN, 0)?).map(drop)
    }

    /// After a failed sync the system may show bytes that are not on the disk, and a later run would build on them.
    fn give_up(&mut self, verb: &str, error: &io::Error) -> JournalError {
        let Some(Segment { name, promised, .. }) = self.writing.take() else {
            return self.failed(verb, "", error);
        };
        let _reported_already =
            self.disk.append_at(&name, promised).and_then(|file| self.disk.sync(&file));
        self.failed(verb, &name, error)
    }

    fn prune(&self, keep: usize) -> Result {
        let snapshots = self.list(FileKind::Snapshot)?;
        let (old, kept) = snapshots.split_at(snapshots.len().saturating_sub(keep.max(1)));
        let remove = |name: String| {
            self.disk.remove(&name).map_err(|error| self.failed("remove", &name, &error))
        };
        old.iter().try_for_each(|position| remove(FileKind::Snapshot.name(*position)))?;
        // No snapshot may come back after a crash without the records that follow it.
        self.disk.sync_folder().map_err(|error| self.failed("sync", "", &error))?;
        let segments = self.list(FileKind::Segment)?.into_iter();
        let mut old =
            segments.take_while(|segment| kept.first().is_some_and(|oldest| segment < oldest));
        old.try_for_each(|position| remove(FileKind::Segment.name(position)))
    }
}

impl<D: Disk> Store for Folder<D> {
    fn is_free(&mut self, _: bool) -> Result<bool> {
        self.disk.lock().map_err(|error| self.failed("make or lock the folder", "", &error))
    }

    fn snapshots(&mut self) -> Result<Vec<u64>> {
        self.list(FileKind::Snapshot)
    }

    fn read_snapshot(&mut self, position: u64) -> Result<Vec<u8>> {
        let opened =
            self.later_snapshots.extract_if(.., |(snapshot, _)| *snapshot == position).next();
        let (mut frames, mut bytes) =
            (self.open(FileKind::Snapshot, position, opened.map(|(_, file)| file))?, Vec::new());
        loop {
            let before = bytes.len();
            let flaw = match frames.read(&mut bytes) {
                Ok(true) if bytes.len() > before => continue,
                Ok(true) if frames.offset == frames.len => return Ok(bytes),
                Ok(true) => Flaw::Bad("bytes follow its end"),
                Ok(false) => Flaw::Bad("it ends too soon"),
                Err(flaw) => flaw,
            };
            return Err(self.flawed(&FileKind::Snapshot.name(position), frames.offset, flaw));
        }
    }

    fn seek(&mut self, position: u64) -> Result {
        let snapshots = self.snapshots()?;
        let open = |snapshot: &u64| {
            Some((*snapshot, self.disk.open(&FileKind::Snapshot.name(*snapshot)).ok()?))
        };
        self.later_snapshots = snapshots
            .iter()
            .filter(|snapshot| **snapshot > position)
            .take(MOST_OPEN)
            .filter_map(open)
            .collect();
        self.newest_snapshot = snapshots.last().copied().unwrap_or(0);
        let segments = self.list(FileKind::Segment)?;
        (self.reading, self.is_at_end) = (None, false);
        let later = &segments[segments.partition_point(|segment| *segment < position)..];
        if later.first() != Some(&position) && !(position == 0 && segments.is_empty()) {
            return Err(self.lacks_records(position, later.first().copied()));
        }
        let open = |(index, segment): (usize, &u64)| {
            let name = FileKind::Segment.name(*segment);
            let file = (index < MOST_OPEN).then(|| self.disk.open(&name)).transpose();
            file.map(|file| (*segment, file)).map_err(|error| self.failed("read", &name, &error))
        };
        self.unread = later.iter().enumerate().rev().map(open).collect::<Result<_>>()?;
        Ok(())
    }

    fn read(&mut self, position: u64, batch: &mut Vec<u8>) -> Result<bool> {
        batch.clear();
        while batch.is_empty() && !self.is_at_end {
            if let Some((segment, frames)) = &mut self.reading {
                let flaw = match frames.read(batch) {
                    Ok(true) => continue,
                    Ok(false) => None,
                    Err(flaw @ Flaw::Bad(_)) if self.unread.is_empty() => {
                        match frames.was_durable() {
                            Ok(was_durable) => was_durable.then_some(flaw),
                            Err(error) => Some(Flaw::Io(error)),
                        }
                    }
                    Err(flaw) => Some(flaw),
                };
                batch.clear();
                if let Some(flaw) = flaw {
                    let (name, offset) = (FileKind::Segment.name(*segment), frames.offset);
                    return Err(self.flawed(&name, offset, flaw));
                }
            }
            match self.unread.pop() {
                Some((next, file)) if next == position => {
                    self.reading = Some((next, self.open(FileKind::Segment, next, file)?));
                }
                Some((next, _)) => return Err(self.lacks_records(position, Some(next))),
                None if self.reading.as_ref().map_or(0, |(segment, _)| *segment)
                    < self.newest_snapshot =>
                {
                    return Err(self.lacks_records(self.newest_snapshot, None));
                }
                None => self.is_at_end = true,
            }
        }
        Ok(!batch.is_empty())
    }

    fn place(&self, offset: usize) -> String {
        let place = |(segment, frames): &(u64, Frames<_>)| {
            self.place_in(&FileKind::Segment.name(*segment), frames.body_offset + offset as u64)
        };
        self.reading.as_ref().map(place).unwrap_or_default()
    }

    fn torn(&self) -> Option<String> {
        let (segment, Frames { offset, len, .. }) =
            self.reading.as_ref().filter(|_| self.is_at_end)?;
        let place = self.place_in(&FileKind::Segment.name(*segment), *offset);
        (len > offset).then(|| format!("{} bytes in {place}", len - offset))
    }

    fn claim(&mut self, position: u64, records: &[u8]) -> Result<bool> {
        let is_torn = self.torn().is_some();
        if let Some((segment, Frames { offset: len, salt, .. })) = self.reading.take() {
            let name = FileKind::Segment.name(segment);
            if is_torn {
                let _nothing_depends_on_it = self.keep_torn(&name, len);
            }
            // A process that was killed has left what it wrote, and the names that it gave, unsynced.
            let reopen = || {
                let file = self.disk.append_at(&name, len)?;
                self.disk.sync(&file).and_then(|()| self.disk.sync_folder()).map(|()| file)
            };
            let file = reopen().map_err(|error| self.failed("write", &name, &error))?;
            self.writing = Some(Segment { file, name, salt, len, synced: len, promised: len });
        } else {
            self.roll(position)?;
        }
        self.append(position, records).and_then(|()| self.sync()).map(|()| true)
    }

    fn append(&mut self, _: u64, records: &[u8]) -> Result {
        let Some(Segment { file, salt, len, synced, .. }) = &mut self.writing else {
            return Err(self.failed("write", "", &io::Error::other("an earlier write has failed")));
        };
        match write_frame((file, &mut self.frame), *salt, *len, *synced, records) {
            Ok(written) => *len += written,
            Err(error) => return Err(self.give_up("write", &error)),
        }
        Ok(())
    }

    fn promise(&mut self) {
        self.writing.iter_mut().for_each(|segment| segment.promised = segment.len);
    }

    fn sync(&mut self) -> Result {
        let Some(segment) = self.writing.as_mut().filter(|segment| segment.synced < segment.len)
        else {
            return Ok(());
        };
        match self.disk.sync(&segment.file) {
            Ok(()) => (segment.synced, segment.promised) = (segment.len, segment.len),
            Err(error) => return Err(self.give_up("sync", &error)),
        }
        Ok(())
    }

    fn seal(&mut self) -> Result {
        self.append(0, &[])
    }

    fn roll(&mut self, position: u64) -> Result {
        let (file, salt) = self.create(FileKind::Segment, position, std::iter::empty())?;
        let (name, len) = (FileKind::Segment.name(position), HEADER_LEN);
        self.writing = Some(Segment { file, name, salt, len, synced: len, promised: len });
        Ok(())
    }

    fn write_snapshot(&mut self, position: u64, bytes: &[u8], keep: usize) -> Result {
        self.create(FileKind::Snapshot, position, bytes.chunks(PIECE).chain([&[][..]]))?;
        self.prune(keep)
    }
}
