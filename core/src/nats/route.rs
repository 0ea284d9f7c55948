use std::fmt;
use std::time::Duration;

use async_nats::Subject;
use async_nats::jetstream::stream::Config;
use serde_json::Value;

use super::envelope::{Portable, Versions};
use super::subject::covers;
use super::{BridgeError, BridgeErrorKind};
use crate::event::key::EncodeKey;
use crate::event::message::ReplyTo;
use crate::event::{Askable, Event};
use crate::packet::checksum::{Checksum, Crc32};
use crate::packet::{EncodeError, Writer};

const MOST_PARTITIONS: u32 = 1024;
/// Half of what the client buffers for a subscription.
const WIDEST_WINDOW: usize = 32_768;
/// Well inside the 4 KiB that a server allows a whole protocol line.
const LONGEST_NAME: usize = 200;

/// How events of type `E` travel. Both ends of a [`Bridge`](super::Bridge) can use the same one.
///
/// ```
/// use eventwire::nats::Route;
/// use eventwire::prelude::*;
///
/// #[derive(Event, Packet)]
/// pub struct Placed(#[event(key)] String, u32);
///
/// let orders = Route::<Placed>::new("orders").partitions(8).stream("ORDERS").group("books");
/// assert_eq!(orders.subject_of(&Placed("AC.ME >".into(), 5))?, "orders.0");
/// let first_half = orders.only(0..4);
/// # Ok::<(), eventwire::nats::BridgeError>(())
/// ```
#[must_use]
pub struct Route<E: Event> {
    pub(super) options: Options,
    key: Option<fn(&E, &mut Writer<'_>) -> Result<(), EncodeError>>,
    pub(super) versions: Versions<E>,
    pub(super) replies: Versions<ReplyTo<E>>,
}

#[derive(Clone, Debug)]
pub(super) struct Options {
    pub(super) subject: Subject,
    pub(super) partitions: Option<u32>,
    only: Option<Vec<u32>>,
    pub(super) group: Option<String>,
    pub(super) stream: Option<String>,
    pub(super) stream_config: Option<Value>,
    /// Their subject, and the deliveries before them.
    pub(super) dead_letters: Option<(String, u32)>,
    pub(super) window: usize,
    pub(super) timeout: Duration,
    pub(super) redeliver_after: Duration,
    pub(super) backlog: usize,
}

impl<E: Event> Route<E> {
    /// A route over core NATS. `subject` is names joined by dots, without wildcards or spaces.
    pub fn new(subject: impl Into<String>) -> Self
    where
        E: Portable,
    {
        let options = Options {
            subject: subject.into().into(),
            partitions: None,
            only: None,
            group: None,
            stream: None,
            stream_config: None,
            dead_letters: None,
            window: 512,
            timeout: Duration::from_secs(10),
            redeliver_after: Duration::from_secs(30),
            backlog: 16 << 20,
        };
        Self { options, key: None, versions: Versions::new(), replies: Versions::new() }
    }

    /// Spreads events over the subjects `subject.0` and on, up to 1,024 of them.
    ///
    /// The partition is the CRC-32 of the key's fields in wire format 1, modulo `count`. So it is the
    /// same on every machine and in every release, and no text of the key is in the subject.
    pub fn partitions(mut self, count: u32) -> Self
    where
        E: EncodeKey,
    {
        self.options.partitions = Some(count);
        self.key = Some(E::encode_event_key);
        self
    }

    /// Receives only these partitions.
    pub fn only(mut self, partitions: impl IntoIterator<Item = u32>) -> Self {
        // One more than are allowed is enough to be refused.
        let partitions = partitions.into_iter().take(MOST_PARTITIONS as usize + 1);
        self.options.only = Some(partitions.collect());
        self
    }

    /// Shares the messages among the receivers of this group: each message goes to one of them.
    pub fn group(mut self, name: impl Into<String>) -> Self {
        self.options.group = Some(name.into());
        self
    }

    /// Sends through the `JetStream` stream of this name, at least once. Receivers need a
    /// [`group`](Self::group), which names their durable consumer.
    ///
    /// A stream that does not exist is made on disk, with one replica, and keeps every message for ever.
    /// [`stream_with`](Self::stream_with) changes that.
    pub fn stream(mut self, name: impl Into<String>) -> Self {
        self.options.stream = Some(name.into());
        self
    }

    /// [`stream`](Self::stream), with the replicas, retention and limits of `config`.
    ///
    /// A stream that does not exist is made from it, under `name`, and with the route's subjects unless
    /// it has some. One that exists is not changed, and is refused if it keeps messages less well.
    ///
    /// ```
    /// use eventwire::nats::Route;
    /// use eventwire::nats::async_nats::jetstream::stream::{Config, RetentionPolicy};
    /// # #[derive(eventwire::Event, eventwire::Packet)]
    /// # struct Placed(u32);
    ///
    /// let config = Config { num_replicas: 3, retention: RetentionPolicy::WorkQueue, ..Config::default() };
    /// let orders = Route::<Placed>::new("orders").stream_with("ORDERS", config);
    /// ```
    pub fn stream_with(mut self, name: impl Into<String>, config: Config) -> Self {
        // What cannot be written is refused by `check`.
        self.options.stream_config = Some(serde_json::to_value(config).unwrap_or_default());
        self.stream(name)
    }

    /// Gives up on a message of a stream that fails in its delivery number `deliveries` or a later one,
    /// or cannot be decoded. It is put on `subject`, with the cause in the header `Eventwire-Cause`.
    ///
    /// If no stream takes that subject, one is made, and named after it with `_` for each dot.
    pub fn dead_letters(mut self, subject: impl Into<String>, deliveries: u32) -> Self {
        self.options.dead_letters = Some((subject.into(), deliveries));
        self
    }

    /// Sets how many messages of a stream a link has under way: unacknowledged at a receiver, and
    /// unconfirmed at a publisher. It is 1 to 32,768, and 512 by default.
    ///
    /// A receiver has room for at least one message of each of its partitions.
    pub const fn window(mut self, messages: usize) -> Self {
        self.options.window = messages;
        self
    }

    /// Sets how long to wait for a reply, or for a stream to confirm a message. The default is 10 s.
    pub const fn timeout(mut self, limit: Duration) -> Self {
        self.options.timeout = limit;
        self
    }

    /// Sets how long a stream waits before it sends a message again that has failed, or whose receiver
    /// has gone. The default is 30 s. It takes effect when the group's consumer is made.
    ///
    /// The wait doubles each time that a message fails again, up to 10 minutes.
    pub const fn redeliver_after(mut self, delay: Duration) -> Self {
        self.options.redeliver_after = delay;
        self
    }

    /// Sets how many bytes of messages a link holds. The default is 16 MiB. Beyond that, messages from
    /// core NATS are dropped and reported, and those of a stream wait there.
    pub const fn backlog(mut self, bytes: usize) -> Self {
        self.options.backlog = bytes;
        self
    }

    /// Also accepts messages in the layout of `Other`, an earlier or a later version of the event. One
    /// whose [schema](crate::packet::Schema) is compatible is read without this.
    pub fn accept<Other: Portable + Into<E>>(mut self) -> Self {
        self.versions.add::<Other>();
        self
    }

    /// Also accepts replies in the layout of `Other`.
    pub fn accept_reply<Other: Portable + Into<E::Reply>>(mut self) -> Self
    where
        E: Askable,
    {
        self.replies.add::<Other>();
        self
    }

    /// The subject that `event` is sent to.
    ///
    /// # Errors
    ///
    /// If the route is not valid, or the event's key cannot be encoded.
    pub fn subject_of(&self, event: &E) -> Result<String, BridgeError> {
        self.options.check()?;
        Ok(self.subject(event)?.into_string())
    }

    /// The options must have been checked.
    pub(super) fn subject(&self, event: &E) -> Result<Subject, BridgeError> {
        let Options { subject, partitions, .. } = &self.options;
        let Some((key, count)) = self.key.zip(*partitions) else { return Ok(subject.clone()) };
        let mut bytes = Vec::new();
        key(event, &mut Writer::new(&mut bytes))
            .map_err(|cause| BridgeError::new(BridgeErrorKind::Codec, subject, cause))?;
        Ok(format!("{subject}.{}", Crc32.compute(&[&bytes]) % count).into())
    }
}

fn is_name(name: &str) -> bool {
    let is_plain =
        |mark: char| !(mark.is_whitespace() || mark.is_control() || ".*>".contains(mark));
    (1..=LONGEST_NAME).contains(&name.len()) && name.chars().all(is_plain)
}

fn is_subject(subject: &str) -> bool {
    subject.len() <= LONGEST_NAME && subject.split('.').all(is_name)
}

impl Options {
    pub(super) fn error(&self, kind: BridgeErrorKind, detail: impl fmt::Display) -> BridgeError {
        BridgeError::new(kind, &self.subject, detail)
    }

    pub(super) fn check(&self) -> Result<(), BridgeError> {
        let mut names = self.group.iter().chain(&self.stream);
        let count = self.partitions.unwrap_or(0);
        let dead = self.dead_letters.as_ref();
        let mistake = if !is_subject(&self.subject) || dead.is_some_and(|dead| !is_subject(&dead.0))
        {
            "a subject is at most 200 bytes of names joined by dots, without spaces, `*` or `>`"
        } else if !names.all(|name| is_name(name) && !name.contains(['/', '\\'])) {
            "a group or a stream has a name of 1 to 200 bytes, without spaces or any of `.*>/\\`"
        } else if self.partitions.is_some() && !(1..=MOST_PARTITIONS).contains(&count) {
            "there must be 1 to 1,024 partitions"
        } else if self
            .only
            .as_ref()
            .is_some_and(|only| only.is_empty() || only.iter().any(|partition| *partition >= count))
        {
            "`only` takes one or more numbers below the count given to `partitions`"
        } else if !(1..=WIDEST_WINDOW).contains(&self.window) {
            "a window is 1 to 32,768 messages"
        } else if self.stream_config.as_ref().is_some_and(|config| !config.is_object()) {
            "the stream's settings cannot be written as JSON"
        } else if dead.is_some_and(|dead| dead.1 == 0 || self.stream.is_none()) {
            "`dead_letters` needs a stream, and at least one delivery"
        } else if dead.is_some_and(|dead| covers(&self.wildcard(), &dead.0)) {
            "`dead_letters` needs a subject that is not the route's own, which with partitions is all of `subject.*`"
        } else {
            return Ok(());
        };
        Err(self.error(BridgeErrorKind::Route, mistake))
    }

    /// The subject, or the wildcard over its partitions.
    pub(super) fn wildcard(&self) -> String {
        format!("{}{}", self.subject, if self.partitions.is_some() { ".*" } else { "" })
    }

    pub(super) fn subjects_sent(&self) -> Vec<String> {
        self.subjects(|_| true)
    }

    pub(super) fn subjects_received(&self) -> Vec<String> {
        self.subjects(|number| self.only.as_ref().is_none_or(|only| only.contains(number)))
    }

    fn subjects(&self, is_wanted: impl Fn(&u32) -> bool) -> Vec<String> {
        let Some(count) = self.partitions else { return vec![self.subject.to_string()] };
        (0..count).filter(is_wanted).map(|number| format!("{}.{number}", self.subject)).collect()
    }
}

impl<E: Event> Clone for Route<E> {
    fn clone(&self) -> Self {
        let Self { options, key, versions, replies } = self;
        Self {
            options: options.clone(),
            key: *key,
            versions: versions.clone(),
            replies: replies.clone(),
        }
    }
}

impl<E: Event> fmt::Debug for Route<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Route<{}>({:?})", E::TYPE_NAME, self.options)
    }
}
