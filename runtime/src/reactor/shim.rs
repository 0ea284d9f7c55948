//! The primitives under the mailbox. The loom tests put loom's in their place.

use std::hint::spin_loop;
pub(super) use std::sync::Arc;
pub(super) use std::sync::atomic::AtomicUsize;
use std::thread;
use std::time::Duration;

use ::spin::mutex::SpinMutex;
pub(super) use ::spin::mutex::SpinMutexGuard as Locked;

/// A lock for a few instructions' work, which unlocks with a plain store.
///
/// A lock that puts waiters to sleep needs a second atomic operation to unlock, and that would
/// nearly double the cost of sending an event.
pub(super) struct Lock<T>(SpinMutex<T>);

impl<T> Lock<T> {
    pub(super) const fn new(value: T) -> Self {
        Self(SpinMutex::new(value))
    }

    #[inline]
    pub(super) fn lock(&self) -> Locked<'_, T> {
        self.0.try_lock().unwrap_or_else(|| self.lock_contended())
    }

    /// If the wait is long, the holder has lost its core. Yielding gives it ours, and sleeping does
    /// so even if its priority is lower.
    #[cold]
    fn lock_contended(&self) -> Locked<'_, T> {
        let mut attempts = 0_u32;
        loop {
            match attempts {
                0..24 => (0..=attempts / 4).for_each(|_| spin_loop()),
                24..64 => thread::yield_now(),
                _ => thread::sleep(Duration::from_micros(50)),
            }
            if let Some(locked) = self.0.try_lock() {
                return locked;
            }
            attempts = attempts.saturating_add(1);
        }
    }
}
