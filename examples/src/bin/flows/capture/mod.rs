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

/// A piece of the capture, and where the frames are in it.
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
}

impl Frame {
    /// Reads its captured bytes.
    #[inline]
    fn read(
        source: &mut Source<impl Read>,
        link: Link,
        captured_len: u32,
        original_len: u32,
    ) -> Result<Self, CaptureError> {
        let kept = source.read(captured_len.min(KEPT_BYTES) as usize)?;
        source.skip(captured_len.saturating_sub(KEPT_BYTES))?;
        Ok(Self { link, original_len, kept })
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
            pcapng.read_block(&mut capture.source)?;
        }
        Ok(capture)
    }

    /// Fills an empty `batch`. Returns whether there may be more. After an error, `batch` has the
    /// frames before it.
    pub fn fill(&mut self, batch: &mut Batch) -> Result<bool, CaptureError> {
        let more = self.find_frames(&mut batch.frames);
        self.source.hand_over(&mut batch.bytes);
        more
    }

    fn find_frames(&mut self, frames: &mut Vec<Frame>) -> Result<bool, CaptureError> {
        while !self.source.has_full_batch() {
            if !self.source.begin_record()? {
                return Ok(false);
            }
            match &mut self.format {
                Format::Pcap(pcap) => frames.push(pcap.read_record(&mut self.source)?),
                Format::Pcapng(pcapng) => frames.extend(pcapng.read_block(&mut self.source)?),
            }
        }
        Ok(true)
    }

    /// How many bytes have been read.
    pub fn offset(&self) -> u64 {
        self.source.offset()
    }
}
