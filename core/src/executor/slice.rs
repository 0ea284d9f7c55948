//! How long a busy task keeps its executor's thread before it lets other tasks run.
//!
//! Any job may be a slow one, but reading the clock after each would cost more than a quick handler.
//! So a task reads it after its first few jobs, and from then on only when a counter has moved, which
//! one thread moves every millisecond for as long as some task is busy.

use std::cell::Cell;
use std::sync::LazyLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use crate::support::real_time;
use crate::support::thread::spawn;

const SLICE: Duration = Duration::from_micros(500);
const TICK: Duration = Duration::from_millis(1);
const NO_TICK: u64 = u64::MAX;
/// The length of a slice where there is no clock.
const UNTIMED_JOBS: usize = 1024;

/// Odd while a task waits for the next tick. A task makes it odd, and the ticker makes it even.
static TICKS: CachePadded<AtomicU32> = CachePadded::new(AtomicU32::new(2));

/// A turn of no more than `TIMED_JOBS` leaves the ticker asleep.
pub(crate) struct TimeSlice<const TIMED_JOBS: usize> {
    /// `None` until there is a second job, which spares a lone event a look at the clock.
    start: Cell<Option<Instant>>,
    /// The odd value of `TICKS` under which there is no need to look, or `NO_TICK`.
    tick: Cell<u64>,
    jobs: Cell<usize>,
}

impl<const TIMED_JOBS: usize> TimeSlice<TIMED_JOBS> {
    pub(crate) const fn new() -> Self {
        Self { start: Cell::new(None), tick: Cell::new(NO_TICK), jobs: Cell::new(0) }
    }

    #[inline]
    pub(crate) fn restart(&self) {
        self.start.set(None);
        self.tick.set(NO_TICK);
        self.jobs.set(0);
    }

    /// This many jobs are about to come.
    #[inline]
    pub(crate) fn expect(&self, jobs: usize) {
        if self.start.get().is_none() && (jobs > 1 || self.jobs.get() > 0) {
            self.start.set(real_time::now());
        }
    }

    #[inline]
    pub(crate) fn count_job(&self) {
        self.jobs.update(|jobs| jobs.wrapping_add(1));
    }

    #[inline]
    pub(crate) fn is_over(&self) -> bool {
        self.tick.get() != u64::from(TICKS.load(Relaxed))
            && self.jobs.get() > usize::from(self.start.get().is_none())
            && self.look()
    }

    #[cold]
    fn look(&self) -> bool {
        let Some(now) = real_time::now() else { return self.jobs.get() >= UNTIMED_JOBS };
        self.start.update(|start| start.or(Some(now)));
        let is_over = self.start.get().is_some_and(|start| now - start >= SLICE);
        // A slice that is over stays so, however often that is asked.
        if !is_over && self.jobs.get() >= TIMED_JOBS {
            self.tick.set(await_tick().map_or(NO_TICK, u64::from));
        }
        is_over
    }
}

/// `None` if there is no ticker, so that every job is timed.
fn await_tick() -> Option<u32> {
    static TICKER: LazyLock<Option<Thread>> = LazyLock::new(|| {
        let ticker = spawn(thread::Builder::new().name("eventwire ticker".into()), tick);
        Some(ticker.ok()?.thread().clone())
    });
    let (ticker, ticks) = (TICKER.as_ref()?, TICKS.load(Relaxed));
    if ticks % 2 == 1 {
        return Some(ticks);
    }
    let ticks = TICKS.fetch_or(1, Relaxed) | 1;
    ticker.unpark();
    Some(ticks)
}

fn tick() {
    loop {
        // It sleeps once more after the last tick, so that a busy task need not wake it for each.
        thread::sleep(TICK);
        if TICKS.load(Relaxed) % 2 == 1 {
            TICKS.fetch_add(1, Relaxed);
        } else {
            thread::park();
        }
    }
}
