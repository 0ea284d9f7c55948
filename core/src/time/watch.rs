//! Finding out whether a future waits for something that a manual clock knows nothing of.
//!
//! ```text
//! a socket, a thread, a channel --> probe --+
//!                                           +--> relay --> the task
//! a `Sleep` on the clock -------------------+
//! ```
//!
//! Each poll gets a probe of which no clone is out, so the clones that are out after it are the waits
//! of that poll. A clone left behind by an earlier wait still wakes the task, but holds nothing.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::mem;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering, fence};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};

use super::hold::{HoldGuard, Holds, thread_number};
use super::queue::is_advancing;
use super::{Clock, scheduler};
use crate::support::lock::lock;

/// How many probes are kept for reuse once their clones have come back.
const SPARE_PROBES: usize = 4;
/// How often in a row a future that seems to yield to tokio is polled again at once. Tokio keeps a
/// waker for each yield until its scheduler runs, so one that never stops must be slowed down.
const FIRST_RETRIES: u32 = 1024;
/// How many more it gets after each pause.
const LATER_RETRIES: u32 = 64;

/// The bits of [`Relay::wakes`].
const BY_CLOCK: u8 = 1;
const BY_OTHER: u8 = 2;
const OFF_THE_RECORD: u8 = 4;

thread_local! {
    /// The innermost watch that is polling on this thread.
    static POLLING: RefCell<Option<Box<State>>> = const { RefCell::new(None) };
    /// Its probe.
    static PROBE: Cell<*const ()> = const { Cell::new(std::ptr::null()) };
}

/// A waker for the same task as `waker`, whose clones do not hold `clock`.
#[inline]
pub(crate) fn inner_waker<'a>(clock: &Clock, waker: &'a Waker) -> Cow<'a, Waker> {
    let Some(holds) = clock.holds().filter(|_| PROBE.get() == waker.data()) else {
        return Cow::Borrowed(waker);
    };
    let relay = POLLING.try_with(|polling| {
        let polling = polling.borrow();
        let state = polling.as_ref().filter(|state| Arc::ptr_eq(&state.relay.holds, holds))?;
        Some(state.relay.clone().into())
    });
    relay.ok().flatten().map_or(Cow::Borrowed(waker), Cow::Owned)
}

/// Holds a manual clock while the future that is polled through it waits for something outside.
///
/// It serves one future after another. If one is dropped before it is ready, replace the watch.
pub(crate) struct Watch(Option<Box<State>>);

impl Watch {
    pub(crate) const fn new() -> Self {
        Self(None)
    }

    #[inline]
    pub(crate) fn poll<T>(
        &mut self,
        clock: &Clock,
        task: &mut Context<'_>,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<T> {
        let Some(holds) = clock.holds() else { return poll(task) };
        let Some(polling) = Polling::begin(self.0.take(), holds, task.waker()) else {
            return poll(task);
        };
        let result = poll(&mut Context::from_waker(&polling.probe.waker));
        self.0 = polling.end(result.is_ready());
        result
    }

    /// Whether the last poll has left its waker with something that is not the clock's.
    #[cfg(feature = "journal")]
    pub(crate) fn waits_outside(&self) -> bool {
        self.0.as_ref().is_some_and(|state| state.hold.is_some())
    }

    /// Whether something that a journal knows nothing of has woken the future since its last poll.
    #[cfg(feature = "journal")]
    pub(crate) fn was_woken_off_the_record(&self) -> bool {
        let wakes = |state: &State| state.relay.wakes.load(Ordering::Relaxed);
        self.0.as_deref().is_some_and(|state| wakes(state) & OFF_THE_RECORD != 0)
    }
}

/// A poll in progress.
struct Polling {
    probe: Probe,
    /// What has woken the future since its last poll.
    wakes: u8,
    outer: Outer,
}

impl Polling {
    /// Fails only while the thread is ending.
    fn begin(state: Option<Box<State>>, holds: &Arc<Holds>, task: &Waker) -> Option<Self> {
        let state = state.filter(|state| Arc::ptr_eq(&state.relay.holds, holds));
        let mut state = state.unwrap_or_else(|| Box::new(State::new(holds, task)));
        let (wakes, probe) = (state.prepare(task), state.unused_probe());
        let state = POLLING.try_with(|polling| polling.replace(Some(state))).ok()?;
        let outer = Outer { state, probe: PROBE.replace(probe.waker.data()) };
        Some(Self { probe, wakes, outer })
    }

    fn end(self, is_ready: bool) -> Option<Box<State>> {
        let mut state = POLLING.take()?;
        drop(self.outer);
        if is_ready {
            (state.hold, state.retries) = (None, FIRST_RETRIES);
        } else if self.probe.clones() > 0 {
            state.wait_outside(self.wakes);
        } else {
            state.hold = None;
            state.relay.holds.note_busy();
        }
        state.probes.push(self.probe);
        Some(state)
    }
}

/// Puts back the watch around this one. After a panic that drops this one's state, and so its hold.
struct Outer {
    state: Option<Box<State>>,
    probe: *const (),
}

impl Drop for Outer {
    fn drop(&mut self) {
        PROBE.set(self.probe);
        drop(POLLING.replace(self.state.take()));
    }
}

struct State {
    relay: Arc<Relay>,
    /// The same as the relay's, to compare without a lock.
    task: Waker,
    /// From the least to the most recently used.
    probes: Vec<Probe>,
    /// Whether the probe of the last poll had clones out when this one began, and so is still the last.
    was_probe_out: bool,
    hold: Option<HoldGuard>,
    retries: u32,
}

impl State {
    fn new(holds: &Arc<Holds>, task: &Waker) -> Self {
        let relay = Arc::new(Relay {
            holds: holds.clone(),
            task: Mutex::new(task.clone()),
            wakes: AtomicU8::new(0),
            thread: AtomicUsize::new(0),
        });
        Self {
            relay,
            task: task.clone(),
            probes: Vec::new(),
            was_probe_out: false,
            hold: None,
            retries: FIRST_RETRIES,
        }
    }

    /// Points the relay at `task` and at this thread, and takes its wakes.
    fn prepare(&mut self, task: &Waker) -> u8 {
        if !self.task.will_wake(task) {
            self.task.clone_from(task);
            let earlier = mem::replace(&mut *lock(&self.relay.task), task.clone());
            drop(earlier);
        }
        self.relay.thread.store(thread_number(), Ordering::Relaxed);
        match self.relay.wakes.load(Ordering::Relaxed) {
            0 => 0,
            _ => self.relay.wakes.swap(0, Ordering::Relaxed),
        }
    }

    fn unused_probe(&mut self) -> Probe {
        let unused = self.probes.iter().rposition(|probe| probe.clones() == 0);
        self.was_probe_out = unused.map_or(0, |index| index + 1) < self.probes.len();
        if let Some(index) = unused {
            return self.probes.remove(index);
        }
        if self.probes.len() == SPARE_PROBES {
            self.probes.remove(0);
        }
        let forwarder = Arc::new(Forwarder(self.relay.clone()));
        Probe { waker: forwarder.clone().into(), forwarder }
    }

    fn wait_outside(&mut self, wakes: u8) {
        let has_gone_on = self.hold.is_none() || wakes != 0;
        if self.hold.is_none() || wakes & BY_OTHER != 0 {
            self.hold = Some(self.relay.holds.begin());
        } else {
            self.relay.holds.note_busy();
        }
        if has_gone_on {
            self.retries = FIRST_RETRIES;
        }
        // The clone may be with a tokio scheduler that cannot run before this call returns. Another
        // poll tells: a real wait gives up its old waker for the new one, and the scheduler does not.
        let kept_old = self.was_probe_out && self.probes.last().is_some_and(|old| old.clones() > 0);
        // Under a journal, the polls must not depend on where they run.
        if (has_gone_on || kept_old) && !self.relay.holds.is_recorded() && scheduler::defers_wakes()
        {
            self.retry();
        }
    }

    fn retry(&mut self) {
        if self.retries > 0 {
            self.retries -= 1;
            self.task.wake_by_ref();
        } else if let Some(hold) = &self.hold {
            self.retries = LATER_RETRIES;
            hold.report_stuck(self.task.clone());
        }
    }
}

/// A waker whose clones can be counted.
struct Probe {
    forwarder: Arc<Forwarder>,
    waker: Waker,
}

impl Probe {
    fn clones(&self) -> usize {
        let clones = Arc::strong_count(&self.forwarder) - 2;
        // A clone that another thread has used up has woken the task, and the caller must see that.
        fence(Ordering::Acquire);
        clones
    }
}

struct Forwarder(Arc<Relay>);

impl Wake for Forwarder {
    fn wake(self: Arc<Self>) {
        self.0.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.wake_by_ref();
    }
}

/// Passes wakes on to the task, and notes where they came from.
struct Relay {
    holds: Arc<Holds>,
    task: Mutex<Waker>,
    wakes: AtomicU8,
    /// The thread that polled last.
    thread: AtomicUsize,
}

impl Wake for Relay {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let cause = if is_advancing() { BY_CLOCK } else { BY_OTHER };
        if cause == BY_OTHER && self.thread.load(Ordering::Relaxed) != thread_number() {
            self.holds.restore_grace();
        }
        let unrecorded = if self.holds.is_off_the_record() { OFF_THE_RECORD } else { 0 };
        self.wakes.fetch_or(cause | unrecorded, Ordering::Relaxed);
        let task = lock(&self.task).clone();
        task.wake();
    }
}
