use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use async_nats::Client;

use super::{Bridge, BridgeError};
use crate::future::Promise;
use crate::sync::CancelToken;

/// One route of a [`Bridge`], at work. Dropping this leaves it running until its wiring shuts down.
///
/// ```
/// async fn hand_over(link: eventwire::nats::Link) -> u64 {
///     link.stop();
///     let _ = link.ended().await;
///     link.passed()
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Link {
    stop: CancelToken,
    passed: Arc<AtomicU64>,
    ended: Promise<()>,
}

/// The side of a link that its task holds.
pub(super) struct Duty {
    pub(super) bridge: Bridge,
    pub(super) stop: CancelToken,
    passed: Arc<AtomicU64>,
}

impl Link {
    pub(super) fn spawn<F: Future<Output = ()> + Send + 'static>(
        bridge: &Bridge,
        stop: CancelToken,
        work: impl FnOnce(Duty) -> F,
    ) -> Self {
        let (passed, (completer, ended)) = (Arc::<AtomicU64>::default(), Promise::pending());
        let work =
            work(Duty { bridge: bridge.clone(), stop: stop.clone(), passed: passed.clone() });
        bridge.runtime.spawn(async move {
            work.await;
            completer.complete(());
        });
        Self { stop, passed, ended }
    }

    /// Ends it. A receiver first passes on what has arrived; a publisher reports what it had not sent.
    pub fn stop(&self) {
        self.stop.cancel();
    }

    /// Completes when it has ended. After a wiring's shutdown, wait for this of each publisher: it means
    /// that the last output has reached the server.
    #[must_use]
    pub fn ended(&self) -> Promise<()> {
        self.ended.clone()
    }

    /// How many messages it has published, fired, acknowledged or replied to.
    #[must_use]
    pub fn passed(&self) -> u64 {
        self.passed.load(Relaxed)
    }
}

impl Duty {
    pub(super) fn client(&self) -> &Client {
        self.bridge.client()
    }

    pub(super) fn report(&self, error: BridgeError) {
        self.bridge.report(error);
    }

    /// Counts a message that has passed, or reports why it has not.
    pub(super) fn record(&self, result: Result<(), BridgeError>) {
        match result {
            Ok(()) => _ = self.passed.fetch_add(1, Relaxed),
            Err(error) => self.report(error),
        }
    }
}
