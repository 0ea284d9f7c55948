//! The position in the input.

use super::{ByteOrder, Decode, DecodeError, DecodeErrorKind};

/// Bounds on what hostile input can make a decoder do.
///
/// ```
/// use eventwire::packet::{ByteOrder, Limits, Reader};
///
/// let mut reader = Reader::with_limits(&[1, 1, 0], Limits::new().depth(1));
/// assert!(reader.read::<Vec<Vec<bool>>>(ByteOrder::Big).is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    depth: u32,
    empty_items: u32,
}

impl Limits {
    /// The defaults: a depth of 128, and 65,536 empty items.
    #[must_use]
    pub const fn new() -> Self {
        Self { depth: 128, empty_items: 65_536 }
    }

    /// Sets how deep boxes and collections may nest.
    #[must_use]
    pub const fn depth(mut self, depth: u32) -> Self {
        self.depth = depth;
        self
    }

    /// Sets how many items of all collections together may take no bytes, as `()` does.
    #[must_use]
    pub const fn empty_items(mut self, count: u32) -> Self {
        self.empty_items = count;
        self
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}

/// Reads values one after another from a slice.
///
/// Use it to choose the byte order at run time, or to read a chain of headers.
///
/// ```
/// use eventwire::packet::{ByteOrder, Reader};
///
/// let mut reader = Reader::new(b"\x02\x00hi!");
/// let len: u16 = reader.read(ByteOrder::Little)?;
/// assert_eq!(reader.read_bytes(len.into())?, b"hi");
/// assert_eq!((reader.offset(), reader.rest()), (4, &b"!"[..]));
/// # Ok::<(), eventwire::packet::DecodeError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reader<'de> {
    rest: &'de [u8],
    /// The length of the whole input. Offsets are computed from it only for errors.
    len: usize,
    /// What is left of the limits.
    limits: Limits,
}

impl<'de> Reader<'de> {
    /// A reader at the start of `bytes`, with the default limits.
    #[inline]
    #[must_use]
    pub const fn new(bytes: &'de [u8]) -> Self {
        Self::with_limits(bytes, Limits::new())
    }

    /// A reader at the start of `bytes`.
    #[inline]
    #[must_use]
    pub const fn with_limits(bytes: &'de [u8], limits: Limits) -> Self {
        Self { rest: bytes, len: bytes.len(), limits }
    }

    /// How many bytes have been read.
    #[inline]
    #[must_use]
    pub const fn offset(&self) -> usize {
        self.len - self.rest.len()
    }

    /// The bytes that have not been read.
    #[inline]
    #[must_use]
    pub const fn rest(&self) -> &'de [u8] {
        self.rest
    }

    /// Reads a value. `order` is for the numbers in it that name no order of their own.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few. The reader has then not moved.
    #[inline]
    pub fn read<T: Decode<'de>>(&mut self, order: ByteOrder) -> Result<T, DecodeError> {
        let mut ahead = self.clone();
        let value = T::decode_from(&mut ahead, order)?;
        *self = ahead;
        Ok(value)
    }

    /// Reads `len` bytes, without copying them.
    ///
    /// # Errors
    ///
    /// If there are fewer. The reader has then not moved.
    #[inline]
    pub fn read_bytes(&mut self, len: usize) -> Result<&'de [u8], DecodeError> {
        let (bytes, rest) = self.rest.split_at_checked(len).ok_or_else(|| self.truncated(len))?;
        self.rest = rest;
        Ok(bytes)
    }

    /// Checks that everything has been read.
    ///
    /// # Errors
    ///
    /// If bytes are left.
    #[inline]
    pub fn finish(self) -> Result<(), DecodeError> {
        match self.rest.len() {
            0 => Ok(()),
            bytes => Err(self.error(DecodeErrorKind::LeftOver { bytes })),
        }
    }

    #[inline]
    pub(crate) fn read_array<const N: usize>(&mut self) -> Result<&'de [u8; N], DecodeError> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or_else(|| self.truncated(N))?;
        self.rest = rest;
        Ok(bytes)
    }

    /// Reads an unsigned LEB128 count.
    #[inline]
    pub(crate) fn read_count(&mut self) -> Result<usize, DecodeError> {
        if let [count @ 0..0x80, rest @ ..] = self.rest {
            self.rest = rest;
            return Ok(usize::from(*count));
        }
        let mut count = 0_u128;
        for (index, byte) in self.rest.iter().take(10).enumerate() {
            count |= u128::from(byte & 0x7f) << (7 * index);
            if byte & 0x80 == 0 {
                let count =
                    count.try_into().map_err(|_| self.error(DecodeErrorKind::InvalidCount))?;
                self.rest = &self.rest[index + 1..];
                return Ok(count);
            }
        }
        Err(match self.rest.len() {
            len @ ..10 => self.truncated(len + 1),
            _ => self.error(DecodeErrorKind::InvalidCount),
        })
    }

    /// Runs `read` one level deeper.
    #[inline]
    pub(crate) fn nested<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, DecodeError>,
    ) -> Result<T, DecodeError> {
        let depth = self.limits.depth;
        self.limits.depth =
            depth.checked_sub(1).ok_or_else(|| self.error(DecodeErrorKind::TooDeep))?;
        let result = read(self);
        self.limits.depth = depth;
        result
    }

    /// Counts an item of a collection that took no bytes.
    pub(crate) fn count_empty_item(&mut self) -> Result<(), DecodeError> {
        let left = self.limits.empty_items.checked_sub(1);
        self.limits.empty_items =
            left.ok_or_else(|| self.error(DecodeErrorKind::TooManyEmptyItems))?;
        Ok(())
    }

    // These two are inlined so that no pointer to the reader escapes, and it can stay in registers.
    #[inline]
    pub(crate) fn error(&self, kind: DecodeErrorKind) -> DecodeError {
        DecodeError::new(self.offset(), kind)
    }

    #[inline]
    pub(crate) fn truncated(&self, needed: usize) -> DecodeError {
        self.error(DecodeErrorKind::Truncated { missing: needed - self.rest.len() })
    }
}
