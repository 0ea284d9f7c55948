//! Giving an executor's other tasks their turn.

use std::cell::Cell;
use std::future::poll_fn;
use std::task::Poll;

/// How many operations that never had to wait make up one turn.
const TURN: u32 = 4096;

thread_local! {
    static OPERATIONS: Cell<u32> = const { Cell::new(0) };
}

/// Counts one operation on this thread, and says whether its task should yield first.
#[inline]
pub(crate) fn turn_is_over() -> bool {
    let count = OPERATIONS.get().wrapping_add(1);
    OPERATIONS.set(count);
    count.is_multiple_of(TURN)
}

/// Starts a new turn, as the task has had to wait anyway.
pub(super) fn begin_turn() {
    OPERATIONS.set(0);
}

/// Returns to the executor once.
pub(crate) fn yield_now() -> impl Future<Output = ()> + Send {
    let mut yielded = false;
    poll_fn(move |task| {
        if yielded {
            return Poll::Ready(());
        }
        yielded = true;
        task.waker().wake_by_ref();
        Poll::Pending
    })
}
