//! Writing a rope.

mod slot;
mod write;

use std::{fmt, mem};

pub use self::slot::Slot;
use self::slot::Stamp;
use super::memory::{Segment, Space};
use super::{ChunkPool, Rope};

/// The length of the first chunk, unless more is known to come.
const FIRST_CHUNK: usize = 256;
/// Up to this many bytes are cheaper to copy than to link.
const MERGED: usize = 1024;

/// Writes a [`Rope`]. It grows by chaining chunks, and never copies what it holds.
///
/// ```
/// use eventwire::buffer::RopeBuilder;
/// use eventwire::packet::ByteOrder;
///
/// let mut builder = RopeBuilder::new().with_start_gap(1);
/// let len = builder.reserve_slot::<u16>(ByteOrder::Big);
/// builder.write_text("hello");
/// builder.fill_slot_with_len(len)?;
/// builder.prepend(b"!");
/// assert_eq!(builder.build(), b"!\x00\x05hello");
/// assert!(builder.is_empty());
/// # Ok::<(), eventwire::packet::EncodeError>(())
/// ```
pub struct RopeBuilder {
    /// Its filled part follows `done`.
    space: Space,
    done: Rope,
    /// `done.len()`, which is asked for on every write to a channel.
    done_len: usize,
    /// What is left of the start gap.
    gap: Space,
    gap_len: usize,
    /// How many of the bytes were prepended. A slot's offset leaves them out.
    prepended: usize,
    /// The least length of a new chunk.
    least_chunk: usize,
    /// How many bytes at the end of `space` may still hold what the block's last user left.
    stale: usize,
    stamp: Stamp,
    pool: ChunkPool,
}

impl RopeBuilder {
    /// A builder over the global pool. It takes no chunk until it is written to.
    #[must_use]
    pub const fn new() -> Self {
        Self::over(ChunkPool::global())
    }

    /// A builder over `pool`.
    #[must_use]
    pub fn with_pool(pool: &ChunkPool) -> Self {
        Self::over(pool.clone())
    }

    const fn over(pool: ChunkPool) -> Self {
        Self {
            space: Space::EMPTY,
            done: Rope::new(),
            done_len: 0,
            gap: Space::EMPTY,
            gap_len: 0,
            prepended: 0,
            least_chunk: FIRST_CHUNK,
            stale: 0,
            stamp: Stamp::NEW,
            pool,
        }
    }

    /// Leaves `len` bytes free before each rope, so that a [prepended](Self::prepend) header lies
    /// in one piece with what follows.
    #[must_use]
    pub const fn with_start_gap(mut self, len: usize) -> Self {
        self.gap_len = len;
        self
    }

    /// How many bytes have been written.
    #[inline]
    #[must_use]
    pub const fn len(&self) -> usize {
        self.done_len + self.space.filled()
    }

    /// Whether nothing has been written.
    #[inline]
    #[must_use]
    pub const fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Hands over what has been written, in constant time. The builder is then as new, and holds
    /// no chunk.
    pub fn build(&mut self) -> Rope {
        self.done.push_back(mem::replace(&mut self.space, Space::EMPTY).into_segment());
        self.gap = Space::EMPTY;
        self.start_anew()
    }

    /// Drops what has been written.
    pub fn clear(&mut self) {
        self.build();
    }

    /// What has been written so far. A clone of it is not affected by what the builder does later.
    pub fn preview(&mut self) -> &Rope {
        self.seal();
        &self.done
    }

    /// Puts `bytes` before all that has been written: in the start gap if they fit, and otherwise
    /// in a chunk of their own.
    pub fn prepend(&mut self, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        let header = match self.gap.room().checked_sub(bytes.len()) {
            Some(at) => {
                self.gap.bytes_mut()[at..].copy_from_slice(bytes);
                self.gap.freeze_from(at)
            }
            None => self.apart(bytes),
        };
        self.done.push_front(header);
        self.done_len += bytes.len();
        self.prepended += bytes.len();
    }

    /// Appends `rope` by linking its chunks. Only pieces of up to 1 KiB are copied.
    pub fn write_rope(&mut self, rope: &Rope) {
        for segment in rope.segments() {
            if segment.len() <= MERGED {
                self.write_bytes(segment.bytes());
            } else {
                self.seal();
                self.done_len += segment.len();
                self.done.push_back(segment.clone());
            }
        }
    }

    /// All that has been written, if that lies in one piece which is cheaper to copy than to link.
    #[cfg(feature = "net")]
    #[inline]
    pub(crate) const fn as_short(&self) -> Option<&[u8]> {
        if self.done_len == 0 && self.len() <= MERGED {
            Some(self.space.bytes().split_at(self.space.filled()).0)
        } else {
            None
        }
    }

    /// Drops what `as_short` has given, and keeps its chunk.
    #[cfg(feature = "net")]
    #[inline]
    pub(crate) fn rewind(&mut self) {
        self.space.set_filled(0);
    }

    /// As `build`, onto the end of `rope`, but what follows goes on in the same chunk.
    #[inline]
    pub(super) fn move_to(&mut self, rope: &mut Rope) {
        if self.done_len > 0 {
            rope.append(self.start_anew());
        }
        rope.push_filled(&mut self.space);
    }

    fn start_anew(&mut self) -> Rope {
        self.stamp.renew();
        (self.done_len, self.prepended) = (0, 0);
        mem::take(&mut self.done)
    }

    /// Starts with chunks for `len` bytes, or of the pool's full length if that is less.
    pub(crate) fn expect(&mut self, len: usize) {
        self.least_chunk = len.max(FIRST_CHUNK);
    }

    /// The unfilled part of the last chunk, once that is at least `len` bytes, and at least one.
    #[inline]
    pub(super) fn spare(&mut self, len: usize) -> &mut [u8] {
        if self.space.room() < len.max(1) {
            self.grow(len, len);
        }
        self.space.spare()
    }

    /// From `least` to `most` bytes of [`spare`](Self::spare) that hold nothing of the block's last
    /// user, and so may be shown to the caller. No byte of a chunk is zeroed twice.
    pub(super) fn clean_spare(&mut self, least: usize, most: usize) -> &mut [u8] {
        let room = self.spare(least).len();
        let (len, clean) = (room.min(most.max(least)), self.clean_room());
        if clean < len {
            self.space.spare()[clean..len].fill(0);
            self.stale = room - len;
        }
        &mut self.space.spare()[..len]
    }

    /// How many bytes after the filled ones hold nothing of the block's last user.
    pub(super) const fn clean_room(&self) -> usize {
        self.space.room().saturating_sub(self.stale)
    }

    #[inline]
    pub(super) fn commit(&mut self, len: usize) {
        self.space.commit(len);
    }

    #[inline]
    fn seal(&mut self) {
        self.done_len += self.space.filled();
        self.done.push_filled(&mut self.space);
    }

    /// Starts a chunk with room for `needed` bytes, and for `wanted` if the pool's chunks allow.
    #[cold]
    fn grow(&mut self, needed: usize, wanted: usize) {
        let gap = if self.is_empty() { self.gap_len } else { 0 };
        let full = self.pool.chunk_len();
        let wanted = self.len().max(wanted).max(self.least_chunk).min(full);
        let len = match needed.max(1).saturating_add(gap) {
            len if len > full => ChunkPool::block_len(len),
            len => ChunkPool::block_len(len.max(wanted)).min(full),
        };
        let last = mem::replace(&mut self.space, self.pool.space(len)).into_segment();
        self.stale = len;
        self.done_len += last.len();
        self.done.push_back(last);
        if gap > 0 {
            self.gap = self.space.split_to(gap);
        }
    }

    /// A copy of `bytes` in a chunk of its own.
    fn apart(&self, bytes: &[u8]) -> Segment {
        let mut space = self.pool.space(bytes.len());
        space.put(bytes);
        space.into_segment()
    }
}

impl Default for RopeBuilder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for RopeBuilder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("RopeBuilder").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// As [`clear`](RopeBuilder::clear).
#[diagnostic::do_not_recommend]
impl crate::reset::Reset for RopeBuilder {
    fn reset(&mut self) {
        self.clear();
    }
}
