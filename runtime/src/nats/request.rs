//! Requests and their replies.

use std::fmt;
use std::sync::Arc;

use async_nats::{HeaderMap, HeaderName, Request, RequestErrorKind, Subject};
use futures::StreamExt;
use tokio::sync::mpsc;

pub use self::remote::Remote;
use super::intake::{Arrival, Intake};
use super::link::Duty;
use super::publish::Outgoing;
use super::route::Options;
use super::{Bridge, BridgeError, BridgeErrorKind, Portable, Route, envelope};
use crate::event::{Answer, Askable, NoReply, Question, reply};
use crate::wiring::{Handle, HasInput, Wiring};

/// Marks a reply whose payload is the text of an error.
const FAILED: HeaderName = HeaderName::from_static("Eventwire-Failed");
/// The most requests that are under way on one route, at either end.
const WINDOW: usize = 256;
const LONGEST_EXCUSE: usize = 1024;

pub(super) fn check(options: &Options) -> Result<(), BridgeError> {
    if options.stream.is_some() {
        return Err(options.error(BridgeErrorKind::Route, "a request cannot go through a stream"));
    }
    options.check()
}

pub(super) async fn serve<W, E>(duty: Duty, intake: Intake<E>, wiring: Handle<W>)
where
    W: Wiring + HasInput<E>,
    E: Askable<Reply: Portable> + Portable,
{
    let (duty, wiring, options) = (&duty, &wiring, &intake.route.options.clone());
    let no_reply = |cause: &dyn fmt::Display| options.error(BridgeErrorKind::NoReply, cause);
    let answer = move |request: Result<E, BridgeError>, subject: Subject| async move {
        let reply = wiring.ask(request?).await.map_err(|cause| no_reply(&cause))?;
        let payload = envelope::payload(&{ reply }, &options.subject)?;
        Outgoing { subject, headers: envelope::headers::<E::Reply>(), payload }
            .send(duty, options)
            .await
    };
    let respond = move |(request, subject): Arrival<E>| async move {
        let Some(subject) = subject else {
            return duty.report(no_reply(&"the message names no subject to reply to"));
        };
        let result = answer(request, subject.clone()).await;
        if let Err(error) = &result {
            let _asker_times_out_if_lost = excuse(subject, error).send(duty, options).await;
        }
        duty.record(result);
    };
    intake.run(duty, WINDOW, |arrival| Some(respond(arrival))).await;
}

fn excuse(subject: Subject, error: &BridgeError) -> Outgoing {
    let (mut headers, text) = (HeaderMap::new(), error.detail());
    headers.insert(FAILED, "true");
    let payload = text[..text.floor_char_boundary(LONGEST_EXCUSE)].to_owned().into();
    Outgoing { subject, headers, payload }
}

#[crate::reactor]
mod remote {
    use super::{Answer, Askable, Question, mpsc};

    /// A reactor that answers requests of type `E` by asking across a [`Bridge`](crate::nats::Bridge).
    ///
    /// Put it in a wiring in place of the responder that has moved away, and the askers stay as they are.
    /// Its mailbox goes on while up to 256 requests are under way.
    ///
    /// ```
    /// use eventwire::nats::Remote;
    /// use eventwire::prelude::*;
    ///
    /// #[derive(Event, Packet)]
    /// #[event(reply = u32)]
    /// pub struct Price(String);
    ///
    /// #[wiring(inputs(Price))]
    /// struct Front {
    ///     prices: Remote<Price>,
    /// }
    /// # fn main() {}
    /// ```
    #[state]
    pub struct Remote<E: Askable>(pub(super) mpsc::Sender<Question<E, E::Reply>>);

    #[on]
    async fn request<E: Askable>(remote: &mut Remote<E>, request: E) -> Answer<E::Reply> {
        remote.begin(request).await
    }
}

impl<E: Askable> Remote<E> {
    pub(super) fn spawn(bridge: &Bridge, route: Route<E>) -> Self
    where
        E: Askable<Reply: Portable> + Portable,
    {
        let ((sender, mut questions), own) = (mpsc::channel(WINDOW), bridge.clone());
        bridge.runtime.spawn(async move {
            let (bridge, route) = (&own, &route);
            let forward = |question: Question<E, E::Reply>| async move {
                let (request, mut responder) = question.into_parts();
                let reply = ask(bridge, route, request).await;
                responder.finish(reply.map_err(|error| NoReply(Some(Arc::new(error)))));
            };
            let questions = futures::stream::poll_fn(|task| questions.poll_recv(task));
            questions.for_each_concurrent(WINDOW, forward).await;
        });
        Self(sender)
    }

    /// Asks from outside any wiring. If the future is dropped, the request may still be handled.
    ///
    /// # Errors
    ///
    /// If nothing serves the route, its time-out passes, the responder fails, or the layouts differ.
    pub async fn ask(&self, request: E) -> Result<E::Reply, NoReply> {
        self.begin(request).await.await
    }

    async fn begin(&self, request: E) -> Answer<E::Reply> {
        let (responder, answer) = reply::channel(reply::Origin::Outside);
        // If the runtime has gone, this drops the responder, which tells the asker.
        drop(self.0.send(Question::new(request, responder)).await);
        answer
    }
}

async fn ask<E>(bridge: &Bridge, route: &Route<E>, request: E) -> Result<E::Reply, BridgeError>
where
    E: Askable<Reply: Portable> + Portable,
{
    let options = &route.options;
    let Outgoing { subject, headers, payload } =
        Outgoing::new(route, envelope::headers::<E>(), &{ request })?;
    // The client's own time-out leaves out the wait for room, which has no end while it is disconnected.
    let request = Request::new().headers(headers).payload(payload).timeout(None);
    let reply =
        tokio::time::timeout(options.timeout, bridge.client().send_request(subject, request));
    let reply = reply.await.map_err(|_| options.error(BridgeErrorKind::NoReply, "timed out"))?;
    let reply = reply.map_err(|cause| match cause.kind() {
        RequestErrorKind::MaxPayloadExceeded => options.error(BridgeErrorKind::TooLarge, cause),
        _ => options.error(BridgeErrorKind::NoReply, cause),
    })?;
    if reply.headers.as_ref().is_some_and(|headers| headers.get(FAILED).is_some()) {
        return Err(
            options.error(BridgeErrorKind::NoReply, String::from_utf8_lossy(&reply.payload))
        );
    }
    route.replies.open(&reply)
}

impl<E: Askable> Clone for Remote<E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<E: Askable> fmt::Debug for Remote<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Remote<{}>", E::TYPE_NAME)
    }
}
