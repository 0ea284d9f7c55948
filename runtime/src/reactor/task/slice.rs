//! How long a busy reactor keeps its executor's thread before it lets other tasks run.

use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use crate::executor::go_to_the_back;

const SLICE: Duration = Duration::from_micros(500);
/// Reading the clock costs as much as several quick handlers, so those run this many at a time.
const LONGEST_STRIDE: u8 = 128;

pub(super) struct TimeSlice {
    /// When the slice began. `None` after a sleep, which spares a lone event a look at the clock.
    start: Option<Instant>,
    /// How many events are handled between looks at the clock, and how many of them are left.
    stride: u8,
    pub(super) events: u8,
    /// How many strides the slice has had.
    strides: u16,
}

impl TimeSlice {
    pub(super) fn new() -> Self {
        Self { start: Some(Instant::now()), stride: 1, events: 1, strides: 0 }
    }

    pub(super) const fn restart(&mut self) {
        (self.start, self.strides, self.events) = (None, 0, self.stride);
    }

    pub(super) const fn renew_stride(&mut self) {
        self.events = self.stride;
    }

    /// Looks at the clock, sets the next stride by how long these take, and yields if the slice is over.
    pub(super) fn poll_turn(&mut self, task: &Context<'_>) -> Poll<()> {
        let now = Instant::now();
        let taken = self.start.map(|start| now - start);
        self.start.get_or_insert(now);
        if let Some(taken) = taken {
            self.strides = self.strides.saturating_add(1);
            self.stride = match taken / u32::from(self.strides) {
                each if each < SLICE / 4 => self.stride.saturating_mul(2).min(LONGEST_STRIDE),
                each if each < SLICE => self.stride,
                _ => (self.stride / 8).max(1),
            };
        }
        self.events = self.stride;
        if taken.is_none_or(|taken| taken < SLICE) {
            return Poll::Ready(());
        }
        self.restart();
        go_to_the_back(task.waker());
        Poll::Pending
    }
}
