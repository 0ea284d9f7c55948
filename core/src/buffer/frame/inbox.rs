//! The bytes that have arrived and have not been decoded. They lie in one piece.

use std::mem;

use bytes::Bytes;

use crate::buffer::memory::{Segment, Space};
use crate::buffer::origin::Lender;
use crate::buffer::{ChunkPool, Rope};

/// The room for the first read, and for any after a run of short ones.
const SHORTEST_READ: usize = 512;

pub(super) struct Inbox {
    arrived: Lender,
    /// How much of `arrived` has been decoded. It is less than all, unless that is empty.
    decoded: usize,
    /// Directly follows `arrived`, unless either is empty.
    space: Space,
    /// Follows the length of recent reads, since a payload keeps its whole chunk alive.
    read_len: usize,
    /// `arrived` lies in no chunk.
    is_detached: bool,
}

impl Inbox {
    pub(super) const fn new() -> Self {
        let arrived = Lender::new(Segment::EMPTY);
        Self {
            arrived,
            decoded: 0,
            space: Space::EMPTY,
            read_len: SHORTEST_READ,
            is_detached: false,
        }
    }

    #[inline]
    pub(super) const fn len(&self) -> usize {
        self.arrived.segment().len() - self.decoded
    }

    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.arrived.segment().bytes()[self.decoded..]
    }

    #[inline]
    pub(super) const fn lender(&self) -> &Lender {
        &self.arrived
    }

    #[inline]
    pub(super) fn consume(&mut self, len: usize) {
        self.decoded += len;
        if self.len() == 0 {
            self.take();
        }
    }

    /// Takes the bytes, and lets go of the chunk.
    pub(super) fn take(&mut self) -> Rope {
        self.space = Space::EMPTY;
        Rope::from_segment(self.take_segment())
    }

    /// Moves the bytes to memory of their own, and lets go of the chunk.
    #[cold]
    pub(super) fn detach(&mut self) {
        if mem::replace(&mut self.is_detached, true) {
            return;
        }
        self.space = Space::EMPTY;
        let bytes = Bytes::copy_from_slice(self.take_segment().bytes());
        self.arrived = Lender::new(Segment::from_bytes(bytes));
    }

    /// Where to read to, for a frame that has at least `needed` bytes.
    pub(super) fn spare(&mut self, needed: usize, pool: &ChunkPool) -> &mut [u8] {
        let (len, room) = (self.len(), self.space.room());
        let read_len = self.read_len.min(pool.chunk_len());
        // Moving a little is cheaper than a short read. Moving much must gain room in proportion.
        if room == 0 || (room < read_len / 4 && len <= read_len / 2) {
            // A length is believed only as far as the bytes so far bear it out.
            let wanted = needed.clamp(len + len.div_ceil(2), len.saturating_mul(4));
            let mut space = pool.space(ChunkPool::block_len(wanted.max(read_len)));
            space.put(self.take_segment().bytes());
            if len > 0 {
                self.arrived = Lender::new(space.freeze());
            }
            (self.space, self.is_detached) = (space, false);
        }
        self.space.spare()
    }

    /// Notes that `len` bytes have been read. With none, an empty inbox lets go of its chunk.
    pub(super) fn commit(&mut self, len: usize, pool: &ChunkPool) {
        if len == 0 {
            return self.consume(0);
        }
        if len == self.space.room() {
            self.read_len = self.read_len.saturating_mul(4).min(pool.chunk_len());
        } else if len < self.read_len / 4 {
            self.read_len = (self.read_len / 2).max(SHORTEST_READ);
        }
        self.space.commit(len);
        let mut arrived = self.take_segment();
        if !self.space.freeze_onto(&mut arrived) {
            arrived = self.space.freeze();
        }
        self.arrived = Lender::new(arrived);
    }

    fn take_segment(&mut self) -> Segment {
        let mut rest = mem::replace(&mut self.arrived, Lender::new(Segment::EMPTY)).into_segment();
        rest.advance(mem::take(&mut self.decoded));
        rest
    }
}
