use std::thread;
use std::time::Instant;

use super::Clock;

/// After this many jumps the wait is probably for something outside, beside a timer that repeats.
const FREE_JUMPS: u32 = 1 << 16;

/// Moves a manual clock for a thread that has nothing else to do.
pub(crate) struct Skipper<'a> {
    clock: &'a Clock,
    deadline: Option<Instant>,
    jumps: u32,
}

impl<'a> Skipper<'a> {
    pub(crate) const fn new(clock: &'a Clock, deadline: Option<Instant>) -> Self {
        Self { clock, deadline, jumps: 0 }
    }

    /// Jumps to the next timer, or if there is none, parks. Returns `false` at the deadline.
    pub(crate) fn pass_time(&mut self, is_woken: impl Fn() -> bool) -> bool {
        let now = self.clock.now();
        if is_woken() {
            return true;
        }
        let timer = self
            .clock
            .next_deadline()
            .filter(|timer| self.deadline.is_none_or(|end| *timer <= end));
        match (timer, self.deadline) {
            (None, None) => thread::park(),
            (None, Some(end)) if end <= now => return false,
            (Some(timer), _) if self.jumps < FREE_JUMPS => {
                self.jumps += 1;
                self.clock.advance_to(timer);
            }
            // Something outside gets its real time, which the clock follows.
            (Some(end), _) | (_, Some(end)) => {
                let parked = Instant::now();
                thread::park_timeout(end.saturating_duration_since(now));
                self.clock.advance_to(end.min(now + parked.elapsed()));
            }
        }
        true
    }
}
