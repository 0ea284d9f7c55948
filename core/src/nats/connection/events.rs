//! What the client tells of its connection, passed on to whom it concerns.

use std::sync::{Arc, Mutex};

use async_nats::{ClientError, Event, ServerError};
use tokio::sync::oneshot;

use super::watch::{Need, Refusal, Watch, Watches};
use crate::nats::report::Reporter;
use crate::nats::{BridgeError, BridgeErrorKind};
use crate::support::lock::lock;

pub(super) const TOO_MANY_SUBSCRIPTIONS: &str = "maximum subscriptions exceeded";

pub(super) struct Events {
    pub(super) reporter: Reporter,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    watches: Watches,
    /// The subject of the round trip that is under way, and where the server's answer goes.
    probe: Option<(String, oneshot::Sender<String>)>,
    /// Why the client's last attempt to connect failed.
    last_attempt: Option<String>,
    is_drained: bool,
    has_ended: bool,
}

/// The client's event callback. The client drops it when the connection has ended for good, which is
/// more certain than an event, as those are lost when many come at once.
pub(super) struct Listener(pub(super) Arc<Events>);

impl Events {
    pub(super) fn new(reporter: Reporter) -> Self {
        Self { reporter, state: Mutex::default() }
    }

    pub(super) fn watch(&self, needs: Vec<Need>) -> Arc<Watch> {
        let mut state = lock(&self.state);
        let (watch, end) = (state.watches.add(needs), state.has_ended.then(|| state.end()));
        drop(state);
        if let Some(cause) = end {
            watch.raise(cause.as_deref());
        }
        watch
    }

    pub(super) fn has_ended(&self) -> bool {
        let state = lock(&self.state);
        state.has_ended || state.is_drained
    }

    /// Gives the server's error for a subscription to `subject`, and keeps it from being reported.
    pub(super) fn expect_error(&self, subject: String) -> oneshot::Receiver<String> {
        let (sender, receiver) = oneshot::channel();
        lock(&self.state).probe = Some((subject, sender));
        receiver
    }

    /// Whether someone has been told of the error, who will report it if need be.
    fn pass_on(&self, text: &str) -> bool {
        let (refusal, mut state) = (Refusal::parse(text), lock(&self.state));
        let probe = state.probe.take_if(|(subject, _)| match &refusal {
            Some(refusal) => refusal.subject == *subject,
            None => ["Invalid Subject", TOO_MANY_SUBSCRIPTIONS].contains(&text),
        });
        let mut watches = state.watches.all();
        drop(state);
        if let Some((_, answer)) = probe {
            let _nobody_waits_after_a_time_out = answer.send(text.into());
            return true;
        }
        watches.retain(|watch| refusal.as_ref().is_some_and(|refusal| watch.is_hit_by(refusal)));
        watches.iter().for_each(|watch| watch.raise(Some(text)));
        !watches.is_empty()
    }
}

impl State {
    fn end(&self) -> Option<String> {
        let given_up = "the connection is lost, and the client has given up reconnecting";
        (!self.is_drained).then(|| match &self.last_attempt {
            Some(cause) => format!("{given_up}: {cause}"),
            None => given_up.into(),
        })
    }
}

impl Listener {
    pub(super) fn hear(&self, event: &Event) {
        let events = &self.0;
        let (kind, detail) = match event {
            Event::ServerError(ServerError::Other(text)) if events.pass_on(text) => return,
            Event::Draining => return lock(&events.state).is_drained = true,
            Event::Connected => return lock(&events.state).last_attempt = None,
            Event::Closed | Event::LameDuckMode => return,
            Event::SlowConsumer(_) => {
                (BridgeErrorKind::Dropped, "the client's own buffer is full".into())
            }
            Event::Disconnected => {
                (BridgeErrorKind::Server, "disconnected; core NATS loses what was under way".into())
            }
            Event::ClientError(ClientError::Other(cause)) => {
                lock(&events.state).last_attempt = Some(cause.clone());
                (BridgeErrorKind::Server, format!("cannot reconnect: {cause}"))
            }
            Event::ServerError(_) | Event::ClientError(_) => {
                (BridgeErrorKind::Server, event.to_string())
            }
        };
        events.reporter.report(BridgeError::new(kind, "", detail));
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        state.has_ended = true;
        let (watches, cause) = (state.watches.all(), state.end());
        drop(state);
        watches.iter().for_each(|watch| watch.raise(cause.as_deref()));
    }
}
