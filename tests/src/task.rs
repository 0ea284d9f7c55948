//! A future that a test polls by hand, checking that it is woken when it should be.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake};

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::SeqCst);
    }
}

/// A future that has had to wait.
pub struct Task<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + 'a>>,
    woken: Arc<Woken>,
}

impl<'a, T> Task<'a, T> {
    /// Starts `future`, which must not complete at once.
    #[track_caller]
    pub fn waiting(future: impl IntoFuture<Output = T> + 'a) -> Self {
        let mut task = Self { future: Box::pin(async { future.await }), woken: Arc::default() };
        task.assert_waiting();
        task
    }

    /// Checks that it still cannot complete.
    #[track_caller]
    pub fn assert_waiting(&mut self) {
        assert!(self.poll().is_pending(), "the future has completed");
    }

    /// Checks that it has been woken, and returns its result.
    #[track_caller]
    pub fn finish(&mut self) -> T {
        assert!(self.woken.0.load(Ordering::SeqCst), "the future has not been woken");
        let Poll::Ready(output) = self.poll() else { panic!("the future still waits") };
        output
    }

    /// Each poll has a waker of its own, so waking an earlier one does not count.
    fn poll(&mut self) -> Poll<T> {
        self.woken = Arc::default();
        self.future.as_mut().poll(&mut Context::from_waker(&self.woken.clone().into()))
    }
}

/// Runs `future`, which has nothing to wait for, and checks that it returns to its executor on the way.
#[track_caller]
pub fn assert_yields<T>(future: impl Future<Output = T>) -> T {
    let mut task = Task { future: Box::pin(future), woken: Arc::default() };
    assert!(task.poll().is_pending(), "the future never yields");
    loop {
        assert!(task.woken.0.load(Ordering::SeqCst), "the future has not been woken");
        if let Poll::Ready(output) = task.poll() {
            return output;
        }
    }
}
