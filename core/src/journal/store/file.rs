//! The files of a folder store: a header, and then frames. All numbers are big-endian.
//!
//! ```text
//! header   magic: 8   format: u32   position: u64   salt: u64   CRC-32 of those: u32
//! frame    "EWJF"   length: u32   synced: u64   CRC-32 of the body: u32   check: u32   body
//! ```
//!
//! `check` is the CRC-32 of the salt, the frame's offset and the 20 bytes before it, so no bytes that a user has
//! sent can pass for a frame. `synced` says how much of the file was durable when the frame was written. A bad frame
//! is damage if a later one says that it had been durable, and is otherwise a write that was cut short.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use crate::journal::format::FORMAT;

pub(super) const HEADER_LEN: u64 = 32;
const HEAD_LEN: usize = 24;
const FRAME: &[u8; 4] = b"EWJF";
/// How much is read at a time.
const WINDOW: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileKind {
    Segment,
    Snapshot,
}

impl FileKind {
    const fn magic(self) -> &'static [u8; 8] {
        match self {
            Self::Segment => b"EWJLOG\r\n",
            Self::Snapshot => b"EWJSNP\r\n",
        }
    }

    const fn extension(self) -> &'static str {
        match self {
            Self::Segment => ".log",
            Self::Snapshot => ".snapshot",
        }
    }

    /// A segment holds the records after `position`, and a snapshot follows from those up to it.
    pub(super) fn name(self, position: u64) -> String {
        format!("{position:020}{}", self.extension())
    }

    pub(super) fn position_of(self, name: &str) -> Option<u64> {
        name.strip_suffix(self.extension())?
            .parse()
            .ok()
            .filter(|position| self.name(*position) == name)
    }

    pub(super) fn header(self, position: u64, salt: u64) -> Vec<u8> {
        let fields =
            [self.magic(), &FORMAT.to_be_bytes()[..], &position.to_be_bytes(), &salt.to_be_bytes()]
                .concat();
        [&fields[..], &crc32fast::hash(&fields).to_be_bytes()].concat()
    }
}

fn check(salt: u64, offset: u64, head: &[u8]) -> [u8; 4] {
    let mut crc = crc32fast::Hasher::new();
    [&salt.to_be_bytes(), &offset.to_be_bytes(), head].iter().for_each(|part| crc.update(part));
    crc.finalize().to_be_bytes()
}

/// Writes one to `file`, which is at `offset`, and returns its length. `frame` is scratch space.
pub(super) fn write_frame(
    (file, frame): (&mut impl Write, &mut Vec<u8>),
    salt: u64,
    offset: u64,
    synced: u64,
    body: &[u8],
) -> io::Result<u64> {
    let len =
        u32::try_from(body.len()).map_err(|_| io::Error::from(io::ErrorKind::FileTooLarge))?;
    frame.clear();
    for field in [
        &FRAME[..],
        &len.to_be_bytes(),
        &synced.to_be_bytes(),
        &crc32fast::hash(body).to_be_bytes(),
    ] {
        frame.extend_from_slice(field);
    }
    frame.extend(check(salt, offset, frame));
    // A copy of a long body would cost more than a second call.
    let (copied, rest) = body.split_at(if body.len() <= WINDOW { body.len() } else { 0 });
    frame.extend_from_slice(copied);
    file.write_all(frame)
        .and_then(|()| file.write_all(rest))
        .map(|()| HEAD_LEN as u64 + u64::from(len))
}

struct Head {
    len: u32,
    synced: u64,
    crc: u32,
}

impl Head {
    fn parse(bytes: &[u8], salt: u64, offset: u64) -> Option<Self> {
        let (fields, stored) = bytes.first_chunk::<HEAD_LEN>()?.split_last_chunk::<4>()?;
        let (len, rest) = fields.strip_prefix(FRAME)?.split_first_chunk()?;
        let (synced, crc) = rest.split_first_chunk()?;
        let (len, synced) = (u32::from_be_bytes(*len), u64::from_be_bytes(*synced));
        (check(salt, offset, fields) == *stored).then_some(Self {
            len,
            synced,
            crc: u32::from_be_bytes(*crc.first_chunk()?),
        })
    }
}

pub(super) enum Flaw {
    Io(io::Error),
    /// The header is whole, and is this.
    OtherFormat([u8; 4]),
    /// What is wrong at the reader's offset.
    Bad(&'static str),
}

impl From<io::Error> for Flaw {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// Reads a file as far as it went when it was opened.
pub(super) struct Frames<R> {
    file: BufReader<R>,
    pub(super) len: u64,
    pub(super) salt: u64,
    /// Where the next frame begins, and the body of the last.
    pub(super) offset: u64,
    pub(super) body_offset: u64,
}

impl<R: Read + Seek> Frames<R> {
    pub(super) fn open((file, len): (R, u64), kind: FileKind, position: u64) -> Result<Self, Flaw> {
        let (mut file, mut header) = (BufReader::with_capacity(WINDOW, file), [0; 32]);
        if len < HEADER_LEN {
            return Err(Flaw::Bad("it is shorter than its header"));
        }
        file.read_exact(&mut header)?;
        let salt = u64::from_be_bytes(std::array::from_fn(|at| header[20 + at]));
        if header[..] == kind.header(position, salt) {
            return Ok(Self { file, len, salt, offset: HEADER_LEN, body_offset: 0 });
        }
        let format = std::array::from_fn(|at| header[8 + at]);
        Err(
            if crc32fast::hash(&header[..28]).to_be_bytes() != header[28..]
                || !header.starts_with(kind.magic())
            {
                Flaw::Bad("its header is not that of a journal's file")
            } else if format == FORMAT.to_be_bytes() {
                Flaw::Bad("its header has another position than its name")
            } else {
                Flaw::OtherFormat(format)
            },
        )
    }

    /// Appends the body of the next frame. Returns `false` at the end of the file.
    pub(super) fn read(&mut self, body: &mut Vec<u8>) -> Result<bool, Flaw> {
        let (left, mut head) = (self.len - self.offset, [0; HEAD_LEN]);
        if left == 0 {
            return Ok(false);
        }
        let left = left
            .checked_sub(HEAD_LEN as u64)
            .ok_or(Flaw::Bad("it ends within the head of a frame"))?;
        self.file.read_exact(&mut head)?;
        let head = Head::parse(&head, self.salt, self.offset)
            .ok_or(Flaw::Bad("the head of a frame is wrong"))?;
        if u64::from(head.len) > left {
            return Err(Flaw::Bad("it ends within a frame"));
        }
        let start = body.len();
        body.reserve(head.len as usize);
        (&mut self.file).take(head.len.into()).read_to_end(body)?;
        if crc32fast::hash(&body[start..]) != head.crc {
            return Err(Flaw::Bad("a frame does not match its checksum"));
        }
        self.body_offset = self.offset + HEAD_LEN as u64;
        self.offset = self.body_offset + u64::from(head.len);
        Ok(true)
    }

    /// After a bad frame: whether a later one says that it had been durable.
    pub(super) fn was_durable(&mut self) -> io::Result<bool> {
        let mut window = Vec::new();
        for start in (self.offset + 1..self.len).step_by(WINDOW) {
            window.clear();
            self.file.seek(SeekFrom::Start(start))?;
            (&mut self.file)
                .take((self.len - start).min((WINDOW + HEAD_LEN) as u64))
                .read_to_end(&mut window)?;
            let head = |at: usize| Head::parse(&window[at..], self.salt, start + at as u64);
            if memchr::memmem::find_iter(&window, FRAME)
                .filter_map(head)
                .any(|head| head.synced > self.offset)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
