//! Waiting for a future on a plain thread.

use std::cell::Cell;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

struct Alarm {
    thread: Thread,
    /// Kept apart from the thread's park token, which a nested wait may consume.
    rung: AtomicBool,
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
}

/// Runs `future` to its end on this thread.
///
/// Unlike `futures::executor::block_on` this may be nested, as it is when a handler on `Threads`
/// calls a `_blocking` method of another wiring.
pub(crate) fn block_on<T>(future: impl Future<Output = T>) -> T {
    let (alarm, waker) = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(|| {
        let alarm = Arc::new(Alarm { thread: thread::current(), rung: AtomicBool::new(false) });
        (Arc::clone(&alarm), Waker::from(alarm))
    });
    let mut future = pin!(future);
    let output = loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            break output;
        }
        while !alarm.rung.swap(false, Ordering::AcqRel) {
            thread::park();
        }
    };
    // Fails only while the thread is ending, when there is nothing to save the alarm for.
    let _ = SPARE.try_with(|spare| spare.set(Some((alarm, waker))));
    output
}
