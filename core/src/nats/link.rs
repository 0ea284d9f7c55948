use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use async_nats::{SubscribeErrorKind, Subscriber};

use super::connection::{Connection, Watch};
use super::error::Setback;
use super::report::Reporter;
use super::route::Options;
use super::{BridgeError, BridgeErrorKind};
use crate::future::Promise;
use crate::sync::CancelToken;

/// One route of a [`Bridge`](super::Bridge), at work. Dropping this leaves it running until its wiring
/// shuts down.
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
    failure: Arc<OnceLock<BridgeError>>,
    ended: Promise<()>,
}

/// What the task of a link works with.
#[derive(Clone)]
pub(super) struct Context {
    pub(super) connection: Connection,
    pub(super) options: Arc<Options>,
    pub(super) watch: Arc<Watch>,
    /// Is cancelled by [`Link::stop`], and by `watch`.
    pub(super) stop: CancelToken,
    reporter: Reporter,
    passed: Arc<AtomicU64>,
}

impl Link {
    pub(super) fn spawn<F: Future<Output = Result<(), Setback>> + Send + 'static>(
        context: Context,
        work: impl FnOnce(Context) -> F,
    ) -> Self {
        let (completer, ended) = Promise::pending();
        let (stop, passed) = (context.stop.clone(), context.passed.clone());
        let link = Self { stop, passed, failure: Arc::default(), ended };
        let (work, failure) = (work(context.clone()), link.failure.clone());
        context.connection.runtime.clone().spawn(async move {
            // Were the work to drop the last client, the watch would take that for a lost connection.
            let _connection = context.connection;
            let setback = work.await.err().filter(|setback| !matches!(setback, Setback::Closed));
            let refusal = context.watch.cause().map(|cause| Setback::Refused(cause.into()));
            let Some(setback) = refusal.or(setback) else {
                context.reporter.finish(None);
                completer.complete(());
                return;
            };
            let error = setback.about("the link has ended").into_error(&context.options.subject);
            context.reporter.finish(Some(failure.get_or_init(|| error).clone()));
            drop(completer);
        });
        link
    }

    /// Ends it. A receiver first passes on what has arrived; a publisher reports what it had not sent.
    pub fn stop(&self) {
        self.stop.cancel();
    }

    /// Completes when it has ended, and with an error if it had a [`failure`](Self::failure).
    ///
    /// After a wiring's shutdown, wait for this before the program exits. A publisher's last output has
    /// then reached the server, and a receiver has given back to its stream what the wiring did not take.
    #[must_use]
    pub fn ended(&self) -> Promise<()> {
        self.ended.clone()
    }

    /// What has ended it, if it could not go on. The bridge's callback gets the same error.
    #[must_use]
    pub fn failure(&self) -> Option<BridgeError> {
        self.failure.get().cloned()
    }

    /// How many messages it has published, fired, acknowledged or replied to.
    #[must_use]
    pub fn passed(&self) -> u64 {
        self.passed.load(Relaxed)
    }
}

impl Context {
    /// The link is stopped by `closing` too.
    pub(super) fn new(
        connection: &Connection,
        options: &Options,
        watch: Arc<Watch>,
        closing: Option<&CancelToken>,
    ) -> Self {
        Self {
            connection: connection.clone(),
            options: Arc::new(options.clone()),
            stop: CancelToken::merge(closing.into_iter().chain([&watch.raised])),
            watch,
            reporter: connection.reporter(),
            passed: Arc::default(),
        }
    }

    pub(super) fn error(&self, kind: BridgeErrorKind, detail: impl fmt::Display) -> BridgeError {
        self.options.error(kind, detail)
    }

    pub(super) fn report(&self, error: BridgeError) {
        self.reporter.report(error);
    }

    /// Reports trouble with the server that does not end the link.
    pub(super) fn warn(&self, detail: impl fmt::Display) {
        self.report(self.error(BridgeErrorKind::Server, detail));
    }

    /// Counts a message that has passed, or reports why it has not.
    pub(super) fn record(&self, result: Result<(), BridgeError>) {
        match result {
            // Only the link's own task writes this.
            Ok(()) => self.passed.store(self.passed.load(Relaxed) + 1, Relaxed),
            Err(error) => self.report(error),
        }
    }

    pub(super) async fn subscribe(
        &self,
        subject: String,
        group: Option<String>,
    ) -> Result<Subscriber, Setback> {
        let client = &self.connection.client;
        let subscribing = async {
            match group {
                Some(group) => client.queue_subscribe(subject, group).await,
                None => client.subscribe(subject).await,
            }
        };
        match tokio::time::timeout(self.options.timeout, subscribing).await {
            Ok(Ok(subscriber)) => Ok(subscriber),
            Ok(Err(cause)) if cause.kind() == SubscribeErrorKind::Other => Err(self.ending().await),
            Ok(Err(cause)) => Err(Setback::Refused(cause.to_string())),
            Err(_) => Err(Setback::silence()),
        }
    }

    /// Whether the connection has ended, or has been refused something that the link needs.
    pub(super) fn is_cut_off(&self) -> bool {
        self.watch.raised.is_cancelled()
    }

    /// Why the connection has ended, once the client has shown that it has.
    pub(super) async fn ending(&self) -> Setback {
        self.watch.raised.cancelled().await;
        self.watch.setback()
    }

    /// Makes sure that the server has taken the link's subscriptions.
    pub(super) async fn confirm(&self) -> Result<(), Setback> {
        self.connection.confirm(&self.watch, self.options.timeout).await
    }
}
