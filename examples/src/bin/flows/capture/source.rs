//! A stream of bytes that knows its offset, and where the current record began.
//!
//! What it has read stays in its buffer until a batch takes that over, so no frame is copied.

use std::fmt::Display;
use std::io::{self, Read};
use std::mem;
use std::ops::Range;

use eventwire::packet::{ByteOrder, Decode, Reader};

use super::CaptureError;

/// A batch is full at this many bytes.
const BATCH_BYTES: usize = 256 << 10;
/// It reads this far past a full batch, which mostly covers the record that crosses its end.
const MARGIN: usize = 2048;

pub struct Source<R> {
    input: R,
    /// Why `input` has no more, which is told once the buffer has been used up.
    ending: Option<io::Result<()>>,
    buffer: Vec<u8>,
    /// How much of `buffer` has been read.
    position: usize,
    offset: u64,
    record: u64,
}

impl<R: Read> Source<R> {
    /// Also returns the first four bytes, or as many as there are, which remain to be read.
    pub fn new(mut input: R) -> Result<(Self, Vec<u8>), CaptureError> {
        let mut magic = Vec::new();
        input.by_ref().take(4).read_to_end(&mut magic)?;
        let buffer = magic.clone();
        Ok((Self { input, ending: None, buffer, position: 0, offset: 0, record: 0 }, magic))
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How much of the current record has been read.
    pub fn record_len(&self) -> u64 {
        self.offset - self.record
    }

    pub fn has_full_batch(&self) -> bool {
        self.position >= BATCH_BYTES
    }

    /// Swaps the buffer for `empty`, and keeps only what has not been read.
    pub fn hand_over(&mut self, empty: &mut Vec<u8>) {
        empty.extend_from_slice(&self.buffer[mem::take(&mut self.position)..]);
        mem::swap(empty, &mut self.buffer);
    }

    /// Returns whether there is another record.
    pub fn begin_record(&mut self) -> Result<bool, CaptureError> {
        self.record = self.offset;
        Ok(self.position < self.buffer.len() || self.fetch(1)?)
    }

    /// Reads a header of a fixed size.
    #[inline]
    pub fn header<T: for<'de> Decode<'de>>(&mut self, order: ByteOrder) -> Result<T, CaptureError> {
        let range = self.read(const { T::LAYOUT.min_len() })?;
        Reader::new(&self.buffer[range]).read(order).map_err(|error| self.damaged(error.kind()))
    }

    /// Reads `len` bytes, and says where they are in the buffer.
    #[inline]
    pub fn read(&mut self, len: usize) -> Result<Range<usize>, CaptureError> {
        let range = self.position..self.position + len;
        if range.end > self.buffer.len() && !self.fetch(len)? {
            let end = self.offset + (self.buffer.len() - self.position) as u64;
            return Err(CaptureError::CutOff { record: self.record, end });
        }
        (self.position, self.offset) = (range.end, self.offset + len as u64);
        Ok(range)
    }

    /// Passes over `len` bytes, and keeps no more than a batch of them.
    #[inline]
    pub fn skip(&mut self, len: u32) -> Result<(), CaptureError> {
        let mut left = len as usize;
        while left > BATCH_BYTES {
            let unwanted = self.read(BATCH_BYTES)?;
            self.position = unwanted.start;
            self.buffer.drain(unwanted);
            left -= BATCH_BYTES;
        }
        self.read(left).map(drop)
    }

    #[cold]
    pub fn damaged(&self, reason: impl Display) -> CaptureError {
        CaptureError::Damaged { record: self.record, reason: reason.to_string() }
    }

    /// Fills the buffer. Returns whether it then has `len` unread bytes.
    #[cold]
    fn fetch(&mut self, len: usize) -> io::Result<bool> {
        let needed = self.position + len;
        if self.ending.is_none() {
            let wanted = needed.max(BATCH_BYTES) + MARGIN - self.buffer.len();
            self.buffer.reserve(wanted);
            let read = self.input.by_ref().take(wanted as u64).read_to_end(&mut self.buffer);
            if !read.as_ref().is_ok_and(|read| *read == wanted) {
                self.ending = Some(read.map(drop));
            }
        }
        if self.buffer.len() >= needed {
            return Ok(true);
        }
        self.ending.replace(Ok(())).transpose().map(|_| false)
    }
}
