use std::thread;
use std::time::Instant;

use super::Clock;

/// After this many jumps the wait is probably for something outside, beside a timer that repeats.
const FREE_JUMPS: u32 = 1 << 16;
const SPINS_A_JUMP: u32 = 1 << 10;

/// Moves a manual clock for a thread that has nothing else to do.
pub(crate) struct Skipper<'a> {
    clock: &'a Clock,
    deadline: Option<Instant>,
    jumps: u32,
    spins: u32,
}

impl<'a> Skipper<'a> {
    pub(crate) const fn new(clock: &'a Clock, deadline: Option<Instant>) -> Self {
        Self { clock, deadline, jumps: 0, spins: 0 }
    }

    /// For a thread that is busy with something that may never end. Now and then it jumps to the next
    /// timer or the deadline. Returns `false` at the deadline.
    pub(crate) fn spin(&mut self) -> bool {
        self.spins = (self.spins + 1) % SPINS_A_JUMP;
        if self.spins > 0 {
            return true;
        }
        let has_time = self.deadline.is_none_or(|end| self.clock.now() < end);
        let next = self.clock.next_deadline().into_iter().chain(self.deadline).min();
        next.into_iter().for_each(|next| self.clock.advance_to(next));
        has_time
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
