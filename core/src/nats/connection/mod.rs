//! The client, with ways to learn whether the server has taken what it was sent.

pub(super) mod address;
mod events;
mod watch;

use std::fmt;
use std::future::{pending, ready};
use std::sync::Arc;
use std::time::Duration;

use async_nats::{Client, ConnectOptions, HeaderMap, Message};
use bytes::Bytes;
use futures::StreamExt;

use self::events::{Events, Listener, TOO_MANY_SUBSCRIPTIONS};
pub(super) use self::watch::{Need, Watch};
use super::error::Setback;
use super::report::{Callback, Reporter};
use super::{BridgeError, BridgeErrorKind};

#[derive(Clone)]
pub(super) struct Connection {
    pub(super) client: Client,
    pub(super) runtime: tokio::runtime::Handle,
    events: Arc<Events>,
    /// Round trips take turns, as their answers look alike.
    turn: Arc<tokio::sync::Mutex<()>>,
}

impl Connection {
    pub(super) async fn open(
        servers: &str,
        options: ConnectOptions,
        on_error: Callback,
    ) -> Result<Self, BridgeError> {
        let failed = |cause: &dyn fmt::Display| {
            BridgeError::new(BridgeErrorKind::Server, "", format!("cannot connect: {cause}"))
        };
        let runtime = tokio::runtime::Handle::try_current().map_err(|cause| failed(&cause))?;
        let (servers, options) =
            address::parse(servers, options).map_err(|cause| failed(&cause))?;
        let events = Arc::new(Events::new(Reporter::new(on_error, runtime.clone())));
        let listener = Listener(events.clone());
        let options = options.event_callback(move |event| {
            listener.hear(&event);
            ready(())
        });
        let client = options.connect(servers).await.map_err(|cause| failed(&cause))?;
        Ok(Self { client, runtime, events, turn: Arc::default() })
    }

    /// A reporter to the bridge's callback, with an allowance of its own.
    pub(super) fn reporter(&self) -> Reporter {
        self.events.reporter.another()
    }

    pub(super) fn watch(&self, needs: Vec<Need>) -> Arc<Watch> {
        self.events.watch(needs)
    }

    /// Whether it has been drained or given up.
    pub(super) fn has_ended(&self) -> bool {
        self.events.has_ended()
    }

    /// Waits until the server has read all that was sent before, and `watch` has heard of any refusal.
    ///
    /// The client's `flush` only writes, and an echo needs permissions. So this subscribes to an invalid
    /// subject: the server answers any user with an error, in line with its other errors, and by the
    /// protocol it keeps the connection. Returns whether there was room for one more subscription.
    pub(super) async fn round_trip(&self, watch: &Watch, limit: Duration) -> Result<bool, Setback> {
        let probe = async {
            let _turn = self.turn.lock().await;
            let subject = format!("{}.>.eventwire-ping", self.client.new_inbox());
            let answer = self.events.expect_error(subject.clone());
            let _subscriber = self.client.subscribe(subject).await.ok()?;
            Some(answer.await.ok()? != TOO_MANY_SUBSCRIPTIONS)
        };
        answered(probe, watch, limit).await
    }

    /// Makes sure that the server has taken the subscriptions that `watch` is for.
    pub(super) async fn confirm(&self, watch: &Watch, limit: Duration) -> Result<(), Setback> {
        if self.round_trip(watch, limit).await? {
            return Ok(());
        }
        Err(Setback::Refused(TOO_MANY_SUBSCRIPTIONS.into()))
    }

    /// The first reply, which may be a status from the server. Unlike the client's own requests, this
    /// ends as soon as a permission is refused, and leaves nothing behind when it gets no reply.
    pub(super) async fn request(
        &self,
        subject: &str,
        headers: HeaderMap,
        payload: Bytes,
        limit: Duration,
    ) -> Result<Message, Setback> {
        let (client, inbox) = (&self.client, self.client.new_inbox());
        let watch =
            self.watch(vec![Need::Publish(subject.into()), Need::Subscribe(inbox.clone(), None)]);
        let exchange = async {
            let mut replies = client.subscribe(inbox.clone()).await.ok()?;
            let sent =
                client.publish_with_reply_and_headers(subject.to_owned(), inbox, headers, payload);
            if let Err(cause) = sent.await
                && cause.kind() != async_nats::PublishErrorKind::Send
            {
                return Some(Err(Setback::Refused(cause.to_string())));
            }
            replies.next().await.map(Ok)
        };
        answered(exchange, &watch, limit).await?
    }
}

/// `exchange` gives `None` if the connection has ended, of which `watch` will tell the cause.
async fn answered<T>(
    exchange: impl Future<Output = Option<T>>,
    watch: &Watch,
    limit: Duration,
) -> Result<T, Setback> {
    let exchange = async {
        match exchange.await {
            Some(answer) => answer,
            None => pending().await,
        }
    };
    let answer = tokio::time::timeout(limit, watch.raised.run(exchange)).await;
    match (answer, watch.cause()) {
        (_, Some(cause)) => Err(Setback::Refused(cause.into())),
        (Ok(Ok(answer)), None) => Ok(answer),
        (Ok(Err(_)), None) => Err(Setback::Closed),
        (Err(_), None) => Err(Setback::silence()),
    }
}
