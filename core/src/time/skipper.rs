use std::time::{Duration, Instant};

use super::Clock;
use super::hold::Holds;
use super::parker::Parker;
use crate::support::real_time;

/// After this many jumps the wait is probably for something outside, beside a timer that repeats.
const FREE_JUMPS: u32 = 1 << 24;
/// A jump counts as this many if nothing has begun to wait since the last, as it has in a simulation.
const IDLE_JUMP: u32 = 1 << 8;
const SPINS_A_JUMP: u32 = 1 << 10;

/// Moves a manual clock for a thread that has nothing else to do.
///
/// While the clock is held, it stands still and real time passes before a jump: until the holds run
/// out, or until a timer would have been due in real time.
pub(crate) struct Skipper<'a> {
    clock: &'a Clock,
    deadline: Option<Instant>,
    jumps: u32,
    spins: u32,
    parker: Parker,
    /// The real time waited since the last jump.
    waited: Duration,
    /// The time up to which jumps have been waited for already.
    paid_until: Option<Instant>,
    /// When `spin` last found the clock held.
    spinning_since: Option<Instant>,
}

impl<'a> Skipper<'a> {
    pub(crate) const fn new(clock: &'a Clock, deadline: Option<Instant>) -> Self {
        Self {
            clock,
            deadline,
            jumps: 0,
            spins: 0,
            parker: Parker::new(),
            waited: Duration::ZERO,
            paid_until: None,
            spinning_since: None,
        }
    }

    /// For a thread that is busy with something that may never end. Now and then it jumps to the next
    /// timer or the deadline. Returns `false` at the deadline.
    pub(crate) fn spin(&mut self) -> bool {
        self.spins = (self.spins + 1) % SPINS_A_JUMP;
        if self.spins > 0 {
            return true;
        }
        let has_time = self.deadline.is_none_or(|end| self.clock.now() < end);
        if let Some(holds) = self.holds() {
            holds.wake_stuck();
        }
        let Some(next) = self.clock.next_deadline().into_iter().chain(self.deadline).min() else {
            self.spinning_since = None;
            return has_time;
        };
        let was_held = self.spinning_since.take().inspect(|since| self.count_wait(since.elapsed()));
        let held = self.time_held();
        if !self.wait_before(next, held).is_zero() {
            self.spinning_since = real_time::now();
        } else if was_held.is_none() || !held.is_zero() {
            // After a hold has just ended, the caller first gets a round to see the work that ended it.
            self.jump(next);
        }
        has_time
    }

    /// Jumps to the next timer, or if there is none or the clock is held, parks. Returns `false` at the
    /// deadline.
    pub(crate) fn pass_time(&mut self, is_woken: impl Fn() -> bool) -> bool {
        self.spinning_since = None;
        // Read first: work that ends on another thread wakes the caller, and then drops its hold.
        let (now, held) = (self.clock.now(), self.time_held());
        if is_woken() {
            return true;
        }
        let timer = self
            .clock
            .next_deadline()
            .filter(|timer| self.deadline.is_none_or(|end| *timer <= end));
        match (timer, self.deadline) {
            (None, None) => drop(self.park(None)),
            (None, Some(end)) if end <= now => return false,
            (Some(timer), _) if self.jumps < FREE_JUMPS => match self.wait_before(timer, held) {
                Duration::ZERO => {
                    let is_busy = self.jump(timer);
                    self.jumps += if is_busy { 1 } else { IDLE_JUMP };
                }
                wait => {
                    let spent = self.park(Some(wait));
                    self.count_wait(spent);
                }
            },
            (Some(_), None) if !real_time::EXISTS => real_time::refuse_endless_wait(),
            // Something outside gets its real time, which the clock follows.
            (Some(end), _) | (_, Some(end)) => {
                let spent = self.park(Some(end.saturating_duration_since(now)));
                self.clock.advance_to(end.min(now + spent));
            }
        }
        true
    }

    fn holds(&self) -> Option<&'a Holds> {
        self.clock.holds().map(|holds| &**holds)
    }

    fn time_held(&self) -> Duration {
        self.holds().map_or(Duration::ZERO, Holds::time_left)
    }

    fn park(&mut self, limit: Option<Duration>) -> Duration {
        self.parker.park(self.holds(), limit)
    }

    /// How much real time is still to pass before a jump to `next`.
    fn wait_before(&mut self, next: Instant, held: Duration) -> Duration {
        if held.is_zero() || self.paid_until.is_some_and(|paid| next <= paid) {
            return Duration::ZERO;
        }
        let Some(queue) = self.clock.manual_queue() else { return Duration::ZERO };
        let left_until = |end: Instant| end.saturating_duration_since(queue.now());
        let end = self.deadline.map(|end| (left_until(end).saturating_sub(self.waited), end));
        // Not always `next`: real work may keep renewing a short time-out inside a long one.
        let Some((left, due)) = queue.first_due_in_real_time().into_iter().chain(end).min() else {
            return Duration::ZERO;
        };
        if left.is_zero() && next < due {
            self.paid_until = Some(due);
        }
        left.min(held)
    }

    fn count_wait(&mut self, wait: Duration) {
        self.waited += wait;
        if let (Some(queue), Some(holds)) = (self.clock.manual_queue(), self.holds()) {
            queue.count_wait(wait);
            holds.count_wait(wait);
        }
    }

    /// Returns whether anything has begun to wait since the last jump.
    fn jump(&mut self, time: Instant) -> bool {
        self.waited = Duration::ZERO;
        let is_busy = self.holds().is_some_and(Holds::note_jump);
        self.clock.advance_to(time);
        is_busy
    }
}
