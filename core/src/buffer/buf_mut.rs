//! `BufMut`, which is an `unsafe` trait. Nothing here relies on its callers, since the memory of a
//! chunk is always initialised.

#![expect(unsafe_code)]

use bytes::BufMut;
use bytes::buf::UninitSlice;

use super::{Chunk, RopeBuilder};

// SAFETY: `chunk_mut` is empty only when there is no room, and `advance_mut` checks its count.
unsafe impl BufMut for Chunk {
    fn remaining_mut(&self) -> usize {
        self.room()
    }

    unsafe fn advance_mut(&mut self, len: usize) {
        self.commit(len).expect("`advance_mut` goes past the end of `chunk_mut`");
    }

    fn chunk_mut(&mut self) -> &mut UninitSlice {
        self.writable().into()
    }
}

// SAFETY: `chunk_mut` is never empty, and `advance_mut` checks its count.
unsafe impl BufMut for RopeBuilder {
    #[inline]
    fn remaining_mut(&self) -> usize {
        isize::MAX.unsigned_abs().saturating_sub(self.len())
    }

    #[inline]
    unsafe fn advance_mut(&mut self, len: usize) {
        self.commit(len);
    }

    #[inline]
    fn chunk_mut(&mut self) -> &mut UninitSlice {
        self.spare(1).into()
    }

    #[inline]
    fn put_slice(&mut self, bytes: &[u8]) {
        self.write_bytes(bytes);
    }
}
