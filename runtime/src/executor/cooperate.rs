//! Giving an executor's other tasks their turn.

use std::cell::Cell;
use std::future::poll_fn;
use std::task::{Poll, Waker};

use futures::future::BoxFuture;

use crate::time::Clock;

/// How many operations that never had to wait make up one turn.
const TURN: u32 = 4096;

thread_local! {
    static OPERATIONS: Cell<u32> = const { Cell::new(0) };
    /// The task that is to yield by a detour, and whether it has asked to.
    static DETOUR: Cell<(*const (), bool)> = const { Cell::new((std::ptr::null(), false)) };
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

/// Has a task that has used up its time polled again after the others.
pub(crate) fn go_to_the_back(waker: &Waker) {
    let task = waker.data();
    if !task.is_null() && DETOUR.get().0 == task {
        DETOUR.set((task, true));
    } else {
        waker.wake_by_ref();
    }
}

/// Makes `go_to_the_back` wake `task` from the timers' thread. The thread pool of `futures` polls a task
/// that wakes itself again at once, so that a busy one would keep its thread for ever.
pub(super) fn with_detour(mut task: BoxFuture<'static, ()>) -> BoxFuture<'static, ()> {
    let (clock, mut alarm) = (Clock::system(), None);
    Box::pin(poll_fn(move |context| {
        let outer = DETOUR.replace((context.waker().data(), false));
        let poll = task.as_mut().poll(context);
        let has_yielded = DETOUR.replace(outer).1;
        let next = has_yielded.then(|| clock.set_alarm(clock.now(), context.waker().clone()));
        drop(std::mem::replace(&mut alarm, next));
        poll
    }))
}
