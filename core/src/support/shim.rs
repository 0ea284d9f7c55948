//! The primitives under the code that is model-checked. The loom tests put loom's in their place.

use std::hint::spin_loop;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;
pub(crate) use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, fence};
use std::thread;
use std::time::Duration;

pub(crate) use crossbeam_queue::ArrayQueue;
use spin::mutex::SpinMutex;
pub(crate) use spin::mutex::SpinMutexGuard as Locked;

pub(crate) use crate::support::os::{
    can_fence_all_threads, fence_all_threads, prefetch, prefetch_to_write,
};
use crate::support::real_time;

/// The size of a lane's chunks. The models use tiny ones.
pub(crate) const CHUNK_BYTES: usize = 4 << 10;

/// Whether a `light_fence` may stand in for a full one.
pub(crate) fn has_heavy_fence() -> bool {
    can_fence_all_threads()
}

/// A full fence, as far as any thread that runs a `heavy_fence` can tell.
#[inline]
pub(crate) fn light_fence() {
    compiler_fence(SeqCst);
}

/// If a sandbox has taken the system's fence away, this waits for other threads' stores instead. No
/// memory model promises that, so it may order a wake-up, but never access to memory.
#[cold]
pub(crate) fn heavy_fence() {
    fence(SeqCst);
    if !fence_all_threads() {
        outwait_stores();
    }
}

/// A processor holds a store back for microseconds at most, and not past an interrupt.
///
/// It does not sleep, since `thread::sleep` panics if the sandbox forbids that too.
fn outwait_stores() {
    let Some(start) = real_time::now() else { return };
    while start.elapsed() < Duration::from_millis(2) {
        thread::yield_now();
    }
    fence(SeqCst);
}

/// The time between two looks at the other end of a lane, each of which takes a cache line from that.
pub(crate) const LANE_INTERVAL: Duration = Duration::from_nanos(400);

pub(crate) fn keep_distance(intervals: u32) {
    let Some(start) = real_time::now() else { return };
    while start.elapsed() < LANE_INTERVAL * intervals {
        // The other end may be the second thread of this core.
        (0..4).for_each(|_| spin_loop());
    }
}

/// A lock for a few instructions' work, which unlocks with a plain store.
///
/// A lock that puts waiters to sleep needs a second atomic operation to unlock, and that would
/// nearly double the cost of sending an event.
pub(crate) struct Lock<T>(SpinMutex<T>);

impl<T> Lock<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(SpinMutex::new(value))
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    #[inline]
    pub(crate) fn lock(&self) -> Locked<'_, T> {
        self.0.try_lock().unwrap_or_else(|| retry(|| self.0.try_lock()))
    }
}

/// Repeats `attempt`, which waits for a few instructions of another thread, until it succeeds.
///
/// If the wait is long, that thread has lost its core. Yielding gives it ours, and sleeping does so
/// even if its priority is lower.
#[cold]
pub(crate) fn retry<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let mut attempts = 0_u32;
    loop {
        match attempts {
            0..24 => (0..=attempts / 4).for_each(|_| spin_loop()),
            24..64 => thread::yield_now(),
            _ => thread::sleep(Duration::from_micros(50)),
        }
        if let Some(result) = attempt() {
            return result;
        }
        attempts = attempts.saturating_add(1);
    }
}

/// A cell with the interface of loom's, which watches each access for as long as it lasts.
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

pub(crate) struct MutPtr<T>(*mut T);

impl<T> UnsafeCell<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline]
    pub(crate) const fn get_mut(&self) -> MutPtr<T> {
        MutPtr(self.0.get())
    }
}

impl<T> MutPtr<T> {
    #[inline]
    pub(crate) fn with<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
        access(self.0)
    }
}
