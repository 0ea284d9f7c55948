//! Asking a reactor that may answer as soon as the request has left the handler.
//!
//! A driver that calls its responders offers to poll the handler again at once. The first poll of an
//! answer then leaves no waker, which is most of what a reply would cost.

use std::cell::Cell;
use std::ptr;
use std::task::Waker;

thread_local! {
    /// The waker that the offer stands for, or null.
    static OFFERED: Cell<*const ()> = const { Cell::new(ptr::null()) };
    static IS_ACCEPTED: Cell<bool> = const { Cell::new(false) };
}

/// Also returns whether the caller must poll again as if `waker` had been woken. `poll` must not panic.
#[inline]
pub(crate) fn offer<T>(waker: &Waker, poll: impl FnOnce() -> T) -> (T, bool) {
    let outer = (OFFERED.replace(waker.data()), IS_ACCEPTED.replace(false));
    let result = poll();
    OFFERED.set(outer.0);
    (result, IS_ACCEPTED.replace(outer.1))
}

/// Returns whether the task of `waker` will be polled again without being woken.
#[inline]
pub(super) fn accept(waker: &Waker) -> bool {
    let is_offered = OFFERED.get() == waker.data() && !waker.data().is_null();
    if is_offered {
        IS_ACCEPTED.set(true);
    }
    is_offered
}
