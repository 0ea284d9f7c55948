//! Living with panics in other people's code.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

/// Locks `mutex`. No panic leaves what a lock guards half-changed, so poison carries no information.
///
/// User code runs outside the library's locks, with these exceptions. The first three use a value that
/// is shared and need not be `Sync`.
///
/// - the `Eq` of a `PromiseRing`'s keys;
/// - the `Clone` in a channel's `peek`, which holds up that channel's receivers but not its senders;
/// - the traits of a `ConcurrentMap`'s keys and values;
/// - a closure that its owner has put behind a mutex with `locked`;
/// - the options of a `Pool::lazy`, for which other threads wait once;
/// - the `clone` of a task's waker, in a byte channel.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> String {
    let literal = payload.downcast_ref::<&str>().copied();
    let message = literal.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    message.unwrap_or("no message").into()
}

/// Catches a panic in user code. The caller must not go on using what that code may have left
/// half-changed.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn guard<T>(code: impl FnOnce() -> T) -> thread::Result<T> {
    catch_unwind(AssertUnwindSafe(code))
}
