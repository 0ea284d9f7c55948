//! Looking again for a moment before going to sleep.
//!
//! Waking a thread takes as long as thousands of events. A sender and a receiver that both sleep
//! at once spend most of their time being woken, so each first looks again for a bounded time. It
//! stops trying when that does not pay, as when both share a thread.

use std::cell::Cell;
use std::hint::spin_loop;
use std::task::{Poll, Waker};
use std::time::Duration;

use super::cooperate::begin_turn;
use crate::support::real_time;
use crate::support::shim::LANE_INTERVAL;

/// The longest spin: about the time that waking the other side takes.
const LONGEST: Duration = Duration::from_micros(50);
/// The time between looks at a queue under a lock. Each look takes that from the other side.
const INTERVAL: Duration = Duration::from_nanos(2500);
/// The spinning that a receiver earns with each event, which bounds its waste under light load.
const EARNED: Duration = Duration::from_nanos(50);
/// After repeated misses, only one wait in this many begins with a spin.
const RAREST: u16 = 512;

/// Remembers whether spinning has paid lately.
#[derive(Clone, Copy)]
struct Record {
    skip: u16,
    penalty: u16,
}

impl Record {
    const NEW: Self = Self { skip: 0, penalty: 0 };

    /// Calls `look` at intervals until it finds something or `budget` is spent.
    fn spin<T>(
        &mut self,
        budget: &mut Duration,
        interval: Duration,
        mut look: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        if self.skip > 0 {
            self.skip -= 1;
            return None;
        }
        let start = real_time::now()?;
        let mut spent = Duration::ZERO;
        let mut found = None;
        while found.is_none() && spent < *budget {
            let next = spent + interval;
            spent = start.elapsed();
            while spent < next {
                spin_loop();
                spent = start.elapsed();
            }
            found = look();
        }
        *budget = budget.saturating_sub(spent);
        self.penalty = if found.is_some() { 0 } else { (self.penalty * 2 + 1).min(RAREST) };
        self.skip = self.penalty / 2;
        found
    }
}

/// Leaves the other side alone for the time between two looks.
pub(crate) fn pause() {
    let Some(start) = real_time::now() else { return };
    while start.elapsed() < INTERVAL {
        spin_loop();
    }
}

/// A receiver's allowance for spinning.
pub(crate) struct SpinBudget {
    record: Record,
    /// In nanoseconds, as every reactor has one.
    credit: u32,
}

impl SpinBudget {
    pub(crate) const fn new() -> Self {
        Self { record: Record::NEW, credit: 0 }
    }

    /// Notes a new batch. One that came without a sleep shows that its sender has another thread.
    #[inline]
    pub(crate) fn earn(&mut self, events: usize, slept: bool) {
        if !slept {
            self.record = Record::NEW;
        }
        // An event that has woken it alone earns nothing, so that asks and replies never spin.
        let events = events.saturating_sub(slept.into()).try_into().unwrap_or(u32::MAX);
        let earned = EARNED.subsec_nanos().saturating_mul(events);
        self.credit = self.credit.saturating_add(earned).min(LONGEST.subsec_nanos());
    }

    #[inline]
    pub(crate) fn spin<T>(&mut self, waker: &Waker, look: impl FnMut() -> Option<T>) -> Option<T> {
        self.spin_for_mail(waker, false, look)
    }

    #[inline]
    pub(crate) fn spin_for_mail<T>(
        &mut self,
        waker: &Waker,
        has_lanes: bool,
        look: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        let mut budget = Duration::new(0, self.credit);
        let interval = if has_lanes { LANE_INTERVAL } else { INTERVAL };
        if !has_thread_to_itself(waker) || budget < INTERVAL {
            return None;
        }
        let found = self.record.spin(&mut budget, interval, look);
        self.credit = budget.subsec_nanos();
        found
    }
}

thread_local! {
    static SENDER: Cell<Record> = const { Cell::new(Record::NEW) };
    static PARKER: Cell<Record> = const { Cell::new(Record::NEW) };
    static LAST_TO_WAIT: Cell<usize> = const { Cell::new(0) };
}

/// Whether the last task to wait on this thread was this one too. If not, a spin would keep others from running.
#[inline]
fn has_thread_to_itself(waker: &Waker) -> bool {
    let task = waker.data().addr();
    LAST_TO_WAIT.replace(task) == task
}

/// Calls `poll` for a sender that waits for room, with `waker` only when it is time to sleep.
pub(crate) fn poll_room(waker: &Waker, poll: impl FnMut(Option<&Waker>) -> Poll<()>) -> Poll<()> {
    poll_at_intervals(waker, INTERVAL, poll)
}

/// As `poll_room`, for room in a lane.
pub(crate) fn poll_lane(waker: &Waker, poll: impl FnMut(Option<&Waker>) -> Poll<()>) -> Poll<()> {
    poll_at_intervals(waker, LANE_INTERVAL, poll)
}

fn poll_at_intervals(
    waker: &Waker,
    interval: Duration,
    mut poll: impl FnMut(Option<&Waker>) -> Poll<()>,
) -> Poll<()> {
    let mut look = || poll(None).is_ready().then_some(());
    if look().is_some() {
        return Poll::Ready(());
    }
    let mut record = SENDER.get();
    let found = has_thread_to_itself(waker)
        .then(|| record.spin(&mut { LONGEST }, interval, look))
        .flatten();
    SENDER.set(record);
    let poll = found.map_or_else(|| poll(Some(waker)), Poll::Ready);
    if poll.is_pending() {
        begin_turn();
    }
    poll
}

/// Watches a flag of this thread's own for a moment before the thread parks, if that has paid lately.
pub(super) fn spin_until(is_set: impl Fn() -> bool) {
    if is_set() {
        return;
    }
    let mut record = PARKER.get();
    record.spin(&mut { LONGEST }, Duration::ZERO, || {
        (0..16).find(|_| {
            spin_loop();
            is_set()
        })
    });
    PARKER.set(record);
}
