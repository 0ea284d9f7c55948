//! Holds, which keep a manual clock from skipping ahead of real work.
//!
//! A hold counts for the clock's grace, in real time from when it began. A hold can be false, in that
//! only a timer will end it. So each wait that ends in a jump takes half of its length off the grace,
//! which bounds the waste at twice the full grace. Work that ends on another thread restores it.

use std::collections::BTreeMap;
use std::mem;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::support::lock::lock;
use crate::support::real_time;

pub(super) const FULL_GRACE: Duration = Duration::from_secs(1);

/// A number that no other living thread has. It is cheaper to get than a `ThreadId`.
#[inline]
pub(super) fn thread_number() -> usize {
    thread_local! {
        static MARK: u8 = const { 0 };
    }
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

/// The holds on one clock.
pub(super) struct Holds {
    state: Mutex<State>,
    /// On the clock of a journal: the thread that is running a record, or [`BETWEEN_RECORDS`].
    recorder: AtomicUsize,
}

/// No thread has either number.
const NO_JOURNAL: usize = 0;
#[cfg(feature = "journal")]
pub(super) const BETWEEN_RECORDS: usize = 1;

struct State {
    /// When each hold began, and the grace at that time. The grace shrinks more slowly than time
    /// passes, so the last one runs out last.
    active: BTreeMap<u64, (Instant, Duration)>,
    serial: u64,
    grace: Duration,
    /// The time waited since the last jump or the last end of real work.
    unrewarded: Duration,
    /// Held futures whose wake may be stuck in a tokio scheduler, by their holds.
    stuck: BTreeMap<u64, Waker>,
    /// The thread to unpark when a hold ends.
    waiter: Option<Thread>,
    /// Whether anything has begun to wait since the last jump.
    is_busy: bool,
}

impl Holds {
    pub(super) fn new() -> Arc<Self> {
        let state = Mutex::new(State {
            active: BTreeMap::new(),
            serial: 0,
            grace: FULL_GRACE,
            unrewarded: Duration::ZERO,
            stuck: BTreeMap::new(),
            waiter: None,
            is_busy: false,
        });
        Arc::new(Self { state, recorder: AtomicUsize::new(NO_JOURNAL) })
    }

    #[cfg(feature = "journal")]
    #[inline]
    pub(super) fn set_recorder(&self, thread: usize) {
        self.recorder.store(thread, Relaxed);
    }

    pub(super) fn is_recorded(&self) -> bool {
        self.recorder.load(Relaxed) != NO_JOURNAL
    }

    /// Whether the clock is a journal's, and what this thread does now follows from none of its records.
    pub(super) fn is_off_the_record(&self) -> bool {
        ![NO_JOURNAL, thread_number()].contains(&self.recorder.load(Relaxed))
    }

    pub(super) fn begin(self: &Arc<Self>) -> HoldGuard {
        let mut state = lock(&self.state);
        state.serial += 1;
        let (serial, grace) = (state.serial, state.grace);
        // Without real time, no work goes on beside the thread that moves the clock.
        if let Some(now) = real_time::now() {
            state.active.insert(serial, (now, grace));
        }
        state.is_busy = true;
        HoldGuard { holds: self.clone(), serial }
    }

    pub(super) fn note_busy(&self) {
        lock(&self.state).is_busy = true;
    }

    pub(super) fn restore_grace(&self) {
        let mut state = lock(&self.state);
        (state.grace, state.unrewarded) = (FULL_GRACE, Duration::ZERO);
    }

    /// How much longer the clock is held. This thread is unparked if a hold ends sooner.
    pub(super) fn time_left(&self) -> Duration {
        let mut state = lock(&self.state);
        let Some((_, &(began, grace))) = state.active.last_key_value() else {
            return Duration::ZERO;
        };
        let left = grace.max(state.grace).saturating_sub(began.elapsed());
        state.waiter = (!left.is_zero()).then(thread::current);
        left
    }

    pub(super) fn count_wait(&self, wait: Duration) {
        lock(&self.state).unrewarded += wait;
    }

    /// Charges the waits that led to this jump. Returns whether anything began to wait since the last.
    pub(super) fn note_jump(&self) -> bool {
        let mut state = lock(&self.state);
        let wasted = mem::take(&mut state.unrewarded).min(state.grace);
        state.grace = state.grace.saturating_sub(wasted / 2);
        mem::take(&mut state.is_busy)
    }

    pub(super) fn any_stuck(&self) -> bool {
        !lock(&self.state).stuck.is_empty()
    }

    pub(super) fn wake_stuck(&self) {
        let stuck = mem::take(&mut lock(&self.state).stuck);
        stuck.into_values().for_each(Waker::wake);
    }
}

/// One hold, which ends when this is dropped.
pub(super) struct HoldGuard {
    holds: Arc<Holds>,
    serial: u64,
}

impl HoldGuard {
    /// Has `waker` woken shortly by a thread that waits on the clock.
    pub(super) fn report_stuck(&self, waker: Waker) {
        let earlier = lock(&self.holds.state).stuck.insert(self.serial, waker);
        drop(earlier);
    }
}

impl Drop for HoldGuard {
    fn drop(&mut self) {
        let mut state = lock(&self.holds.state);
        state.active.remove(&self.serial);
        let (_stuck, waiter) = (state.stuck.remove(&self.serial), state.waiter.take());
        drop(state);
        if let Some(waiter) = waiter {
            waiter.unpark();
        }
    }
}

/// A hold on a manual clock, and nothing on any other.
///
/// Wake whoever waits for the work before dropping this, or the clock may jump in between.
#[must_use = "the hold ends when it is dropped"]
pub(crate) struct Hold(Option<Box<(HoldGuard, usize)>>);

impl Hold {
    pub(super) fn new(holds: Option<&Arc<Holds>>) -> Self {
        Self(holds.map(|holds| Box::new((holds.begin(), thread_number()))))
    }
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        if let Some((guard, thread)) = self.0.as_deref()
            && *thread != thread_number()
        {
            guard.holds.restore_grace();
        }
    }
}
