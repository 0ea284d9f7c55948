//! The end of the output.

use alloc::vec::Vec;

use super::{ByteOrder, Encode, EncodeError};

/// Writes values one after another.
///
/// Use it to choose the byte order at run time.
///
/// ```
/// use eventwire::packet::{ByteOrder, Writer};
///
/// let mut bytes = Vec::new();
/// let mut writer = Writer::new(&mut bytes);
/// writer.write(&2_u16, ByteOrder::Little)?;
/// writer.write_bytes(b"hi")?;
/// assert_eq!(bytes, b"\x02\x00hi");
/// # Ok::<(), eventwire::packet::EncodeError>(())
/// ```
#[derive(Debug)]
pub struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
}

impl<'a> Writer<'a> {
    /// A writer that appends to `bytes`.
    #[inline]
    pub const fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes }
    }

    /// Writes a value. `order` is for the numbers in it that name no order of their own.
    ///
    /// # Errors
    ///
    /// If the value does not fit its layout. None of it has then been written.
    #[inline]
    pub fn write<T: Encode + ?Sized>(
        &mut self,
        value: &T,
        order: ByteOrder,
    ) -> Result<(), EncodeError> {
        let start = self.bytes.len();
        value.encode_to(self, order).inspect_err(|_| self.bytes.truncate(start))
    }

    /// Writes `bytes` as they are, with no length before them.
    ///
    /// # Errors
    ///
    /// If the output has no room, which a vector always has.
    #[inline]
    pub fn write_bytes(&mut self, bytes: &[u8]) -> Result<(), EncodeError> {
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    /// Writes an unsigned LEB128 count.
    #[inline]
    pub(crate) fn write_count(&mut self, mut count: usize) {
        while count >= 0x80 {
            self.bytes.push(count.to_le_bytes()[0] | 0x80);
            count >>= 7;
        }
        self.bytes.push(count.to_le_bytes()[0]);
    }

    /// Writes a run of equal-sized pieces, growing the output once.
    #[inline]
    pub(crate) fn write_pieces<const N: usize>(&mut self, pieces: impl Iterator<Item = [u8; N]>) {
        self.bytes.extend(pieces.flatten());
    }
}
