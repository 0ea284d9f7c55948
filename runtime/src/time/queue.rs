//! The timers of one clock, and the thread that serves those of the system's.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, LazyLock, Mutex, PoisonError};
use std::task::Waker;
use std::thread;
use std::time::Instant;

use crate::support::lock::{guard, lock};

/// A deadline, and a number that keeps equal ones in the order in which they were set.
type Key = (Instant, u64);

pub(super) struct Queue {
    state: Mutex<State>,
    earlier_timer: Condvar,
}

struct State {
    timers: BTreeMap<Key, Waker>,
    serial: u64,
    /// The time on a manual clock.
    now: Instant,
    /// When the thread will look next by itself. It is not disturbed for any later timer.
    next_look: Option<Instant>,
}

impl Queue {
    pub(super) fn manual() -> Arc<Self> {
        let state =
            State { timers: BTreeMap::new(), serial: 0, now: Instant::now(), next_look: None };
        Arc::new(Self { state: Mutex::new(state), earlier_timer: Condvar::new() })
    }

    pub(super) fn system() -> &'static Arc<Self> {
        static SYSTEM: LazyLock<Arc<Queue>> = LazyLock::new(|| {
            let queue = Queue::manual();
            let served = queue.clone();
            let thread = thread::Builder::new().name("eventwire timers".into());
            thread.spawn(move || served.serve()).expect("cannot start the thread for timers");
            queue
        });
        &SYSTEM
    }

    pub(super) fn now(&self) -> Instant {
        lock(&self.state).now
    }

    pub(super) fn insert(self: &Arc<Self>, deadline: Instant, waker: Waker) -> Alarm {
        let mut state = lock(&self.state);
        state.serial += 1;
        let key = (deadline, state.serial);
        state.timers.insert(key, waker);
        if state.next_look.is_none_or(|look| deadline < look) {
            state.next_look = Some(deadline);
            drop(state);
            self.earlier_timer.notify_one();
        }
        Alarm { queue: self.clone(), key }
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        lock(&self.state).timers.first_key_value().map(|((deadline, _), _)| *deadline)
    }

    pub(super) fn advance_to(&self, end: Instant) {
        loop {
            let mut state = lock(&self.state);
            let due = state.pop_due(end);
            state.now = state.now.max(due.as_ref().map_or(end, |(deadline, _)| *deadline));
            drop(state);
            let Some((_, waker)) = due else { return };
            waker.wake();
        }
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
            let first = state.timers.first_key_value().map(|((deadline, _), _)| *deadline);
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
    fn pop_due(&mut self, now: Instant) -> Option<(Instant, Waker)> {
        let first = self.timers.first_entry().filter(|first| first.key().0 <= now)?;
        Some((first.key().0, first.remove()))
    }
}

/// A timer that has been set. Dropping it cancels it.
pub(crate) struct Alarm {
    queue: Arc<Queue>,
    key: Key,
}

impl Drop for Alarm {
    fn drop(&mut self) {
        let waker = lock(&self.queue.state).timers.remove(&self.key);
        drop(waker);
    }
}
