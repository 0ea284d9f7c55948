//! What a read remembers while it waits for more bytes.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use crate::time::{Sleep, sleep};

/// How far a search has come, so that no byte is looked at twice.
pub(super) struct Progress {
    /// No more bytes will come.
    pub(super) ended: bool,
    /// How many bytes are known not to hold what is sought.
    pub(super) scanned: usize,
    /// How many characters those are.
    pub(super) chars: usize,
    /// A line has ended in a CR that was the last byte so far, so an LF may still belong to it.
    pub(super) after_cr: bool,
}

impl Progress {
    #[inline]
    pub(super) const fn new(ended: bool) -> Self {
        Self { ended, scanned: 0, chars: 0, after_cr: false }
    }
}

/// Attempts may go over the same bytes this many times, and over `FREE` bytes more.
const PASSES: usize = 8;
const FREE: usize = 64 << 10;
/// A deferred attempt waits this long for each byte, which is far longer than it will take.
const DELAY_PER_BYTE: Duration = Duration::from_nanos(50);
const LONGEST_DELAY: Duration = Duration::from_secs(1);

/// Decides when to try again to decode a packet that was incomplete.
///
/// A decoder cannot resume, so an attempt for each byte that arrives would take quadratic time.
/// None is made before the bytes that the last one missed are there. Once attempts have gone over
/// the input several times, the next waits until that has grown by a fixed share, or for a timer.
#[derive(Default)]
pub(super) struct Pacer {
    needed: usize,
    spent: usize,
    timer: Option<Box<Sleep>>,
}

impl Pacer {
    /// Notes that `len` bytes were `missing` too few.
    pub(super) fn fell_short(&mut self, len: usize, missing: usize) {
        self.needed = len.saturating_add(missing.max(1));
        self.spent = self.spent.saturating_add(len);
        self.timer = None;
    }

    /// The fewest bytes with which an attempt could succeed.
    #[inline]
    pub(super) const fn needed(&self) -> usize {
        self.needed
    }

    #[inline]
    pub(super) const fn is_due(&self, len: usize) -> bool {
        len >= self.needed && self.spent <= len.saturating_mul(PASSES).saturating_add(FREE)
    }

    /// For when no more bytes are ready: completes if an attempt should be made without them.
    pub(super) fn poll_overdue(&mut self, len: usize, task: &mut Context<'_>) -> Poll<()> {
        if len == 0 || len < self.needed {
            return Poll::Pending;
        }
        let delay = DELAY_PER_BYTE.saturating_mul(len.try_into().unwrap_or(u32::MAX));
        let timer = self.timer.get_or_insert_with(|| Box::new(sleep(delay.min(LONGEST_DELAY))));
        Pin::new(&mut **timer).poll(task)
    }

    #[inline]
    pub(super) fn reset(&mut self) {
        if self.needed > 0 {
            *self = Self::default();
        }
    }
}
