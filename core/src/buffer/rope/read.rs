//! Reading bytes and numbers.

use std::io;

use super::Rope;
use crate::buffer::error::require;
use crate::buffer::memory::copy;
use crate::buffer::number::sealed::LEB128_MAX;
use crate::buffer::number::{decode_run, decode_varint};
use crate::buffer::progress::Progress;
use crate::buffer::{BufferError, Integer, Number, Result, SignedInteger};
use crate::packet::ByteOrder;

/// Bytes.
impl Rope {
    /// The byte that is `offset` bytes ahead.
    #[must_use]
    pub fn peek(&self, offset: usize) -> Option<u8> {
        self.peek_number(offset, ByteOrder::Big).ok()
    }

    /// Fills `bytes` from `offset` bytes ahead, and consumes nothing.
    ///
    /// # Errors
    ///
    /// If there are too few.
    pub fn peek_bytes(&self, offset: usize, bytes: &mut [u8]) -> Result {
        require(offset.saturating_add(bytes.len()), self.len())?;
        self.copy_from(offset, bytes);
        Ok(())
    }

    /// Fills `bytes`.
    ///
    /// # Errors
    ///
    /// If there are too few.
    #[inline]
    pub fn read_bytes(&mut self, bytes: &mut [u8]) -> Result {
        if bytes.len() < self.head.len() {
            copy(&self.front()[..bytes.len()], bytes);
            self.head.advance(bytes.len());
            return Ok(());
        }
        self.read_across(bytes)
    }

    #[cold]
    fn read_across(&mut self, bytes: &mut [u8]) -> Result {
        self.peek_bytes(0, bytes).map(|()| self.skip(bytes.len()))
    }

    /// Fills as much of `bytes` as it can, and returns how much that is.
    #[inline]
    pub fn read_available(&mut self, bytes: &mut [u8]) -> usize {
        let len = match self.front().get(..bytes.len()) {
            Some(front) => {
                bytes.copy_from_slice(front);
                bytes.len()
            }
            None => self.copy_from(0, bytes),
        };
        self.skip(len);
        len
    }

    /// Takes `len` bytes, without a copy.
    ///
    /// # Errors
    ///
    /// If there are fewer.
    pub fn read_rope(&mut self, len: usize) -> Result<Self> {
        require(len, self.len()).map(|()| self.take_front(len))
    }

    /// Takes the bytes before the first of `delimiters`, or else all, without a copy. The delimiter
    /// is the next byte to be read.
    ///
    /// # Errors
    ///
    /// If that is more than `limit` bytes.
    pub fn read_to_delimiter(&mut self, delimiters: &[u8], limit: usize) -> Result<Self> {
        self.resume_to_delimiter(delimiters, limit, &mut Progress::new(true))
    }

    pub(in crate::buffer) fn resume_to_delimiter(
        &mut self,
        delimiters: &[u8],
        limit: usize,
        progress: &mut Progress,
    ) -> Result<Self> {
        self.len_before(delimiters, limit, progress).map(|len| self.take_front(len))
    }

    /// Drops up to `len` bytes, and returns how many that was.
    pub fn discard(&mut self, len: usize) -> usize {
        let len = len.min(self.len());
        self.skip(len);
        len
    }

    /// Drops `len` bytes.
    ///
    /// # Errors
    ///
    /// If there are fewer.
    pub fn discard_exact(&mut self, len: usize) -> Result {
        require(len, self.len()).map(|()| self.skip(len))
    }

    /// Drops the bytes before the first of `delimiters`, or else all, and returns how many that was.
    pub fn discard_to_delimiter(&mut self, delimiters: &[u8]) -> usize {
        self.discard(self.find(delimiters, 0, usize::MAX).unwrap_or(usize::MAX))
    }

    /// Writes all the bytes to `sink`, several chunks at a time.
    ///
    /// # Errors
    ///
    /// If `sink` fails. What it has not taken is still in the rope.
    pub fn copy_to(&mut self, sink: &mut (impl io::Write + ?Sized)) -> io::Result<()> {
        while !self.is_empty() {
            self.skip_written(self.with_io_slices(|slices| sink.write_vectored(slices)))?;
        }
        Ok(())
    }

    /// Drops what one write to a sink has taken.
    pub(crate) fn skip_written(&mut self, written: io::Result<usize>) -> io::Result<()> {
        match written {
            Ok(0) => Err(io::ErrorKind::WriteZero.into()),
            Ok(len) => Ok(self.discard_exact(len)?),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Where the first of `delimiters` is in `start..end`.
    fn find(&self, delimiters: &[u8], mut start: usize, end: usize) -> Option<usize> {
        for slice in self.slices_from(start) {
            let slice = &slice[..slice.len().min(end.checked_sub(start)?)];
            let found = match *delimiters {
                [] => return None,
                [a] => memchr::memchr(a, slice),
                [a, b] => memchr::memchr2(a, b, slice),
                [a, b, c] => memchr::memchr3(a, b, c, slice),
                _ => slice.iter().position(|byte| delimiters.contains(byte)),
            };
            if let Some(at) = found {
                return Some(start + at);
            }
            start += slice.len();
            if start == end {
                break;
            }
        }
        None
    }

    /// How many bytes precede the first of `delimiters`, or the end of the input.
    pub(super) fn len_before(
        &self,
        delimiters: &[u8],
        limit: usize,
        progress: &mut Progress,
    ) -> Result<usize> {
        match self.find(delimiters, progress.scanned, limit.saturating_add(1)) {
            Some(len) => Ok(len),
            None if self.len() > limit => Err(BufferError::TooLong { limit }),
            None if progress.ended => Ok(self.len()),
            None => {
                progress.scanned = self.len();
                Err(BufferError::Truncated { missing: 1 })
            }
        }
    }
}

/// Numbers.
impl Rope {
    /// Reads an integer or a float.
    ///
    /// # Errors
    ///
    /// If there are too few bytes.
    #[inline]
    pub fn read_number<T: Number>(&mut self, order: ByteOrder) -> Result<T> {
        if size_of::<T>() < self.head.len() {
            let number = T::from_bytes(&self.front()[..size_of::<T>()], order);
            self.head.advance(size_of::<T>());
            return Ok(number);
        }
        let mut bytes = T::Bytes::default();
        self.read_across(bytes.as_mut()).map(|()| T::from_bytes(bytes.as_ref(), order))
    }

    /// The number that is `offset` bytes ahead.
    ///
    /// # Errors
    ///
    /// If there are too few bytes.
    pub fn peek_number<T: Number>(&self, offset: usize, order: ByteOrder) -> Result<T> {
        let mut bytes = T::Bytes::default();
        self.peek_bytes(offset, bytes.as_mut()).map(|()| T::from_bytes(bytes.as_ref(), order))
    }

    /// Fills `numbers`.
    ///
    /// # Errors
    ///
    /// If there are too few bytes.
    pub fn read_numbers<T: Number>(&mut self, mut numbers: &mut [T], order: ByteOrder) -> Result {
        require(size_of_val(numbers), self.len())?;
        loop {
            let count = numbers.len().min(self.head.len() / size_of::<T>());
            let (run, rest) = numbers.split_at_mut(count);
            decode_run(self.front(), run, order);
            self.skip(size_of_val(run));
            let Some((astride, rest)) = rest.split_first_mut() else { return Ok(()) };
            *astride = self.read_number(order)?;
            numbers = rest;
        }
    }

    /// Reads a LEB128 varint, which is signed if `T` is.
    ///
    /// # Errors
    ///
    /// If there are too few bytes, or it is too large for `T`.
    #[inline]
    pub fn read_varint<T: Integer>(&mut self) -> Result<T> {
        self.read_leb128::<T, false>()
    }

    /// Reads a zigzag varint, as protobuf's `sint64` is.
    ///
    /// # Errors
    ///
    /// If there are too few bytes, or it is too large for `T`.
    #[inline]
    pub fn read_zigzag<T: SignedInteger>(&mut self) -> Result<T> {
        self.read_leb128::<T, true>()
    }

    #[inline]
    fn read_leb128<T: Integer, const ZIGZAG: bool>(&mut self) -> Result<T> {
        let (number, len) = if self.head.len() >= LEB128_MAX {
            decode_varint::<T, ZIGZAG>(self.front())?
        } else {
            let mut bytes = [0; LEB128_MAX];
            let len = self.copy_from(0, &mut bytes);
            require(1, len)?;
            decode_varint::<T, ZIGZAG>(&bytes[..len])?
        };
        self.skip(len);
        Ok(number)
    }
}
