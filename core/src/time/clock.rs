use std::cell::{Cell, RefCell};
use std::fmt;
use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant, SystemTime};

use super::hold::{Hold, Holds};
use super::later;
use super::queue::{Alarm, Queue, Source};
use crate::support::{random, real_time};

thread_local! {
    static CURRENT: RefCell<Clock> = const { RefCell::new(Clock::system()) };
}

/// A source of time: the system's, or a manual one for tests.
///
/// Whatever has a time-out or a lifetime keeps the clock that was current when it was made. Calls
/// that block a thread for a limited time always count real time.
///
/// ```
/// use std::time::Duration;
/// use eventwire::time::{Clock, sleep};
/// use futures::FutureExt;
///
/// let clock = Clock::manual();
/// let mut hour = clock.enter(|| sleep(Duration::from_secs(3600)));
/// assert!((&mut hour).now_or_never().is_none());
/// clock.advance(Duration::from_secs(3600));
/// assert!(hour.now_or_never().is_some());
/// ```
#[derive(Clone)]
pub struct Clock(Option<Arc<Queue>>);

impl Clock {
    /// Real time. Its timers share one thread, which starts with the first of them.
    ///
    /// `wasm32-unknown-unknown` has no real time, so there any use of this clock panics.
    #[must_use]
    pub const fn system() -> Self {
        Self(None)
    }

    /// A clock that stands still until it is [advanced](Self::advance).
    #[must_use]
    pub fn manual() -> Self {
        Self(Some(Queue::new(Source::Manual(Holds::new()))))
    }

    /// The time of a tokio runtime, which also serves the timers.
    #[cfg(feature = "tokio")]
    pub(crate) fn tokio(runtime: tokio::runtime::Handle) -> Self {
        Self(Some(Queue::new(Source::Tokio(runtime))))
    }

    /// The clock that this thread has [entered](Self::enter), or else the system's.
    #[must_use]
    pub fn current() -> Self {
        CURRENT.try_with(|current| current.borrow().clone()).unwrap_or(Self::system())
    }

    /// Runs `work` with this as the thread's current clock.
    pub fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        self.enter_with(&Cell::new(None), work)
    }

    /// [`enter`](Self::enter) for a caller that does so often. It leaves its clone of this clock in `spare`,
    /// and uses that the next time, as cloning takes longer than a short handler.
    #[inline]
    pub(crate) fn enter_with<T>(&self, spare: &Cell<Option<Self>>, work: impl FnOnce() -> T) -> T {
        struct Restore<'a>(Option<Clock>, &'a Cell<Option<Clock>>);

        impl Drop for Restore<'_> {
            #[inline]
            fn drop(&mut self) {
                if let Some(outer) = self.0.take() {
                    let inner = CURRENT.replace(outer);
                    self.1.set(Some(inner));
                }
            }
        }

        let inner = || spare.take().unwrap_or_else(|| self.clone());
        let _restore = Restore(CURRENT.try_with(|current| current.replace(inner())).ok(), spare);
        work()
    }

    /// The time on this clock.
    #[must_use]
    pub fn now(&self) -> Instant {
        let system = || {
            real_time::require();
            Instant::now()
        };
        self.0.as_deref().map_or_else(system, Queue::now)
    }

    /// The date. That of a manual clock begins as the system's, and moves with its time.
    pub(crate) fn date(&self) -> SystemTime {
        let system = || {
            real_time::require();
            SystemTime::now()
        };
        self.manual_queue().map_or_else(system, Queue::date)
    }

    /// Those of a manual clock are the same in every run.
    pub(crate) fn random(&self) -> u64 {
        self.manual_queue().map_or_else(random::fresh, |queue| queue.random.next())
    }

    #[inline]
    pub(crate) fn seed(&self, seed: u64) {
        if let Some(queue) = self.manual_queue() {
            queue.random.seed(seed);
        }
    }

    /// Lets `duration` pass. A manual clock jumps from timer to timer, waking each on this thread;
    /// with any other, this thread sleeps.
    pub fn advance(&self, duration: Duration) {
        if let Some(queue) = self.manual_queue() {
            queue.advance_to(self.after(duration));
        } else {
            real_time::require();
            std::thread::sleep(duration);
        }
    }

    /// Asks a manual clock not to skip ahead for a while, as real work is under way.
    pub(crate) fn hold(&self) -> Hold {
        Hold::new(self.holds())
    }

    #[cfg(any(feature = "net", feature = "journal"))]
    pub(crate) fn is_manual(&self) -> bool {
        self.holds().is_some()
    }

    /// Only a manual clock has them.
    #[inline]
    pub(super) fn holds(&self) -> Option<&Arc<Holds>> {
        self.0.as_ref()?.holds()
    }

    #[inline]
    pub(super) fn manual_queue(&self) -> Option<&Queue> {
        self.0.as_deref().filter(|queue| queue.holds().is_some())
    }

    /// The time of the first timer of a manual clock.
    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        self.manual_queue()?.next_deadline()
    }

    /// Moves a manual clock on by `duration`, calling `run` first, and at each timer on the way.
    pub(crate) fn step_through(&self, duration: Duration, mut run: impl FnMut()) {
        let end = self.after(duration);
        loop {
            run();
            match self.next_deadline().filter(|timer| *timer <= end) {
                Some(timer) => self.advance_to(timer),
                None if self.now() < end => self.advance_to(end),
                None => return,
            }
        }
    }

    /// Moves a manual clock on.
    pub(crate) fn advance_to(&self, time: Instant) {
        if let Some(queue) = self.manual_queue() {
            queue.advance_to(time);
        }
    }

    pub(crate) fn after(&self, duration: Duration) -> Instant {
        later(self.now(), duration)
    }

    /// Wakes `waker` at `deadline`, unless the alarm is dropped first. It is never woken from this
    /// call, so the caller may hold a lock.
    pub(crate) fn set_alarm(&self, deadline: Instant, waker: Waker) -> Alarm {
        self.0.as_ref().unwrap_or_else(|| Queue::system()).insert(deadline, waker)
    }
}

impl fmt::Debug for Clock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match (&self.0, self.holds()) {
            (None, _) => "Clock::system",
            (Some(_), Some(_)) => "Clock::manual",
            (Some(_), None) => "Clock::tokio",
        })
    }
}
