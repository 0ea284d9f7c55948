//! What can be told from a waker.

use std::task::Waker;

/// Whether a future that wakes `waker` and returns `Pending` will be polled again.
///
/// `now_or_never` polls with a waker that does nothing, and would take a yield for "not ready". Such
/// wakers have no data. An executor whose wakers have none either only misses the yields.
#[inline]
pub(crate) fn has_task(waker: &Waker) -> bool {
    !waker.data().is_null()
}
