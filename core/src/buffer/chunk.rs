//! One block, read and written in place.

use std::fmt;

use super::error::require;
use super::memory::Space;
use super::{BufferError, ChunkPool, Result, Rope};
use crate::packet::{ByteOrder, Decode, Encode, Reader, Writer};

/// A pooled block of a fixed size, with a read position and a write position.
///
/// ```text
/// | start gap | read | readable | writable | end gap |
/// ```
///
/// An operation that fails changes nothing. To share the bytes, [take](Self::take_readable) them or
/// turn the chunk into a [`Rope`]; the last view of a block gives it back to its pool.
///
/// ```
/// use eventwire::buffer::{Chunk, Rope};
///
/// let mut chunk = Chunk::new(64);
/// chunk.reserve_start(1)?;
/// chunk.writable()[..2].copy_from_slice(b"hi");
/// chunk.commit(2)?;
/// chunk.prepend(&[2])?;
/// assert_eq!(Rope::from(chunk), b"\x02hi");
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
pub struct Chunk {
    /// Filled up to the write position. `start <= read <= filled <= end`.
    space: Space,
    start: usize,
    read: usize,
    end: usize,
    /// The bytes before this are zeros or were written through this chunk, and `filled <= clean`.
    /// The others may hold what the block's last user left, and are zeroed before they can be seen.
    clean: usize,
    pool: ChunkPool,
}

fn require_room(needed: usize, room: usize) -> Result {
    if needed <= room { Ok(()) } else { Err(BufferError::NoRoom { missing: needed - room }) }
}

impl Chunk {
    /// An empty chunk of `capacity` bytes, from the global pool.
    #[must_use]
    pub fn new(capacity: usize) -> Self {
        Self::with_pool(capacity, &ChunkPool::global())
    }

    /// An empty chunk of `capacity` bytes, from `pool`.
    #[must_use]
    pub fn with_pool(capacity: usize, pool: &ChunkPool) -> Self {
        let (space, pool) = (pool.space(capacity), pool.clone());
        Self { space, start: 0, read: 0, end: capacity, clean: 0, pool }
    }

    /// A chunk with the same bytes, gaps and positions, in a block of its own from the same pool.
    ///
    /// Reading or writing one does not affect the other. It copies what has been written, since
    /// either may change that in place. The clones of a [`Rope`] share their bytes instead.
    ///
    /// ```
    /// use eventwire::buffer::Chunk;
    ///
    /// let mut chunk = Chunk::new(8);
    /// chunk.write_bytes(b"abc")?;
    /// let mut ahead = chunk.duplicate();
    /// ahead.discard_exact(2)?;
    /// assert_eq!((chunk.readable(), ahead.readable()), (&b"abc"[..], &b"c"[..]));
    /// # Ok::<(), eventwire::buffer::BufferError>(())
    /// ```
    #[must_use]
    pub fn duplicate(&self) -> Self {
        let mut space = self.pool.space(self.capacity());
        space.put(&self.space.bytes()[..self.space.filled()]);
        Self { clean: space.filled(), space, pool: self.pool.clone(), ..*self }
    }

    /// Its whole length, with the gaps.
    #[must_use]
    pub const fn capacity(&self) -> usize {
        self.space.bytes().len()
    }

    /// How many bytes can be read.
    #[must_use]
    pub const fn len(&self) -> usize {
        self.space.filled() - self.read
    }

    /// Whether no bytes can be read.
    #[must_use]
    pub const fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many bytes can be written.
    #[must_use]
    pub const fn room(&self) -> usize {
        self.end - self.space.filled()
    }

    /// The length of the gap at the start.
    #[must_use]
    pub const fn start_gap(&self) -> usize {
        self.start
    }

    /// The length of the gap at the end.
    #[must_use]
    pub const fn end_gap(&self) -> usize {
        self.capacity() - self.end
    }

    /// Makes the gap at the start `len` bytes long, for a header to be [prepended](Self::prepend).
    ///
    /// # Errors
    ///
    /// If there are readable bytes in the way, or the end gap is.
    pub fn reserve_start(&mut self, len: usize) -> Result {
        require_room(len, if self.is_empty() { self.end } else { self.read })?;
        if len > self.read {
            self.clean_up_to(len);
            self.read = len;
            self.space.set_filled(len);
        }
        self.start = len;
        Ok(())
    }

    /// Makes the gap at the end `len` bytes long, for a trailer. With 0 it is writable again.
    ///
    /// # Errors
    ///
    /// If written bytes are in the way.
    pub fn reserve_end(&mut self, len: usize) -> Result {
        require_room(len, self.space.room())?;
        self.end = self.capacity() - len;
        Ok(())
    }

    /// The bytes between the two positions. [`discard_exact`](Self::discard_exact) those that you have used.
    #[must_use]
    pub fn readable(&self) -> &[u8] {
        &self.space.bytes()[self.read..self.space.filled()]
    }

    /// The same bytes, to change in place.
    pub fn readable_mut(&mut self) -> &mut [u8] {
        let written = self.space.filled();
        &mut self.space.bytes_mut()[self.read..written]
    }

    /// The room after the write position. [`commit`](Self::commit) what you have written in it.
    ///
    /// It holds zeros, or what was written to this chunk earlier.
    pub fn writable(&mut self) -> &mut [u8] {
        self.clean_up_to(self.end);
        let room = self.room();
        &mut self.space.spare()[..room]
    }

    /// Moves the write position on by `len` bytes.
    ///
    /// # Errors
    ///
    /// If there is less room.
    pub fn commit(&mut self, len: usize) -> Result {
        require_room(len, self.room())?;
        self.clean_up_to(self.space.filled() + len);
        self.space.commit(len);
        Ok(())
    }

    /// Moves the read position on by `len` bytes.
    ///
    /// # Errors
    ///
    /// If fewer can be read.
    pub fn discard_exact(&mut self, len: usize) -> Result {
        require(len, self.len()).map(|()| self.read += len)
    }

    /// Moves the read position back by `len` bytes.
    ///
    /// # Errors
    ///
    /// If fewer lie between it and the start gap.
    pub fn rewind(&mut self, len: usize) -> Result {
        require_room(len, self.read - self.start).map(|()| self.read -= len)
    }

    /// The byte that is `offset` bytes after the read position.
    #[must_use]
    pub fn peek(&self, offset: usize) -> Option<u8> {
        self.readable().get(offset).copied()
    }

    /// Writes `bytes`.
    ///
    /// # Errors
    ///
    /// If there is no room for all of them.
    pub fn write_bytes(&mut self, bytes: &[u8]) -> Result {
        self.claim(bytes.len()).map(|to| to.copy_from_slice(bytes))
    }

    /// Writes `byte`, `count` times.
    ///
    /// # Errors
    ///
    /// If there is no room for all of them.
    pub fn fill(&mut self, byte: u8, count: usize) -> Result {
        self.claim(count).map(|to| to.fill(byte))
    }

    /// Puts `bytes` before the readable ones, over what has been read and into the start gap.
    ///
    /// # Errors
    ///
    /// If there is no room for all of them.
    pub fn prepend(&mut self, bytes: &[u8]) -> Result {
        require_room(bytes.len(), self.read)?;
        self.read -= bytes.len();
        self.start = self.start.min(self.read);
        self.readable_mut()[..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    /// Writes a packet, or any value that can be the field of one.
    ///
    /// # Errors
    ///
    /// If it does not fit its layout, or there is no room for it.
    pub fn encode(&mut self, value: &impl Encode) -> Result {
        let room = self.room();
        let (result, len) = Writer::fill(&mut self.space.spare()[..room], value);
        result?;
        self.claim(len).map(drop)
    }

    /// Reads a packet, or any value that can be the field of one. It may borrow from the chunk.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few.
    pub fn decode<'de, T: Decode<'de>>(&'de mut self) -> Result<T> {
        let mut reader = Reader::new(&self.space.bytes()[self.read..self.space.filled()]);
        let value = T::decode_from(&mut reader, ByteOrder::Big)?;
        self.read += reader.offset();
        Ok(value)
    }

    /// Makes all that has been written readable again.
    pub const fn reset_for_read(&mut self) {
        self.read = self.start;
    }

    /// Forgets all that has been written. The gaps stay.
    pub fn reset_for_write(&mut self) {
        self.read = self.start;
        self.space.set_filled(self.start);
    }

    /// Takes the readable bytes as a view of the same block. The chunk shrinks to what follows them.
    pub fn take_readable(&mut self) -> Rope {
        let mut written = self.space.freeze();
        self.end -= written.len();
        self.clean -= written.len();
        written.advance(self.read);
        (self.start, self.read) = (0, 0);
        Rope::from_segment(written)
    }

    /// Moves the write position over `len` bytes, all of which the caller writes.
    fn claim(&mut self, len: usize) -> Result<&mut [u8]> {
        let start = self.space.filled();
        require_room(len, self.room())?;
        self.space.commit(len);
        self.clean = self.clean.max(start + len);
        Ok(&mut self.space.bytes_mut()[start..start + len])
    }

    fn clean_up_to(&mut self, end: usize) {
        if self.clean < end {
            self.space.bytes_mut()[self.clean..end].fill(0);
            self.clean = end;
        }
    }
}

/// The readable bytes, without a copy.
impl From<Chunk> for Rope {
    fn from(mut chunk: Chunk) -> Self {
        chunk.take_readable()
    }
}

impl fmt::Debug for Chunk {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("Chunk");
        debug.field("len", &self.len()).field("room", &self.room()).finish_non_exhaustive()
    }
}
