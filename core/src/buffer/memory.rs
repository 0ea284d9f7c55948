//! Parts of a block that have different owners.
//!
//! One thread appends to a block while others read what it wrote earlier, which no safe type
//! allows. The `byte channel` and `mixed writes` benchmarks justify the `unsafe`.
//!
//! A block is zeroed when it is made, so all of it is always initialised. A `Space` overlaps no
//! other `Space` and no `Segment`. Segments may overlap each other.

#![expect(unsafe_code)]

use std::ops::Range;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::{mem, slice};

use bytes::Bytes;

use crate::pool::{Pooled, SharedPooled};

/// What keeps memory alive. A block's bytes are never reached through it.
#[derive(Clone)]
enum Owner {
    Static,
    Block(SharedPooled<Vec<u8>>),
    Foreign(Arc<Bytes>),
}

impl Owner {
    #[inline]
    fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Block(ours), Self::Block(theirs)) => {
                ptr::eq::<Vec<u8>>(&raw const **ours, &raw const **theirs)
            }
            (Self::Foreign(ours), Self::Foreign(theirs)) => Arc::ptr_eq(ours, theirs),
            _ => false,
        }
    }
}

/// Bytes that no longer change. `owner` keeps the `len` bytes from `start` alive.
#[derive(Clone)]
pub(super) struct Segment {
    start: NonNull<u8>,
    len: usize,
    owner: Owner,
}

// SAFETY: it stands for a `&[u8]` and an owner that is `Send` and `Sync`.
unsafe impl Send for Segment {}
// SAFETY: as above.
unsafe impl Sync for Segment {}

impl Segment {
    pub(super) const EMPTY: Self = Self::from_static(&[]);

    pub(super) const fn from_static(bytes: &'static [u8]) -> Self {
        Self { start: NonNull::from_ref(bytes).cast(), len: bytes.len(), owner: Owner::Static }
    }

    pub(super) fn from_bytes(bytes: Bytes) -> Self {
        let bytes = Arc::new(bytes);
        let start = NonNull::<[u8]>::from_ref(&bytes).cast();
        Self { start, len: bytes.len(), owner: Owner::Foreign(bytes) }
    }

    #[inline]
    pub(super) const fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) const fn bytes(&self) -> &[u8] {
        // SAFETY: the bytes are alive and initialised, and no `Space` covers them.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }

    /// The size of the memory that this keeps alive, as far as that is known.
    pub(super) fn footprint(&self) -> usize {
        match &self.owner {
            Owner::Static => 0,
            Owner::Block(block) => block.len(),
            Owner::Foreign(bytes) => bytes.len(),
        }
    }

    #[inline]
    pub(super) fn advance(&mut self, len: usize) {
        assert!(len <= self.len);
        // SAFETY: the result is within the bytes, or just after them.
        self.start = unsafe { self.start.add(len) };
        self.len -= len;
    }

    #[inline]
    pub(super) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    #[inline]
    pub(super) fn slice(&self, range: Range<usize>) -> Self {
        let mut part = self.clone();
        part.truncate(range.end);
        part.advance(range.start);
        part
    }

    /// Shares `part`, if that is a part of these bytes.
    #[inline]
    pub(super) fn share(&self, part: &[u8]) -> Option<Self> {
        let start = part.as_ptr().addr().checked_sub(self.start.addr().get())?;
        let end = start.checked_add(part.len()).filter(|end| *end <= self.len)?;
        Some(self.slice(start..end))
    }

    /// Grows over `next`, if that follows in the same memory.
    #[inline]
    pub(super) fn absorb(&mut self, next: &Self) -> bool {
        let follows = self.is_followed_by(next.start, &next.owner);
        if follows {
            self.len += next.len;
        }
        follows
    }

    #[inline]
    fn is_followed_by(&self, start: NonNull<u8>, owner: &Owner) -> bool {
        self.bytes().as_ptr_range().end == start.as_ptr() && self.owner.is(owner)
    }
}

impl AsRef<[u8]> for Segment {
    fn as_ref(&self) -> &[u8] {
        self.bytes()
    }
}

/// Bytes to write in. It alone covers the `len` bytes from `start`, and `filled <= len`.
pub(super) struct Space {
    start: NonNull<u8>,
    filled: usize,
    len: usize,
    owner: Owner,
}

// SAFETY: it stands for a `&mut [u8]` and an owner that is `Send` and `Sync`.
unsafe impl Send for Space {}
// SAFETY: as above.
unsafe impl Sync for Space {}

impl Space {
    pub(super) const EMPTY: Self =
        Self { start: NonNull::dangling(), filled: 0, len: 0, owner: Owner::Static };

    /// The first `len` bytes of `block`.
    pub(super) fn new(mut block: Pooled<Vec<u8>>, len: usize) -> Self {
        assert!(len <= block.len());
        let start = NonNull::new(block.as_mut_ptr()).expect("a vector's pointer is not null");
        Self { start, filled: 0, len, owner: Owner::Block(Pooled::share(block)) }
    }

    #[inline]
    pub(super) const fn filled(&self) -> usize {
        self.filled
    }

    #[inline]
    pub(super) const fn room(&self) -> usize {
        self.len - self.filled
    }

    #[inline]
    pub(super) fn set_filled(&mut self, filled: usize) {
        assert!(filled <= self.len, "more bytes were committed than there is room for");
        self.filled = filled;
    }

    #[inline]
    pub(super) fn commit(&mut self, len: usize) {
        self.set_filled(self.filled.saturating_add(len));
    }

    /// All of it, filled or not.
    #[inline]
    pub(super) const fn bytes(&self) -> &[u8] {
        // SAFETY: the bytes are alive, initialised and ours alone.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }

    #[inline]
    pub(super) const fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: the bytes are alive, initialised and ours alone.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }

    #[inline]
    pub(super) const fn spare(&mut self) -> &mut [u8] {
        // SAFETY: as for `bytes_mut`, and `filled <= len`.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr().add(self.filled), self.room()) }
    }

    /// Appends all of `bytes`, or none if there is no room.
    #[inline]
    pub(super) fn put(&mut self, bytes: &[u8]) -> bool {
        let filled = self.filled;
        let Some(to) = self.spare().get_mut(..bytes.len()) else { return false };
        copy(bytes, to);
        self.filled = filled + bytes.len();
        true
    }

    /// Parts with the first `len` bytes.
    pub(super) fn split_to(&mut self, len: usize) -> Self {
        let (filled, owner) = (self.filled.min(len), self.owner.clone());
        Self { start: self.skip(len), filled, len, owner }
    }

    /// Parts with the bytes from `at` on, which will not change again.
    pub(super) fn freeze_from(&mut self, at: usize) -> Segment {
        let len = self.len;
        let front = self.split_to(at);
        let Self { start, owner, .. } = mem::replace(self, front);
        Segment { start, len: len - at, owner }
    }

    /// Parts with the filled bytes, which will not change again.
    #[inline]
    pub(super) fn freeze(&mut self) -> Segment {
        let len = self.filled;
        Segment { start: self.skip(len), len, owner: self.owner.clone() }
    }

    /// As `freeze`, for a space that is no longer needed.
    #[inline]
    pub(super) fn into_segment(self) -> Segment {
        Segment { start: self.start, len: self.filled, owner: self.owner }
    }

    /// Moves the filled bytes to the end of `segment`, if they follow it in the same memory.
    #[inline]
    pub(super) fn freeze_onto(&mut self, segment: &mut Segment) -> bool {
        let follows = segment.is_followed_by(self.start, &self.owner);
        if follows {
            segment.len += self.filled;
            self.skip(self.filled);
        }
        follows
    }

    /// Gives up the first `len` bytes, and returns where they start.
    #[inline]
    fn skip(&mut self, len: usize) -> NonNull<u8> {
        assert!(len <= self.len);
        (self.len, self.filled) = (self.len - len, self.filled.saturating_sub(len));
        // SAFETY: the result is within the bytes, or just after them.
        let rest = unsafe { self.start.add(len) };
        mem::replace(&mut self.start, rest)
    }
}

/// As `copy_from_slice`. A short run takes two overlapping moves, which cost less than a call.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn copy(from: &[u8], to: &mut [u8]) {
    #[inline]
    fn both_ends<const N: usize>(from: &[u8], to: &mut [u8]) {
        let last = from.len() - N;
        to[..N].copy_from_slice(&from[..N]);
        to[last..last + N].copy_from_slice(&from[last..]);
    }

    match from.len() {
        9..=16 => both_ends::<8>(from, to),
        17..=32 => both_ends::<16>(from, to),
        33..=64 => both_ends::<32>(from, to),
        _ => to.copy_from_slice(from),
    }
}
