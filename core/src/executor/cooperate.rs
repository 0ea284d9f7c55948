//! Giving an executor's other tasks their turn.

use std::cell::Cell;
use std::future::poll_fn;
use std::task::{Context, Poll, Waker};

use futures::future::BoxFuture;

/// How many operations that never had to wait make up one turn.
const TURN: u32 = 4096;

thread_local! {
    static OPERATIONS: Cell<u32> = const { Cell::new(0) };
    /// The waker of the task in [`poll_task`], and whether that task has asked to yield.
    static POLLED: Cell<(*const (), bool)> = const { Cell::new((std::ptr::null(), false)) };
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

/// Returns to the executor once, so that its other tasks run.
pub(crate) fn yield_now() -> impl Future<Output = ()> + Send {
    let mut yielded = false;
    poll_fn(move |task| {
        if yielded {
            return Poll::Ready(());
        }
        yielded = true;
        go_to_the_back(task.waker());
        Poll::Pending
    })
}

/// Has a task that has used up its time polled again after the others.
///
/// Any waker but that of the executor's own task is woken at once. It may belong to a call that blocks
/// this thread, which a wake that is left to the executor would never reach.
pub(crate) fn go_to_the_back(waker: &Waker) {
    let task = waker.data();
    if !task.is_null() && POLLED.get().0 == task {
        POLLED.set((task, true));
    } else {
        waker.wake_by_ref();
    }
}

/// Polls `task`. If it goes to the back, `wake_later` must see to it that it is woken.
#[inline]
pub(super) fn poll_task(
    task: &mut BoxFuture<'static, ()>,
    context: &mut Context<'_>,
    wake_later: impl FnOnce(&Waker),
) -> Poll<()> {
    struct Restore((*const (), bool));

    impl Drop for Restore {
        #[inline]
        fn drop(&mut self) {
            POLLED.set(self.0);
        }
    }

    let _restore = Restore(POLLED.replace((context.waker().data(), false)));
    let poll = task.as_mut().poll(context);
    if POLLED.get().1 && poll.is_pending() {
        wake_later(context.waker());
    }
    poll
}

/// Runs `work` without tokio's task budget. Only a return to the scheduler renews that, so a call that
/// blocks the thread would find every tokio resource pending once it is spent.
#[inline]
pub(crate) fn unconstrained<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(feature = "tokio")]
    {
        let work = tokio::task::coop::unconstrained(futures::future::lazy(|_| work()));
        futures::FutureExt::now_or_never(work).expect("a lazy future is ready at once")
    }
    #[cfg(not(feature = "tokio"))]
    work()
}

/// Whether tokio would find every resource pending until this task has returned to it.
#[inline]
pub(crate) fn is_budget_spent() -> bool {
    #[cfg(feature = "tokio")]
    return !tokio::task::coop::has_budget_remaining();
    #[cfg(not(feature = "tokio"))]
    false
}
