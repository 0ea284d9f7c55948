//! A queue that gives back the memory of a burst, and keeps that of a steady stream.
//!
//! A large buffer is freed as soon as it runs empty, since no later call may come to do that. If it
//! soon grows as large again, the items come in batches, and it is kept for as long as they do.

use std::collections::VecDeque;
use std::mem;

/// A buffer of up to this many bytes is always kept.
const SMALL: usize = 32 << 10;
/// One of more bytes than this shrinks as it empties, whether or not it ever gets empty.
const HUGE: usize = 4 << 20;
/// A burst is forgotten once the queue has run empty this often in a row without a like one.
const MEMORY: u8 = 64;

pub(super) struct ElasticQueue<T> {
    items: VecDeque<T>,
    /// The most items since it was last empty. It is kept up only while there is something to decide.
    peak: usize,
    /// The capacity that the last burst took, or 0 if that has been forgotten.
    last_burst: usize,
    drains_since_burst: u8,
}

impl<T> ElasticQueue<T> {
    const SMALL: usize = Self::items_in(SMALL);
    const HUGE: usize = Self::items_in(HUGE);

    /// However large the items are, a few may always be queued without allocating.
    const fn items_in(bytes: usize) -> usize {
        match bytes.checked_div(size_of::<T>()) {
            Some(..4) => 4,
            Some(count) => count,
            None => usize::MAX,
        }
    }

    pub(super) const fn new() -> Self {
        Self { items: VecDeque::new(), peak: 0, last_burst: 0, drains_since_burst: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    #[inline]
    pub(super) fn push_back(&mut self, item: T) {
        self.items.push_back(item);
    }

    pub(super) fn push_front(&mut self, item: T) {
        self.items.push_front(item);
    }

    pub(super) fn pop_back(&mut self) -> Option<T> {
        self.items.pop_back()
    }

    #[inline]
    pub(super) fn pop_front(&mut self) -> Option<T> {
        let item = self.items.pop_front()?;
        if self.may_shrink() {
            self.peak = self.peak.max(self.items.len() + 1);
            self.shrink();
        }
        Some(item)
    }

    /// As `pop_front`, for a hot path whose caller calls [`trim`](Self::trim) after a run of them.
    #[inline]
    pub(super) fn pop_front_untrimmed(&mut self) -> Option<T> {
        self.items.pop_front()
    }

    /// Gives back the memory that is no longer needed.
    #[inline]
    pub(super) fn trim(&mut self) {
        if self.may_shrink() {
            self.shrink();
        }
    }

    #[inline]
    fn may_shrink(&self) -> bool {
        self.items.capacity() > Self::SMALL || self.last_burst > 0
    }

    fn shrink(&mut self) {
        let (len, capacity) = (self.items.len(), self.items.capacity());
        if len > 0 {
            if capacity > Self::HUGE && len < capacity / 4 {
                self.items.shrink_to(Self::HUGE.max(len * 2));
            }
            return;
        }
        let peak = mem::take(&mut self.peak);
        if peak == 0 {
            return;
        }
        if capacity > Self::SMALL && peak > capacity / 4 {
            self.drains_since_burst = 0;
            let before = mem::replace(&mut self.last_burst, capacity);
            if capacity <= before.saturating_mul(2) && peak <= Self::HUGE {
                return;
            }
        } else if self.last_burst > 0 && self.drains_since_burst < MEMORY {
            self.drains_since_burst += 1;
            return;
        } else {
            self.last_burst = 0;
        }
        if capacity > Self::SMALL {
            self.items = VecDeque::new();
        }
    }
}
