//! Waiting for a future on a plain thread.

use std::cell::{Cell, RefCell};
use std::hint::spin_loop;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::spin::spin_until;
use super::unconstrained;
use crate::support::real_time;
use crate::support::trampoline::catch_up;
use crate::time::TimedOut;

struct Alarm {
    thread: Thread,
    /// Kept apart from the thread's park token, which a nested wait may consume.
    rung: AtomicBool,
}

impl Alarm {
    /// Returns whether it rang before the deadline.
    fn wait(&self, deadline: Option<Instant>) -> bool {
        if !real_time::EXISTS {
            let has_rung = self.rung.swap(false, Ordering::AcqRel);
            if !has_rung && deadline.is_none() {
                real_time::refuse_endless_wait();
            }
            return has_rung;
        }
        loop {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            if left == Some(Duration::ZERO) {
                return false;
            }
            spin_until(|| self.rung.load(Ordering::Relaxed));
            if self.rung.swap(false, Ordering::AcqRel) {
                return true;
            }
            left.map_or_else(thread::park, thread::park_timeout);
        }
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if !self.rung.swap(true, Ordering::AcqRel) {
            self.thread.unpark();
        }
    }
}

thread_local! {
    static SPARE: Cell<Option<(Arc<Alarm>, Waker)>> = const { Cell::new(None) };
    /// The alarm of `spin_on`, if this thread is in that.
    static SPINNING: RefCell<Option<Arc<Alarm>>> = const { RefCell::new(None) };
}

/// Runs `future` to its end on this thread, which never sleeps.
pub(super) fn spin_on<T>(future: impl Future<Output = T>) -> T {
    let alarm = Arc::new(Alarm { thread: thread::current(), rung: AtomicBool::new(false) });
    SPINNING.set(Some(alarm.clone()));
    let (waker, mut future) = (Waker::from(alarm.clone()), pin!(future));
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        catch_up();
        while !alarm.rung.load(Ordering::Relaxed) {
            spin_loop();
        }
        alarm.rung.swap(false, Ordering::AcqRel);
    }
}

/// The way for a task that has a spinning thread to itself to spin in its own poll, where it can watch
/// its lanes too.
pub(crate) struct Spinner(Arc<Alarm>);

impl Spinner {
    /// `None` unless `waker` is that of such a task.
    #[inline]
    pub(crate) fn of(waker: &Waker) -> Option<Self> {
        let is_its = |alarm: &&Arc<Alarm>| Arc::as_ptr(alarm).cast() == waker.data();
        SPINNING.try_with(|alarm| alarm.borrow().as_ref().filter(is_its).cloned()).ok()?.map(Self)
    }

    /// Spins until `has_mail`, and returns `true`, or until the task is woken. It calls `now_and_then` at intervals of
    /// well under a millisecond.
    #[inline]
    pub(crate) fn wait(&self, mut has_mail: impl FnMut() -> bool, now_and_then: impl Fn()) -> bool {
        catch_up();
        let mut looks = 0_u32;
        while !self.0.rung.load(Ordering::Relaxed) {
            if has_mail() {
                return true;
            }
            looks = looks.wrapping_add(1);
            if looks.is_multiple_of(4096) {
                now_and_then();
            }
        }
        false
    }
}

/// Runs `future` to its end on this thread.
///
/// Unlike `futures::executor::block_on` this may be nested, as it is when a handler on `Threads`
/// calls a `_blocking` method of another wiring.
pub(crate) fn block_on<T>(future: impl Future<Output = T>) -> T {
    block_until(None, future).expect("there is no deadline")
}

/// As [`block_on`], but drops `future` if it takes longer than `timeout` of real time.
pub(crate) fn block_for<T>(
    timeout: Duration,
    future: impl Future<Output = T>,
) -> Result<T, TimedOut> {
    let now = real_time::now().unwrap_or_else(|| real_time::origin().0);
    block_until(now.checked_add(timeout), future).ok_or(TimedOut)
}

fn block_until<T>(deadline: Option<Instant>, future: impl Future<Output = T>) -> Option<T> {
    let (alarm, waker) = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(|| {
        let alarm = Arc::new(Alarm { thread: thread::current(), rung: AtomicBool::new(false) });
        (Arc::clone(&alarm), Waker::from(alarm))
    });
    let mut future = pin!(future);
    let output = loop {
        let poll = unconstrained(|| future.as_mut().poll(&mut Context::from_waker(&waker)));
        if let Poll::Ready(output) = poll {
            break Some(output);
        }
        catch_up();
        if !alarm.wait(deadline) {
            break None;
        }
    };
    // Fails only while the thread is ending, when there is nothing to save the alarm for.
    let _ = SPARE.try_with(|spare| spare.set(Some((alarm, waker))));
    output
}
