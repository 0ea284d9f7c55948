//! How long a busy reactor keeps its executor's thread before it lets other tasks run.

use std::time::{Duration, Instant};

const SLICE: Duration = Duration::from_micros(500);
/// Reading the clock costs as much as several quick handlers, so those run this many at a time.
const LONGEST_STRIDE: u32 = 128;

pub(super) struct TimeSlice {
    start: Instant,
    last_look: Instant,
    /// How many events are handled between looks at the clock, and how many of them are left.
    stride: u32,
    pub(super) events: u32,
}

impl TimeSlice {
    pub(super) fn new() -> Self {
        let now = Instant::now();
        Self { start: now, last_look: now, stride: 1, events: 1 }
    }

    pub(super) fn restart(&mut self) {
        self.start = Instant::now();
        self.last_look = self.start;
    }

    /// Looks at the clock, and sets the next stride by how long this one took.
    pub(super) fn is_over(&mut self) -> bool {
        let now = Instant::now();
        self.stride = match now - self.last_look {
            took if took < SLICE / 4 => (self.stride * 2).min(LONGEST_STRIDE),
            took if took < SLICE => self.stride,
            _ => (self.stride / 8).max(1),
        };
        (self.last_look, self.events) = (now, self.stride);
        now - self.start >= SLICE
    }
}
