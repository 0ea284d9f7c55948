//! Immutable bytes in a chain of chunks.

mod chain;
mod convert;
mod decode;
mod field;
mod read;
mod text;

use self::chain::Links;
pub(super) use self::decode::Supply;
pub use self::text::TextMode;
use super::error::require;
use super::memory::Segment;
use super::{ChunkPool, Result, RopeBuilder};
use crate::pool::Pooled;

/// Immutable bytes in a chain of shared chunks, which are read from the front.
///
/// Cloning, splitting and joining copy no bytes, and clones read independently. A rope lets go of
/// a chunk as soon as it has been read, and the last to do so gives it back to its pool. A read
/// that fails consumes nothing.
///
/// As the field of a [`Packet`](../derive.Packet.html) it has the layout of `Vec<u8>`, and shares the
/// chunk that it arrived in.
///
/// ```
/// use eventwire::buffer::{Rope, TextMode};
/// use eventwire::packet::ByteOrder;
///
/// let mut rope = Rope::build(|builder| {
///     builder.write_number(7_u16, ByteOrder::Big);
///     builder.write_line("hello");
/// });
/// let whole = rope.clone();
/// assert_eq!(rope.read_number::<u16>(ByteOrder::Big)?, 7);
/// assert_eq!(rope.read_line(80, TextMode::Strict)?.unwrap(), "hello");
/// assert_eq!((rope.len(), whole.len()), (0, 8));
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
pub struct Rope {
    /// Empty only if the rope is, and then it holds no memory.
    head: Segment,
    /// The other segments, if there are any. None of them is empty.
    tail: Option<Pooled<Links>>,
}

impl Rope {
    /// No bytes.
    #[must_use]
    pub const fn new() -> Self {
        Self::from_static(&[])
    }

    /// These bytes, without a copy.
    #[must_use]
    pub const fn from_static(bytes: &'static [u8]) -> Self {
        Self { head: Segment::from_static(bytes), tail: None }
    }

    /// What `write` writes to a new builder.
    pub fn build(write: impl FnOnce(&mut RopeBuilder)) -> Self {
        let mut builder = RopeBuilder::new();
        write(&mut builder);
        builder.build()
    }

    /// As [`build`](Self::build), for writing that can fail.
    ///
    /// # Errors
    ///
    /// If `write` fails.
    pub fn try_build<E>(write: impl FnOnce(&mut RopeBuilder) -> Result<(), E>) -> Result<Self, E> {
        let mut builder = RopeBuilder::new();
        write(&mut builder).map(|()| builder.build())
    }

    /// How many bytes remain.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.head.len() + self.tail.as_ref().map_or(0, |tail| tail.len)
    }

    /// Whether no bytes remain.
    #[inline]
    #[must_use]
    pub const fn is_empty(&self) -> bool {
        self.head.len() == 0
    }

    /// The bytes as they lie in memory, in order. No slice is empty.
    #[inline]
    pub fn slices(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.segments().map(Segment::bytes)
    }

    /// All the bytes, if they lie in one piece, as those of a decoded field do.
    #[inline]
    #[must_use]
    pub const fn as_slice(&self) -> Option<&[u8]> {
        if self.tail.is_none() { Some(self.head.bytes()) } else { None }
    }

    /// All the bytes, which are first copied into one piece if need be.
    pub fn make_contiguous(&mut self) -> &[u8] {
        if self.tail.is_some() {
            *self = Self::from_segment(self.gather(self.len()));
        }
        self.head.bytes()
    }

    /// Copies the bytes into a block of their own size, if the chunks that they keep alive are over
    /// twice as large. Do this to a small payload that you will keep for long.
    pub fn compact(&mut self) {
        let held: usize = self.segments().map(Segment::footprint).sum();
        if held / 2 > self.len() && held > ChunkPool::block_len(self.len()) {
            *self = Self::from_segment(self.gather(self.len()));
        }
    }

    /// A copy of the bytes.
    #[must_use]
    pub fn to_vec(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.len());
        self.slices().for_each(|slice| bytes.extend_from_slice(slice));
        bytes
    }

    /// Links the chunks of `other` to the end.
    #[inline]
    pub fn append(&mut self, other: Self) {
        if self.is_empty() {
            *self = other;
        } else {
            other.into_segments().for_each(|segment| self.push_back(segment));
        }
    }

    /// Takes the bytes from `at` on, without a copy. [`read_rope`](Self::read_rope) takes those before.
    ///
    /// # Errors
    ///
    /// If there are fewer than `at` bytes.
    pub fn split_off(&mut self, at: usize) -> Result<Self> {
        require(at, self.len()).map(|()| self.take_back(self.len() - at))
    }

    /// The first `len` bytes, which exist, copied into one piece.
    fn gather(&self, len: usize) -> Segment {
        let mut space = ChunkPool::global().space(len);
        self.copy_from(0, space.spare());
        space.commit(len);
        space.into_segment()
    }
}

impl Clone for Rope {
    #[inline]
    fn clone(&self) -> Self {
        Self { head: self.head.clone(), tail: self.tail.as_deref().map(Links::duplicate) }
    }
}

impl Default for Rope {
    fn default() -> Self {
        Self::new()
    }
}
