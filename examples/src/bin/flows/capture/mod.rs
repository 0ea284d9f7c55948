//! Reading frames from a pcap or pcapng stream, a batch at a time.

mod error;
mod pcap;
mod pcapng;
mod source;

use std::io::Read;

use eventwire::prelude::*;

pub use self::error::CaptureError;
use self::pcap::Pcap;
use self::pcapng::Pcapng;
use self::source::Source;
use crate::headers::Link;

/// A batch is full at this many bytes or frames.
const BATCH_BYTES: usize = 256 << 10;
const BATCH_FRAMES: usize = 2048;
/// How much of a frame is kept. Its headers cannot outgrow an IP packet.
const KEPT_BYTES: u32 = 65_535;
/// The longest record that is believed. The link types with the longest frames allow 128 MiB.
const LONGEST_RECORD: u32 = 129 << 20;

/// The first bytes of compressed files, and the programs that read them.
const COMPRESSED: [(&[u8], &str); 6] = [
    (b"\x1f\x8b", "gzip"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"\xfd7zX", "xz"),
    (b"BZh", "bzip2"),
    (b"\x04\x22\x4d\x18", "lz4"),
    (b"PK\x03\x04", "zip"),
];

/// Frames, with their bytes end to end in one buffer.
#[derive(Event, Reset, Default)]
pub struct Batch {
    frames: Vec<Frame>,
    bytes: Vec<u8>,
}

pub struct Frame {
    pub link: Link,
    /// Its length on the wire, of which less may have been captured.
    pub original_len: u32,
    kept: std::ops::Range<usize>,
}

impl Batch {
    pub fn frames(&self) -> impl Iterator<Item = (&Frame, &[u8])> {
        self.frames.iter().map(|frame| (frame, &self.bytes[frame.kept.clone()]))
    }

    /// Reads the captured bytes of a frame, which counts only once it is pushed.
    fn read(
        &mut self,
        source: &mut Source<impl Read>,
        link: Link,
        captured_len: u32,
        original_len: u32,
    ) -> Result<Frame, CaptureError> {
        let (start, kept) = (self.bytes.len(), captured_len.min(KEPT_BYTES));
        source.read(kept as usize, |bytes| self.bytes.extend_from_slice(bytes))?;
        source.skip(captured_len - kept)?;
        Ok(Frame { link, original_len, kept: start..self.bytes.len() })
    }
}

pub struct Capture<R> {
    source: Source<R>,
    format: Format,
}

enum Format {
    Pcap(Pcap),
    Pcapng(Pcapng),
}

impl<R: Read> Capture<R> {
    pub fn open(input: R) -> Result<Self, CaptureError> {
        let (mut source, magic) = Source::new(input)?;
        let format = if magic == pcapng::MAGIC {
            Format::Pcapng(Pcapng::default())
        } else if let Some(order) = pcap::byte_order(&magic) {
            Format::Pcap(Pcap::open(&mut source, order)?)
        } else if let Some((_, tool)) =
            COMPRESSED.iter().find(|(start, _)| magic.starts_with(start))
        {
            return Err(CaptureError::Compressed(tool));
        } else {
            return Err(if magic.is_empty() {
                CaptureError::Empty
            } else {
                CaptureError::NoCapture
            });
        };
        let mut capture = Self { source, format };
        if let Format::Pcapng(pcapng) = &mut capture.format {
            // Its first four bytes are line ends, so only the rest of the block tells it from text.
            pcapng.read_block(&mut capture.source, &mut Batch::default())?;
        }
        Ok(capture)
    }

    /// Adds frames to `batch` until it is full. Returns whether there may be more. After an error,
    /// `batch` has the frames before it.
    pub fn fill(&mut self, batch: &mut Batch) -> Result<bool, CaptureError> {
        while batch.bytes.len() < BATCH_BYTES && batch.frames.len() < BATCH_FRAMES {
            if !self.source.begin_record()? {
                return Ok(false);
            }
            match &mut self.format {
                Format::Pcap(pcap) => pcap.read_record(&mut self.source, batch)?,
                Format::Pcapng(pcapng) => pcapng.read_block(&mut self.source, batch)?,
            }
        }
        Ok(true)
    }

    /// How many bytes have been read.
    pub fn offset(&self) -> u64 {
        self.source.offset()
    }
}
