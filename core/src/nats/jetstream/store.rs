//! Sending a wiring's outputs to a stream, each until the stream has confirmed it.

use std::time::Duration;

use async_nats::header::{NATS_EXPECTED_STREAM, NATS_MESSAGE_ID};
use async_nats::{Message, PublishErrorKind, Subject, Subscriber};
use bytes::Bytes;
use futures::{FutureExt, StreamExt};
use serde_json::Value;
use tokio::time::{Instant, timeout};

use super::consumer::Consumer;
use super::receipt::{Receipt, Receipts};
use super::room::Room;
use super::{Role, Stream, interest, settings};
use crate::event::Event;
use crate::nats::connection::{Connection, Need};
use crate::nats::envelope::{Encoder, Stamp, header_size, text_of};
use crate::nats::error::Setback;
use crate::nats::link::Context;
use crate::nats::subject::serial_of;
use crate::nats::{BridgeErrorKind, Link, Portable, Route, publish};
use crate::wiring::Subscription;

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// How long what is known of a stream is trusted, where messages cannot name the one they are for.
const FRESH: Duration = Duration::from_secs(1);

struct Sender {
    context: Context,
    stream: Stream,
    stamp: Stamp,
    encoder: Encoder,
    /// A message's receipt goes to this and its serial number. Both together are its id too, by which the
    /// stream knows a message that is sent again.
    inbox: String,
    replies: Subscriber,
    receipts: Receipts,
    /// The messages under way, of which those that are done with are `None`.
    window: Vec<Option<Outgoing>>,
    first_serial: u64,
    largest_message: usize,
    /// Whether messages name their stream, so that no other stores them. Before 2.12, a server may keep
    /// that header when it copies a message, and then a mirror refuses the copy and goes no further.
    names_stream: bool,
    last_heard: Option<Instant>,
    /// How many consumers the stream had when they were last looked at.
    consumers: Value,
    room: Option<Room>,
}

struct Outgoing {
    subject: Subject,
    payload: Bytes,
    is_awaited: bool,
    /// How many ids it has had before its present one.
    spent_ids: u32,
}

pub(in crate::nats) async fn open<E: Event + Portable>(
    connection: &Connection,
    route: Route<E>,
    name: &str,
    mut events: Subscription<E>,
) -> Result<Link, Setback> {
    let (options, inbox) = (&route.options, connection.client.new_inbox());
    let mut needs = publish::needs(options);
    needs.push(Need::Subscribe(format!("{inbox}.*"), None));
    let context = Context::new(connection, options, connection.watch(needs), None);
    let stream = Stream::of_route(options, name, Role::Send);
    let info = stream.open(&context).await?;
    secure_interest(&context, &stream, &info).await?;
    let replies = context.subscribe(format!("{inbox}.*"), None).await?;
    context.confirm().await?;
    stream.warn_of_risks(&context);
    let mut sender = Sender {
        stamp: Stamp::new::<E>(&context, Some(settings::replicas(&stream.config()))).await,
        encoder: Encoder::default(),
        context: context.clone(),
        inbox,
        replies,
        receipts: Receipts::new(name),
        window: Vec::new(),
        first_serial: 1,
        largest_message: stream.largest_message(),
        room: Room::find(&context, &stream, &info).await?,
        stream,
        names_stream: connection.client.is_server_compatible(2, 12, 0),
        last_heard: None,
        consumers: Value::Null,
    };
    Ok(Link::spawn(context, |context| async move {
        let outcome = context.stop.run(sender.send_all(&route, &mut events)).await;
        publish::abandon(&context, &mut events, sender.window.iter().flatten().count());
        outcome.unwrap_or(Ok(()))
    }))
}

/// A stream that keeps messages only for its consumers needs them first.
async fn secure_interest(context: &Context, stream: &Stream, info: &Value) -> Result<(), Setback> {
    let options = &context.options;
    let is_for_consumers = settings::is_by_interest(&info["config"]);
    let Some(group) = options.group.as_ref().filter(|_| is_for_consumers) else {
        return interest::check(context, stream, info).await;
    };
    for consumer in Consumer::of_group(options, group, options.subjects_sent()) {
        consumer.open(context, stream).await?;
    }
    Ok(())
}

impl Sender {
    async fn send_all<E: Event + Portable>(
        &mut self,
        route: &Route<E>,
        events: &mut Subscription<E>,
    ) -> Result<(), Setback> {
        let (most, most_bytes) = (self.context.options.window, self.context.options.backlog);
        while let Some(first) = events.next().await {
            let mut bytes = self.add(route, &{ first });
            while self.window.len() < most
                && bytes < most_bytes
                && let Some(event) = events.try_recv()
            {
                bytes += self.add(route, &event);
            }
            self.store().await?;
            self.first_serial += self.window.len() as u64;
            self.window.clear();
        }
        Ok(())
    }

    /// Returns its size.
    fn add<E: Event + Portable>(&mut self, route: &Route<E>, event: &E) -> usize {
        let encoded = publish::encode(&mut self.encoder, route, event);
        let encoded = encoded.map_err(|error| self.context.report(error)).ok();
        let outgoing = encoded.map(|(subject, payload)| Outgoing {
            subject,
            payload,
            is_awaited: false,
            spent_ids: 0,
        });
        let size = outgoing.as_ref().map_or(0, |outgoing| outgoing.payload.len());
        self.window.push(outgoing);
        size
    }

    /// Sends each message until the stream has confirmed it, or has refused it for good.
    async fn store(&mut self) -> Result<(), Setback> {
        if !self.names_stream && self.last_heard.is_none_or(|heard| heard.elapsed() > FRESH) {
            self.recheck().await.or_else(Setback::if_lasting)?;
        }
        let (mut stride, mut pause) = (self.window.len(), FIRST_PAUSE);
        while self.window.iter().any(Option::is_some) {
            let count = self.reserve(stride).await?;
            let mut outcome = self.attempt(count).await;
            if outcome.is_ok() {
                (stride, pause) = (stride.saturating_mul(2), FIRST_PAUSE);
            }
            while let Err(Setback::Passing(cause)) = &outcome {
                self.context.warn(format!("trying again: {cause}"));
                tokio::time::sleep(pause).await;
                // If the trouble ends in the middle of many, later messages are stored before earlier.
                (stride, pause) = (1, (pause * 2).min(LONGEST_PAUSE));
                outcome = self.recheck().await;
            }
            outcome?;
        }
        self.last_heard = Some(Instant::now());
        Ok(())
    }

    /// How many of the next `count` messages to send together.
    async fn reserve(&mut self, count: usize) -> Result<usize, Setback> {
        let Some(room) = &self.room else { return Ok(count) };
        let next = self.window.iter().flatten().take(count);
        let sizes: Vec<_> = next.map(|outgoing| outgoing.payload.len()).collect();
        if room.is_stale(&sizes) {
            self.recheck().await.or_else(Setback::if_lasting)?;
        }
        Ok(self.room.as_mut().map_or(count, |room| room.take(&sizes)))
    }

    async fn recheck(&mut self) -> Result<(), Setback> {
        let info = self.stream.open(&self.context).await?;
        self.largest_message = self.stream.largest_message();
        self.room = Room::find(&self.context, &self.stream, &info).await?;
        if settings::is_by_interest(&info["config"])
            && info["state"]["consumer_count"] != self.consumers
        {
            secure_interest(&self.context, &self.stream, &info).await?;
            // That may have made some.
            self.consumers =
                self.stream.open(&self.context).await?["state"]["consumer_count"].take();
        }
        Ok(())
    }

    /// Sends the first `count` messages that are left, and reads their receipts.
    async fn attempt(&mut self, count: usize) -> Result<(), Setback> {
        let (mut awaited, mut outcome) = (0, Ok(()));
        for index in 0..self.window.len() {
            let is_sent = awaited < count && self.send(index).await?;
            if let Some(outgoing) = &mut self.window[index] {
                outgoing.is_awaited = is_sent;
            }
            awaited += usize::from(is_sent);
        }
        while awaited > 0 {
            let message = self.next_receipt().await?;
            let serial = serial_of(&message.subject);
            let index = serial.and_then(|serial| serial.checked_sub(self.first_serial));
            let slot = index.and_then(|index| self.window.get_mut(usize::try_from(index).ok()?));
            // Anyone who listens to the subject may reply, and an earlier attempt may be answered late.
            let (Some(slot), Some(receipt)) = (slot, self.receipts.read(&message)) else {
                continue;
            };
            let Some(outgoing) = slot else { continue };
            awaited -= usize::from(std::mem::take(&mut outgoing.is_awaited));
            let result = match receipt {
                Receipt::Stored => Ok(()),
                Receipt::StoredElsewhere(other) => {
                    let detail = format!("the stream {other:?} has taken over the subject");
                    return Err(Setback::Unfit(format!("{detail}, and has stored messages")));
                }
                Receipt::TooLarge(cause) => {
                    Err(self.context.error(BridgeErrorKind::TooLarge, cause))
                }
                Receipt::IdSpent(ref cause) | Receipt::NotStored(ref cause) => {
                    outgoing.spent_ids += u32::from(matches!(receipt, Receipt::IdSpent(_)));
                    outcome = outcome.and(Err(Setback::Passing(cause.clone())));
                    continue;
                }
            };
            *slot = None;
            self.context.record(result);
        }
        outcome
    }

    /// Whether there was a message at `index` that could be sent.
    async fn send(&mut self, index: usize) -> Result<bool, Setback> {
        let Some(Outgoing { subject, payload, spent_ids, .. }) = &self.window[index] else {
            return Ok(false);
        };
        let (client, name) = (&self.context.connection.client, &self.stream.name);
        let reply = format!("{}.{}", self.inbox, self.first_serial + index as u64);
        let renewed = (*spent_ids > 0).then(|| format!("{reply}.{spent_ids}"));
        let id = renewed.as_deref().unwrap_or(&reply);
        let most = self.largest_message.min(client.max_payload());
        let size = payload.len() + header_size(text_of(&NATS_MESSAGE_ID), id);
        let Some(spare) = most.checked_sub(size + self.stamp.least_size()) else {
            let size = size + self.stamp.least_size();
            let detail = format!("it takes {size} bytes with its headers, but the limit is {most}");
            self.context.report(self.context.error(BridgeErrorKind::TooLarge, detail));
            self.window[index] = None;
            return Ok(false);
        };
        let naming = Some(header_size(text_of(&NATS_EXPECTED_STREAM), name));
        let naming = naming.filter(|naming| self.names_stream && *naming <= spare);
        let mut headers = self.stamp.headers(most - size - naming.unwrap_or(0));
        headers.insert(NATS_MESSAGE_ID, id);
        if naming.is_some() {
            headers.insert(NATS_EXPECTED_STREAM, name.as_str());
        }
        let sent =
            client.publish_with_reply_and_headers(subject.clone(), reply, headers, payload.clone());
        match sent.await {
            Ok(()) => Ok(true),
            Err(cause) if cause.kind() == PublishErrorKind::Send => {
                Err(self.context.ending().await)
            }
            // The client has moved to a server with a lower limit just now.
            Err(cause) => Err(Setback::Passing(cause.to_string())),
        }
    }

    async fn next_receipt(&mut self) -> Result<Message, Setback> {
        let receipt = if let Some(receipt) = self.replies.next().now_or_never() {
            receipt
        } else {
            let silence = |_| Setback::Passing("the stream does not confirm a message".into());
            timeout(self.context.options.timeout, self.replies.next()).await.map_err(silence)?
        };
        match receipt {
            Some(receipt) => Ok(receipt),
            None => Err(self.context.ending().await),
        }
    }
}
