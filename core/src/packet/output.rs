//! A cursor over a vector's spare capacity or over a slice.
//!
//! One pointer and one count serve both, so a write is a comparison and a store, and a vector is
//! not zeroed first. The `encode` benchmarks justify the `unsafe`.

#![expect(unsafe_code)]

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::{ptr, slice};

/// Unless `counting`, the `end - room - base` bytes before `next` are initialised, the `room` bytes
/// from it are writable, and all of them are borrowed for `'a`. While `counting`, `room` is 0.
#[derive(Debug)]
pub(super) struct Output<'a> {
    next: *mut u8,
    room: usize,
    /// The length that the output has once `room` is used up.
    end: usize,
    /// The length before the first byte.
    base: usize,
    /// A slice has overflowed, so bytes are only counted. These were `end` and `room` until then.
    counting: Option<(usize, usize)>,
    /// The vector and its length at the start. It is told its new length on growth and on drop.
    vector: Option<(&'a mut Vec<u8>, usize)>,
    slice: PhantomData<&'a mut [u8]>,
}

// SAFETY: `next` stands for an exclusive borrow of bytes, which may move between threads.
unsafe impl Send for Output<'_> {}

impl<'a> Output<'a> {
    #[inline]
    pub(super) fn appending(vector: &'a mut Vec<u8>) -> Self {
        let (start, room) = (vector.len(), vector.capacity() - vector.len());
        let next = vector.as_mut_ptr().wrapping_add(start);
        Self {
            next,
            room,
            end: room,
            base: 0,
            counting: None,
            vector: Some((vector, start)),
            slice: PhantomData,
        }
    }

    #[inline]
    pub(super) fn over(slice: &'a mut [u8]) -> Self {
        let (room, next) = (slice.len(), slice.as_mut_ptr());
        Self { next, room, end: room, base: 0, counting: None, vector: None, slice: PhantomData }
    }

    /// Makes lengths count from `base`, if nothing has been written to this vector.
    pub(super) fn count_from(&mut self, base: usize) {
        if self.len() == 0 && self.vector.is_some() {
            // No vector is longer than `isize::MAX`, so no length overflows.
            self.base = base.min(usize::MAX / 2);
            self.end += self.base;
        }
    }

    #[inline]
    pub(super) fn is_slice(&self) -> bool {
        self.vector.is_none()
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.end - self.room
    }

    #[inline]
    pub(super) fn room(&self) -> usize {
        self.room
    }

    /// Makes room for `len` bytes, if the output can grow.
    #[inline]
    pub(super) fn reserve(&mut self, len: usize) {
        if len > self.room && self.vector.is_some() {
            self.grow(len);
        }
    }

    /// Counts `len` bytes without being given them, if a slice has no room for them anyway.
    #[inline]
    pub(super) fn overflow(&mut self, len: usize) -> bool {
        let overflows = len > self.room && self.vector.is_none();
        if overflows {
            self.counting.get_or_insert((self.end, self.room));
            (self.end, self.room) = (self.len().saturating_add(len), 0);
        }
        overflows
    }

    /// Whether `len` bytes can now be written. If not, they have been counted.
    #[inline]
    fn admit(&mut self, len: usize) -> bool {
        if len > self.room {
            core::hint::cold_path();
            if self.overflow(len) {
                return false;
            }
            self.grow(len);
        }
        true
    }

    #[inline]
    fn grow(&mut self, len: usize) {
        self.commit();
        let written = self.len();
        if let Some((vector, _)) = &mut self.vector {
            (self.next, self.room) = enlarge(vector, len);
            self.end = written + self.room;
        }
    }

    #[inline]
    fn commit(&mut self) {
        let written = self.len() - self.base;
        if let Some((vector, start)) = &mut self.vector {
            // SAFETY: a vector never counts, so `written` bytes after `start` are initialised.
            unsafe { vector.set_len(*start + written) };
        }
    }

    #[inline]
    pub(super) fn put(&mut self, bytes: &[u8]) {
        if self.admit(bytes.len()) {
            let (next, room) = (self.next, self.room);
            // SAFETY: there is room, and `bytes` cannot overlap what is borrowed exclusively.
            unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), next, bytes.len()) };
            (self.next, self.room) = (next.wrapping_add(bytes.len()), room - bytes.len());
        }
    }

    /// Writes up to 64 bytes after a byte of their length, if there is room as it is.
    ///
    /// Overlapping moves cover a whole range of lengths with no call and no further branch.
    #[expect(clippy::inline_always, reason = "a call would cost more than the copy")]
    #[inline(always)]
    pub(super) fn put_short(&mut self, bytes: &[u8]) -> bool {
        let (len, next, room) = (bytes.len(), self.next, self.room);
        if len > 64 || len >= room {
            return false;
        }
        let copy = |size: usize, middle: usize| {
            for at in [0, middle, len - size - middle, len - size] {
                // SAFETY: each caller keeps `size + middle` within `len`, and there is room for
                // `len + 1` bytes.
                unsafe { ptr::copy_nonoverlapping(bytes.as_ptr().add(at), next.add(at + 1), size) };
            }
        };
        // SAFETY: there is room for at least one byte.
        unsafe { next.write(len.to_le_bytes()[0]) };
        match len {
            16.. => copy(16, len / 32 * 16),
            4.. => copy(4, len / 8 * 4),
            1.. => copy(1, len / 2),
            0 => {}
        }
        (self.next, self.room) = (next.wrapping_add(len + 1), room - len - 1);
        true
    }

    /// Writes a piece for each item, in a loop that the compiler can vectorise.
    #[inline]
    pub(super) fn put_each<T, const N: usize>(
        &mut self,
        items: &[T],
        piece: impl Fn(&T) -> [u8; N],
    ) {
        let len = items.len().saturating_mul(N);
        if self.admit(len) {
            let (next, room) = (self.next, self.room);
            for (index, item) in items.iter().enumerate() {
                // SAFETY: there is room for a piece for each item, and a piece needs no alignment.
                unsafe { next.cast::<[u8; N]>().add(index).write(piece(item)) };
            }
            (self.next, self.room) = (next.wrapping_add(len), room - len);
        }
    }

    /// What has been written since the length was `start`, unless it is only being counted.
    #[inline]
    pub(super) fn written_from(&mut self, start: usize) -> Option<&mut [u8]> {
        if self.counting.is_some() || start < self.base {
            return None;
        }
        let len = self.len().checked_sub(start)?;
        // SAFETY: by the type's invariant these bytes are initialised, and they are ours alone.
        Some(unsafe { slice::from_raw_parts_mut(self.next.sub(len), len) })
    }

    /// Goes back to the length `len`. A slice is zeroed from there, and takes bytes again if that
    /// is before it overflowed.
    pub(super) fn truncate(&mut self, len: usize) {
        if let Some((end, room)) = self.counting {
            if len > end - room {
                self.end = self.end.min(len);
                return;
            }
            (self.end, self.room, self.counting) = (end, room, None);
        }
        let is_slice = self.is_slice();
        let Some(undone) = self.written_from(len) else { return };
        if is_slice {
            undone.fill(0);
        }
        let excess = undone.len();
        (self.next, self.room) = (self.next.wrapping_sub(excess), self.room + excess);
    }
}

/// The start and the length of the spare capacity, once that is at least `len`.
#[cold]
fn enlarge(vector: &mut Vec<u8>, len: usize) -> (*mut u8, usize) {
    vector.reserve(len);
    (vector.as_mut_ptr().wrapping_add(vector.len()), vector.capacity() - vector.len())
}

impl Drop for Output<'_> {
    #[inline]
    fn drop(&mut self) {
        self.commit();
    }
}
