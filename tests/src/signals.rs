//! Ways for a test to hold a handler up, and to wait for one, without sleeping and hoping.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::Shared;

/// Far longer than any test takes, even on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(90);

/// Runs `test` on a thread of its own, and fails if it hangs.
pub fn with_watchdog(test: impl FnOnce() + Send + 'static) {
    let (running, finished) = mpsc::channel::<()>();
    let thread = thread::spawn(move || {
        let _running = running;
        test();
    });
    assert_ne!(finished.recv_timeout(PATIENCE), Err(RecvTimeoutError::Timeout), "the test hangs");
    if let Err(panic) = thread.join() {
        resume_unwind(panic);
    }
}

/// Waits until `condition` holds.
#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE / 2, "the condition never came to hold");
        thread::sleep(Duration::from_micros(200));
    }
}

/// Holds up async code until it is opened.
#[derive(Clone, Debug)]
pub struct Latch {
    closed: Arc<Mutex<Option<oneshot::Sender<()>>>>,
    opened: Shared<oneshot::Receiver<()>>,
}

impl Default for Latch {
    fn default() -> Self {
        let (closed, opened) = oneshot::channel();
        Self { closed: Arc::new(Mutex::new(Some(closed))), opened: opened.shared() }
    }
}

impl Latch {
    /// A latch that holds nothing up.
    pub fn opened() -> Self {
        let latch = Self::default();
        latch.open();
        latch
    }

    /// Lets everyone through, now and later.
    pub fn open(&self) {
        let closed = self.closed.lock().unwrap().take();
        drop(closed);
    }

    /// Completes once the latch is open.
    pub fn wait(&self) -> impl Future<Output = ()> + Send + use<> {
        self.opened.clone().map(drop)
    }
}

/// A list that several threads append to.
#[derive(Debug)]
pub struct Log<T>(Arc<Mutex<Vec<T>>>);

impl<T: Clone> Log<T> {
    /// Appends `entry`.
    pub fn push(&self, entry: T) {
        self.0.lock().unwrap().push(entry);
    }

    /// Everything so far.
    pub fn entries(&self) -> Vec<T> {
        self.0.lock().unwrap().clone()
    }

    /// Waits until there are `count` entries or more.
    #[track_caller]
    pub fn wait_for(&self, count: usize) {
        eventually(|| self.0.lock().unwrap().len() >= count);
    }
}

impl<T> Clone for Log<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Default for Log<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}
