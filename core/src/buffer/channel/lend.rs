//! Lending the channel's free space, to be written in place.

use super::ByteWriter;
use crate::buffer::{BufferError, Result};

/// The bytes that have been lent and not committed.
#[derive(Default)]
pub(super) struct Loan {
    /// Where they start in the stream. The loan is over once that is not the next byte to write.
    position: u64,
    len: usize,
}

impl Loan {
    #[inline]
    pub(super) const fn end(&mut self) {
        self.len = 0;
    }
}

/// Writing in place.
impl ByteWriter {
    /// Waits until the channel has room, and lends at least `least` bytes of it, and at least one.
    /// [`commit`](Self::commit) what you have written in them. It is cancel-safe.
    ///
    /// They are no more than the channel has room for, unless `least` is. They hold zeros, or what
    /// this writer left there earlier.
    ///
    /// ```
    /// use std::io::Read;
    ///
    /// use eventwire::buffer::byte_channel;
    ///
    /// let mut file = &b"no copy on the way"[..];
    /// let (mut writer, mut reader) = byte_channel(1024);
    /// while let len @ 1.. = file.read(writer.writable_blocking(1)?)? {
    ///     writer.commit(len)?;
    /// }
    /// writer.close()?;
    /// assert_eq!(reader.read_remaining_blocking(80)?, "no copy on the way");
    /// # Ok::<(), eventwire::buffer::BufferError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the reader has gone, or `least` is more than the channel's capacity.
    pub async fn writable(&mut self, least: usize) -> Result<&mut [u8]> {
        if least > self.shared.capacity {
            return Err(BufferError::TooLong { limit: self.shared.capacity });
        }
        let (room, position) = (self.wait_for_room().await?, self.total_written());
        let lent = self.pending.clean_spare(least, room);
        self.loan = Loan { position, len: lent.len() };
        Ok(lent)
    }

    blocking! {
        writable_blocking = writable[](least: usize) -> &mut [u8];
    }

    /// Writes the next `len` of the bytes that [`writable`](Self::writable) has lent. It never
    /// waits. Any other write in between ends the loan, even one that fails.
    ///
    /// # Errors
    ///
    /// If fewer are left of those, and then nothing is written. Also if it flushes and the reader
    /// has gone.
    pub fn commit(&mut self, len: usize) -> Result {
        // The chunk can change with no byte written, as when the writer is given another pool.
        let (position, clean) = (self.total_written(), self.pending.clean_room());
        let left = if position == self.loan.position { self.loan.len.min(clean) } else { 0 };
        if len > left {
            return Err(BufferError::NoRoom { missing: len - left });
        }
        self.pending.commit(len);
        self.loan = Loan { position: self.total_written(), len: left - len };
        self.written()
    }
}
