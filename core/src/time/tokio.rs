//! The time of a tokio runtime, and the task that serves the timers of a clock that follows it.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, ready};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;

use super::queue::Queue;

pub(super) fn now(runtime: &Handle) -> Instant {
    let _entered = match Handle::try_current() {
        Ok(current) if current.id() == runtime.id() => None,
        // The thread is ending, and tokio would panic.
        Err(error) if error.is_thread_local_destroyed() => return Instant::now(),
        _ => Some(runtime.enter()),
    };
    tokio::time::Instant::now().into_std()
}

/// Keeps one tokio timer set for the first of `queue`, and ends when there is none.
pub(super) async fn serve(queue: Arc<Queue>) {
    let mut sleep = pin!(tokio::time::sleep(Duration::ZERO));
    poll_fn(|task| {
        while let Some(next) = queue.serve_due(queue.now(), task.waker()) {
            sleep.as_mut().reset(next.into());
            ready!(sleep.as_mut().poll(task));
        }
        Poll::Ready(())
    })
    .await;
}
