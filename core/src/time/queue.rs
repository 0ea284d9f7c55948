//! The timers of one clock, and the thread that serves those of the system's.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, LazyLock, Mutex, PoisonError};
use std::task::Waker;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use super::hold::Holds;
use crate::support::lock::{guard, lock};
use crate::support::random::SplitMix;
use crate::support::real_time;

/// A deadline, and a number that keeps equal ones in the order in which they were set.
type Key = (Instant, u64);

thread_local! {
    static ADVANCING: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is waking the timers of a manual clock.
pub(super) fn is_advancing() -> bool {
    ADVANCING.get()
}

/// Where the time comes from, and so who wakes the timers.
pub(super) enum Source {
    System,
    Manual(Arc<Holds>),
    #[cfg(feature = "tokio")]
    Tokio(tokio::runtime::Handle),
}

pub(super) struct Queue {
    source: Source,
    state: Mutex<State>,
    earlier_timer: Condvar,
    /// The random numbers of a manual clock.
    pub(super) random: SplitMix,
    /// That of the journal that drives a manual clock.
    #[cfg(feature = "journal")]
    pub(super) tape: std::sync::OnceLock<Arc<dyn std::any::Any + Send + Sync>>,
}

struct State {
    timers: BTreeMap<Key, Timer>,
    serial: u64,
    /// The time on a manual clock.
    now: Instant,
    /// One of its times, and the date that goes with it.
    date: (Instant, SystemTime),
    /// When the thread will look next by itself. It is not disturbed for any later timer.
    next_look: Option<Instant>,
    /// The real time for which a manual clock has been held back in all, in nanoseconds.
    waited: u64,
    /// What `waited` was when the clock last moved.
    waited_when_moved: u64,
    /// The task that serves a tokio clock. There is one whenever there are timers.
    #[cfg(feature = "tokio")]
    server: Option<Waker>,
}

struct Timer {
    waker: Waker,
    waited_when_set: u64,
}

impl Queue {
    pub(super) fn new(source: Source) -> Arc<Self> {
        let (now, date) = real_time::origin();
        let state = State {
            timers: BTreeMap::new(),
            serial: 0,
            now,
            date: (now, date),
            next_look: None,
            waited: 0,
            waited_when_moved: 0,
            #[cfg(feature = "tokio")]
            server: None,
        };
        Arc::new(Self {
            source,
            state: Mutex::new(state),
            earlier_timer: Condvar::new(),
            random: SplitMix::new(0),
            #[cfg(feature = "journal")]
            tape: std::sync::OnceLock::new(),
        })
    }

    pub(super) fn system() -> &'static Arc<Self> {
        static SYSTEM: LazyLock<Arc<Queue>> = LazyLock::new(|| {
            real_time::require();
            let queue = Queue::new(Source::System);
            let served = queue.clone();
            let thread = thread::Builder::new().name("eventwire timers".into());
            crate::support::thread::spawn(thread, move || served.serve())
                .expect("cannot start the thread for timers");
            queue
        });
        &SYSTEM
    }

    pub(super) fn now(&self) -> Instant {
        match &self.source {
            Source::System => Instant::now(),
            Source::Manual(_) => lock(&self.state).now,
            #[cfg(feature = "tokio")]
            Source::Tokio(runtime) => super::tokio::now(runtime),
        }
    }

    /// The date on a manual clock.
    pub(super) fn date(&self) -> SystemTime {
        let State { now, date: (then, date), .. } = *lock(&self.state);
        date.checked_add(now.saturating_duration_since(then)).unwrap_or(date)
    }

    /// Sets a manual clock, also back, without waking a timer.
    #[cfg(feature = "journal")]
    pub(super) fn set(&self, now: Instant, date: SystemTime) {
        let mut state = lock(&self.state);
        (state.now, state.date) = (now, (now, date));
    }

    /// How many timers have ever been set.
    #[cfg(feature = "journal")]
    pub(super) fn serial(&self) -> u64 {
        lock(&self.state).serial
    }

    #[inline]
    pub(super) const fn holds(&self) -> Option<&Arc<Holds>> {
        if let Source::Manual(holds) = &self.source { Some(holds) } else { None }
    }

    pub(super) fn insert(self: &Arc<Self>, deadline: Instant, waker: Waker) -> Alarm {
        let mut state = lock(&self.state);
        state.serial += 1;
        let key = (deadline, state.serial);
        let timer = Timer { waker, waited_when_set: state.waited };
        state.timers.insert(key, timer);
        match &self.source {
            Source::System if state.next_look.is_none_or(|look| deadline < look) => {
                state.next_look = Some(deadline);
                drop(state);
                self.earlier_timer.notify_one();
            }
            #[cfg(feature = "tokio")]
            Source::Tokio(runtime) if state.first_deadline() == Some(deadline) => {
                // A server that has been started or woken will look at the timers anyway.
                let server = state.server.replace(Waker::noop().clone());
                drop(state);
                match server {
                    Some(server) => server.wake(),
                    None => drop(runtime.spawn(super::tokio::serve(self.clone()))),
                }
            }
            _ => {}
        }
        Alarm { queue: self.clone(), key }
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        lock(&self.state).first_deadline()
    }

    /// Counts real time for which a manual clock was held back.
    pub(super) fn count_wait(&self, wait: Duration) {
        let mut state = lock(&self.state);
        state.waited = state.waited.saturating_add(wait.as_nanos().try_into().unwrap_or(u64::MAX));
    }

    /// The timer that would be due first if the clock followed the waits since it last moved: how
    /// much more waiting that takes, and its deadline. A wait counts only for timers set before it.
    pub(super) fn first_due_in_real_time(&self) -> Option<(Duration, Instant)> {
        let state = lock(&self.state);
        let mut first: Option<(Duration, Instant)> = None;
        for (&(deadline, _), timer) in &state.timers {
            let distance = deadline.saturating_duration_since(state.now);
            let left = |since| distance.saturating_sub(Duration::from_nanos(state.waited - since));
            if first.is_some_and(|(least, _)| least <= left(state.waited_when_moved)) {
                break;
            }
            let due = (left(timer.waited_when_set.max(state.waited_when_moved)), deadline);
            first = Some(first.map_or(due, |first| first.min(due)));
        }
        first
    }

    pub(super) fn advance_to(&self, end: Instant) {
        struct Restore(bool);

        impl Drop for Restore {
            fn drop(&mut self) {
                ADVANCING.set(self.0);
            }
        }

        let _restore = Restore(ADVANCING.replace(true));
        loop {
            let mut state = lock(&self.state);
            let due = state.pop_due(end);
            let next = due.as_ref().map_or(end, |(deadline, _)| *deadline);
            if state.now < next {
                (state.now, state.waited_when_moved) = (next, state.waited);
            }
            drop(state);
            let Some((_, waker)) = due else { return };
            waker.wake();
        }
    }

    /// Wakes the timers that are due, and returns the next deadline. `server` is woken when that
    /// changes. If there is none, the server must end, as the next timer starts another.
    #[cfg(feature = "tokio")]
    pub(super) fn serve_due(&self, now: Instant, server: &Waker) -> Option<Instant> {
        let mut state = lock(&self.state);
        while let Some((_, waker)) = state.pop_due(now) {
            drop(state);
            // All other timers depend on this task.
            drop(guard(|| waker.wake()));
            state = lock(&self.state);
        }
        let next = state.first_deadline();
        state.server = next.map(|_| server.clone());
        next
    }

    fn serve(&self) {
        let mut state = lock(&self.state);
        loop {
            let now = Instant::now();
            if let Some((_, waker)) = state.pop_due(now) {
                drop(state);
                // All other timers depend on this thread.
                drop(guard(|| waker.wake()));
                state = lock(&self.state);
                continue;
            }
            // Keeping the look for a cancelled timer spares a wake-up for each of its successors.
            let first = state.first_deadline();
            state.next_look = first.or(state.next_look.filter(|look| *look > now));
            state = match state.next_look {
                Some(look) => {
                    let woken = self.earlier_timer.wait_timeout(state, look - now);
                    woken.unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.earlier_timer.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}

impl State {
    fn first_deadline(&self) -> Option<Instant> {
        self.timers.first_key_value().map(|((deadline, _), _)| *deadline)
    }

    fn pop_due(&mut self, now: Instant) -> Option<(Instant, Waker)> {
        let first = self.timers.first_entry().filter(|first| first.key().0 <= now)?;
        Some((first.key().0, first.remove().waker))
    }
}

/// A timer that has been set. Dropping it cancels it.
pub(crate) struct Alarm {
    queue: Arc<Queue>,
    key: Key,
}

impl Drop for Alarm {
    fn drop(&mut self) {
        let mut state = lock(&self.queue.state);
        let timer = state.timers.remove(&self.key);
        // A paused runtime would otherwise advance to a timer that is gone.
        #[cfg(feature = "tokio")]
        if let Some(server) = &state.server
            && timer.is_some()
            && state.first_deadline().is_none_or(|first| self.key.0 < first)
        {
            let server = server.clone();
            drop(state);
            return server.wake();
        }
        drop(state);
        drop(timer);
    }
}
