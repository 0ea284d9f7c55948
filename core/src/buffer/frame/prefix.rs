//! The length before a frame.

use crate::buffer::Result;
use crate::buffer::error::require;
use crate::buffer::number::sealed::LEB128_MAX;
use crate::buffer::number::{decode_varint, encode_varint};
use crate::packet::ByteOrder;

/// The number before a packet that says how many bytes it has. It does not count itself.
///
/// ```
/// use eventwire::buffer::{Framing, LengthPrefix, Rope};
///
/// let framing = Framing::new().prefix(LengthPrefix::U24);
/// let frame = Rope::try_build(|builder| framing.encode(&7_u16, builder))?;
/// assert_eq!(frame, [0, 0, 2, 0, 7]);
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LengthPrefix {
    /// One byte.
    U8,
    /// Two bytes.
    U16,
    /// Three bytes.
    U24,
    /// Four bytes.
    U32,
    /// Eight bytes.
    U64,
    /// Unsigned LEB128, as protobuf streams have.
    Varint,
}

impl LengthPrefix {
    /// Its own length before a packet of `len` bytes.
    #[inline]
    pub(super) const fn width(self, len: usize) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::U24 => 3,
            Self::U32 => 4,
            Self::U64 => 8,
            Self::Varint => (len | 1).ilog2() as usize / 7 + 1,
        }
    }

    #[inline]
    pub(super) fn max_len(self) -> usize {
        let bits = if self == Self::Varint { 64 } else { 8 * self.width(0) };
        (u64::MAX >> (64 - bits)).try_into().unwrap_or(usize::MAX)
    }

    /// The length that `bytes` start with, and the prefix's own.
    #[inline]
    pub(super) fn read(self, bytes: &[u8], order: ByteOrder) -> Result<(u64, usize)> {
        let width = self.width(0);
        require(width, bytes.len())?;
        let push = |len: u64, byte: &u8| len << 8 | u64::from(*byte);
        match (self, order) {
            (Self::Varint, _) => decode_varint::<u64, false>(bytes),
            (_, ByteOrder::Big) => Ok((bytes[..width].iter().fold(0, push), width)),
            (_, ByteOrder::Little) => Ok((bytes[..width].iter().rfold(0, push), width)),
        }
    }

    /// Fills `bytes`, which are as many as `width` says.
    #[inline]
    pub(super) fn write(self, len: usize, bytes: &mut [u8], order: ByteOrder) {
        let (len, width) = (len as u64, bytes.len());
        match (self, order) {
            (Self::Varint, _) => {
                let mut varint = [0; LEB128_MAX];
                encode_varint::<u64, false>(len, &mut varint);
                bytes.copy_from_slice(&varint[..width]);
            }
            (_, ByteOrder::Big) => bytes.copy_from_slice(&len.to_be_bytes()[8 - width..]),
            (_, ByteOrder::Little) => bytes.copy_from_slice(&len.to_le_bytes()[..width]),
        }
    }
}
