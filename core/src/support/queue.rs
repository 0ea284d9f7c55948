//! A first-in first-out queue that can give back the memory that a burst took.

use std::collections::VecDeque;
use std::ops::Deref;

/// A queue keeps this many bytes for good, and room for at least this many items.
const KEPT_BYTES: usize = 8 << 10;
const KEPT_ITEMS: usize = 4;
const VAST_BYTES: usize = 1 << 20;

/// Which spare room a queue gives back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trim {
    /// All of it, if the queue is empty and has grown past a mebibyte. One that grows so large again at
    /// once keeps its room, so that a stream of large bursts does not allocate for each.
    Vast,
    /// What it has not come near to using since the last trim of this kind.
    Unused,
}

pub(crate) struct Queue<T> {
    items: VecDeque<T>,
    /// The greatest length since the last `Trim::Unused`, if it has been long.
    peak: u32,
    was_vast: bool,
}

impl<T> Queue<T> {
    pub(crate) const fn new() -> Self {
        Self { items: VecDeque::new(), peak: 0, was_vast: false }
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        self.push_with(|| item);
    }

    /// Growing first lets the item be written straight into its place. Otherwise it is built on the stack,
    /// to be dropped if growing fails, and reading it back from there stalls the processor.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push_with(&mut self, make: impl FnOnce() -> T) {
        while self.items.len() == self.items.capacity() {
            self.grow();
        }
        self.items.push_back(make());
        if Self::is_long(self.items.len()) {
            self.peak = self.peak.max(saturate(self.items.len()));
        }
    }

    #[cold]
    fn grow(&mut self) {
        self.items.reserve(1);
    }

    /// Whether a queue of this length may be oversize, as it grows by doubling.
    #[inline]
    pub(crate) const fn is_long(len: usize) -> bool {
        len > const { Self::items_in(KEPT_BYTES) / 4 }
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.items.pop_front()
    }

    /// Removes an item, and moves the last into its place.
    pub(crate) fn swap_remove(&mut self, index: usize) -> Option<T> {
        self.items.swap_remove_back(index)
    }

    /// Whether it has more room than it keeps for good.
    #[inline]
    pub(crate) fn is_oversize(&self) -> bool {
        self.takes_more_than(KEPT_BYTES)
    }

    /// Returns whether it is still oversize.
    pub(crate) fn trim(&mut self, trim: Trim) -> bool {
        let peak = self.peak as usize;
        if trim == Trim::Unused {
            if self.is_oversize() && peak <= self.items.capacity() / 4 {
                self.items.shrink_to(KEPT_ITEMS.max(peak * 2));
            }
            self.peak = saturate(self.items.len());
            self.was_vast &= self.takes_more_than(VAST_BYTES);
        } else if self.items.is_empty() && !self.was_vast && self.takes_more_than(VAST_BYTES) {
            (self.items, self.peak, self.was_vast) = (VecDeque::new(), 0, true);
        }
        self.is_oversize()
    }

    #[inline]
    fn takes_more_than(&self, bytes: usize) -> bool {
        self.items.capacity() > Self::items_in(bytes)
    }

    const fn items_in(bytes: usize) -> usize {
        match bytes.checked_div(size_of::<T>()) {
            Some(..KEPT_ITEMS) => KEPT_ITEMS,
            Some(items) => items,
            None => usize::MAX,
        }
    }
}

/// The value in `slot`, which must have one. As a function of its own, it makes its copies in a frame
/// that is gone before the value is used.
#[inline]
pub(crate) fn take<T>(slot: &mut Option<T>) -> T {
    slot.take().expect("an item is taken once")
}

#[inline]
fn saturate(len: usize) -> u32 {
    len.try_into().unwrap_or(u32::MAX)
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Deref for Queue<T> {
    type Target = VecDeque<T>;

    #[inline]
    fn deref(&self) -> &VecDeque<T> {
        &self.items
    }
}
