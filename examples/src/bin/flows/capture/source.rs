//! A stream of bytes that knows its offset, and where the current record began.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Chain, Cursor, ErrorKind, Read};

use eventwire::packet::{ByteOrder, Decode, Reader};

use super::CaptureError;

pub struct Source<R> {
    input: BufReader<Chain<Cursor<Vec<u8>>, R>>,
    offset: u64,
    record: u64,
}

impl<R: Read> Source<R> {
    /// Also returns the first four bytes, or as many as there are, which remain to be read.
    pub fn new(mut input: R) -> Result<(Self, Vec<u8>), CaptureError> {
        let mut magic = Vec::new();
        input.by_ref().take(4).read_to_end(&mut magic)?;
        let input = BufReader::with_capacity(128 << 10, Cursor::new(magic.clone()).chain(input));
        Ok((Self { input, offset: 0, record: 0 }, magic))
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How much of the current record has been read.
    pub fn record_len(&self) -> u64 {
        self.offset - self.record
    }

    /// Returns whether there is another record.
    pub fn begin_record(&mut self) -> Result<bool, CaptureError> {
        self.record = self.offset;
        Ok(!self.available()?.is_empty())
    }

    /// Reads a header of a fixed size, at most 32 bytes.
    pub fn header<T: for<'de> Decode<'de>>(&mut self, order: ByteOrder) -> Result<T, CaptureError> {
        let (mut bytes, mut len) = ([0; 32], 0);
        self.read(T::LAYOUT.min_len(), |piece| {
            bytes[len..][..piece.len()].copy_from_slice(piece);
            len += piece.len();
        })?;
        Reader::new(&bytes[..len]).read(order).map_err(|error| self.damaged(error.kind()))
    }

    /// Passes the next `left` bytes to `take`, in pieces.
    pub fn read(
        &mut self,
        mut left: usize,
        mut take: impl FnMut(&[u8]),
    ) -> Result<(), CaptureError> {
        while left > 0 {
            let available = self.available()?;
            let piece = available.len().min(left);
            take(&available[..piece]);
            if piece == 0 {
                return Err(CaptureError::CutOff { record: self.record, end: self.offset });
            }
            self.input.consume(piece);
            self.offset += piece as u64;
            left -= piece;
        }
        Ok(())
    }

    pub fn skip(&mut self, len: u32) -> Result<(), CaptureError> {
        self.read(len as usize, |_| {})
    }

    pub fn damaged(&self, reason: impl Display) -> CaptureError {
        CaptureError::Damaged { record: self.record, reason: reason.to_string() }
    }

    fn available(&mut self) -> Result<&[u8], CaptureError> {
        loop {
            match self.input.fill_buf() {
                Ok(_) => return Ok(self.input.buffer()),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }
}
