//! Disjoint parts of one pooled allocation.

#![expect(unsafe_code, reason = "a box for each slice is what slabs exist to avoid")]

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use crate::pool::{Pooled, SharedPooled};

/// What is left to carve of one slab.
///
/// The slab is the spare capacity of an empty vector. Nothing reaches it through the vector, which
/// only keeps it allocated, so each range belongs to whoever carved it.
pub(super) struct Remainder<T: Send + Sync + 'static> {
    slab: SharedPooled<Vec<T>>,
    start: NonNull<T>,
    carved: usize,
}

// SAFETY: it owns its range, as a `Box<[T]>` would.
unsafe impl<T: Send + Sync> Send for Remainder<T> {}

impl<T: Copy + Send + Sync + 'static> Remainder<T> {
    pub(super) fn new(mut slab: Pooled<Vec<T>>) -> Self {
        slab.clear();
        let start = NonNull::new(slab.as_mut_ptr()).expect("a vector's pointer is never null");
        Self { slab: Pooled::share(slab), start, carved: 0 }
    }

    #[inline]
    pub(super) fn fits(&self, len: usize) -> bool {
        len <= self.slab.capacity() - self.carved
    }

    /// Starts again from the beginning, if every slice has been dropped.
    pub(super) fn rewind_if_unused(&mut self) {
        if self.slab.is_alone() {
            self.carved = 0;
        }
    }

    /// The next `len` items, which the caller must fill.
    #[inline]
    fn reserve(&mut self, len: usize) -> Unfilled<T> {
        assert!(self.fits(len));
        // SAFETY: `carved` is within the capacity.
        let start = unsafe { self.start.add(self.carved) };
        self.carved += len;
        Unfilled(NonNull::slice_from_raw_parts(start, len))
    }

    #[inline]
    pub(super) fn carve(&mut self, len: usize, item: T) -> SlabSlice<T> {
        SlabSlice { items: self.reserve(len).fill(item), _slab: self.slab.clone() }
    }
}

/// A range that nobody else has, in a slab that is still allocated.
struct Unfilled<T>(NonNull<[T]>);

impl<T: Copy> Unfilled<T> {
    #[inline]
    fn fill(self, item: T) -> NonNull<[T]> {
        for index in 0..self.0.len() {
            // SAFETY: the index is inside the range.
            unsafe { self.0.cast::<T>().add(index).write(item) };
        }
        self.0
    }
}

/// Slabs that are all kept until the last borrow of this has ended.
pub(super) struct Heap<T: Send + Sync + 'static>(crate::support::shim::Lock<Vec<Remainder<T>>>);

impl<T: Copy + Send + Sync + 'static> Heap<T> {
    pub(super) const fn new() -> Self {
        Self(crate::support::shim::Lock::new(Vec::new()))
    }

    /// `new_slab` must give room for `len` items.
    #[inline]
    #[expect(clippy::mut_from_ref, reason = "each call returns a range of its own")]
    pub(super) fn carve(
        &self,
        len: usize,
        item: T,
        new_slab: impl FnOnce() -> Remainder<T>,
    ) -> &mut [T] {
        let reserved =
            self.0.lock().last_mut().filter(|slab| slab.fits(len)).map(|slab| slab.reserve(len));
        let reserved = reserved.unwrap_or_else(|| {
            let mut slab = new_slab();
            let (reserved, is_used_up) = (slab.reserve(len), !slab.fits(1));
            // The last slab is the one to go on with.
            let mut slabs = self.0.lock();
            let place = slabs.len().saturating_sub(is_used_up.into());
            slabs.insert(place, slab);
            reserved
        });
        // SAFETY: the range is filled and is handed out once. Its slab is neither dropped nor
        // rewound without `&mut self`.
        unsafe { reserved.fill(item).as_mut() }
    }

    pub(super) fn clear(&mut self) {
        self.0.get_mut().clear();
    }
}

/// A slice of a slab, from a [`SlabPool`](super::SlabPool).
///
/// The slab goes back to its pool when its last slice is dropped, on any thread.
///
/// ```
/// let pool = eventwire::pool::SlabPool::<u8>::new(4096);
/// let mut slice = pool.get(2);
/// slice.copy_from_slice(b"hi");
/// drop(pool);
/// assert_eq!(&*slice, b"hi");
/// ```
pub struct SlabSlice<T: Send + Sync + 'static> {
    items: NonNull<[T]>,
    _slab: SharedPooled<Vec<T>>,
}

// SAFETY: it owns its range, as a `Box<[T]>` would.
unsafe impl<T: Send + Sync> Send for SlabSlice<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for SlabSlice<T> {}

impl<T: Send + Sync + 'static> Deref for SlabSlice<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the range is filled and is this slice's alone, and `_slab` keeps it allocated.
        unsafe { self.items.as_ref() }
    }
}

impl<T: Send + Sync + 'static> DerefMut for SlabSlice<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`.
        unsafe { self.items.as_mut() }
    }
}

impl<T: fmt::Debug + Send + Sync + 'static> fmt::Debug for SlabSlice<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(formatter)
    }
}
