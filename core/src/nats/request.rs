//! Requests and their replies.

use std::fmt;
use std::sync::{Arc, Mutex};

use async_nats::{HeaderMap, HeaderName, Request, RequestErrorKind, Subject};
use futures::StreamExt;
use tokio::sync::mpsc;

pub use self::remote::Remote;
use super::connection::{Connection, Watch};
use super::envelope::{self, Opener, Stamp};
use super::error::Setback;
use super::intake::{Arrival, Intake};
use super::link::Context;
use super::publish::{self, Outgoing};
use super::route::Options;
use super::{BridgeError, BridgeErrorKind, Link, Portable, Route};
use crate::event::{Answer, Askable, NoReply, Question, reply};
use crate::support::lock::lock;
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

pub(super) async fn serve<W, E>(
    connection: &Connection,
    route: &Route<E>,
    wiring: Handle<W>,
) -> Result<Link, Setback>
where
    W: Wiring + HasInput<E>,
    E: Askable<Reply: Portable> + Portable,
{
    let intake = Intake::open(connection, route, wiring.closing()).await?;
    let stamp = Stamp::new::<E::Reply>(&intake.context, None).await;
    Ok(Link::spawn(intake.context.clone(), |context| async move {
        let (context, wiring, stamp) = (&context, &wiring, &stamp);
        let no_reply = |cause: &dyn fmt::Display| context.error(BridgeErrorKind::NoReply, cause);
        let answer = move |request: Result<E, BridgeError>, subject: Subject| async move {
            let reply = wiring.ask(request?).await.map_err(|cause| no_reply(&cause))?;
            let payload = envelope::payload(&{ reply }, &context.options.subject)?;
            Outgoing::new(context, subject, stamp, payload).send(context).await
        };
        let respond = move |(request, subject): Arrival<E>| async move {
            let Some(subject) = subject else {
                return context.report(no_reply(&"the message names no subject to reply to"));
            };
            let result = answer(request, subject.clone()).await;
            if let Err(error) = &result {
                let _asker_times_out_if_lost = excuse(subject, error).send(context).await;
            }
            context.record(result);
        };
        intake.run(WINDOW, |arrival| Some(respond(arrival))).await
    }))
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
    pub(super) fn spawn(connection: &Connection, route: Route<E>) -> Self
    where
        E: Askable<Reply: Portable> + Portable,
    {
        let (sender, mut questions) = mpsc::channel(WINDOW);
        let watch = connection.watch(publish::needs(&route.options));
        let context = Context::new(connection, &route.options, watch.clone(), None);
        connection.runtime.spawn(async move {
            let (stamp, opener) =
                (Stamp::new::<E>(&context, None).await, Opener::new(&route.replies));
            let asker = &Asker { context, route, stamp, opener, watch: Mutex::new(watch) };
            let forward = |question: Question<E, E::Reply>| async move {
                let (request, mut responder) = question.into_parts();
                let reply = asker.ask(request).await;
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

struct Asker<E: Askable> {
    context: Context,
    route: Route<E>,
    stamp: Stamp,
    opener: Opener<E::Reply>,
    /// It is renewed once raised, as a permission may be given later.
    watch: Mutex<Arc<Watch>>,
}

impl<E: Askable<Reply: Portable> + Portable> Asker<E> {
    async fn ask(&self, request: E) -> Result<E::Reply, BridgeError> {
        let context = &self.context;
        let no_reply = |cause: &dyn fmt::Display| context.error(BridgeErrorKind::NoReply, cause);
        let subject = self.route.subject(&request)?;
        let payload = envelope::payload(&{ request }, &subject)?;
        let Outgoing { subject, headers, payload } =
            Outgoing::new(context, subject, &self.stamp, payload);
        // The client's own time-out leaves out the wait for room, which has no end while it is disconnected.
        let request = Request::new().headers(headers).payload(payload).timeout(None);
        let watch = self.watch();
        let reply = watch.raised.run(context.connection.client.send_request(subject, request));
        let reply = tokio::time::timeout(context.options.timeout, reply).await;
        let reply = reply.map_err(|_| no_reply(&"timed out"))?;
        let reply = reply.map_err(|_| no_reply(&watch.setback()))?;
        let reply = reply.map_err(|cause| match cause.kind() {
            RequestErrorKind::MaxPayloadExceeded => context.error(BridgeErrorKind::TooLarge, cause),
            RequestErrorKind::NoResponders => no_reply(&cause.kind()),
            _ => no_reply(&cause),
        })?;
        if reply.headers.as_ref().is_some_and(|headers| headers.get(FAILED).is_some()) {
            return Err(no_reply(&String::from_utf8_lossy(&reply.payload)));
        }
        self.opener.open(context, &reply).await
    }

    fn watch(&self) -> Arc<Watch> {
        let mut watch = lock(&self.watch);
        if watch.raised.is_cancelled() {
            *watch = self.context.connection.watch(publish::needs(&self.route.options));
        }
        watch.clone()
    }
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
