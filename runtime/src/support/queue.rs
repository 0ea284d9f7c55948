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
    /// All of it, if the queue has grown past a mebibyte.
    Vast,
    /// What it has not come near to using since the last trim of this kind.
    Unused,
}

pub(crate) struct Queue<T> {
    items: VecDeque<T>,
    /// The greatest length since the last `Trim::Unused`.
    peak: usize,
}

impl<T> Queue<T> {
    pub(crate) const fn new() -> Self {
        Self { items: VecDeque::new(), peak: 0 }
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        self.items.push_back(item);
        self.peak = self.peak.max(self.items.len());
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
        if trim == Trim::Unused {
            if self.is_oversize() && self.peak < self.items.capacity() / 4 {
                self.items.shrink_to(self.peak * 2);
            }
            self.peak = self.items.len();
        } else if self.takes_more_than(VAST_BYTES) {
            self.items.shrink_to_fit();
            self.peak = self.items.len();
        }
        self.is_oversize()
    }

    #[inline]
    fn takes_more_than(&self, bytes: usize) -> bool {
        size_of::<T>() > 0 && self.items.capacity() > KEPT_ITEMS.max(bytes / size_of::<T>())
    }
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
