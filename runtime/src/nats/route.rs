use std::fmt;
use std::time::Duration;

use async_nats::Subject;

use super::envelope::{Layouts, Portable};
use super::{BridgeError, BridgeErrorKind};
use crate::event::key::EncodeKey;
use crate::event::message::ReplyTo;
use crate::event::{Askable, Event};
use crate::packet::checksum::{Checksum, Crc32};
use crate::packet::{EncodeError, Writer};

const MOST_PARTITIONS: u32 = 1024;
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
    pub(super) layouts: Layouts<E>,
    pub(super) replies: Layouts<ReplyTo<E>>,
}

#[derive(Clone, Debug)]
pub(super) struct Options {
    pub(super) subject: Subject,
    partitions: Option<u32>,
    only: Option<Vec<u32>>,
    pub(super) group: Option<String>,
    pub(super) stream: Option<String>,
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
            timeout: Duration::from_secs(10),
            redeliver_after: Duration::from_secs(30),
            backlog: 16 << 20,
        };
        Self { options, key: None, layouts: Layouts::new(), replies: Layouts::new() }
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
    /// A stream that does not exist is made, on disk and without limits. Make it first to set any.
    pub fn stream(mut self, name: impl Into<String>) -> Self {
        self.options.stream = Some(name.into());
        self
    }

    /// Sets how long to wait for a reply, or for a stream to confirm a message. The default is 10 s.
    pub const fn timeout(mut self, limit: Duration) -> Self {
        self.options.timeout = limit;
        self
    }

    /// Sets how long a stream waits before it sends an unacknowledged message again. The default is
    /// 30 s. It takes effect when the group's consumer is made.
    pub const fn redeliver_after(mut self, delay: Duration) -> Self {
        self.options.redeliver_after = delay;
        self
    }

    /// Sets how many bytes of messages from core NATS may wait for a slow wiring, beyond which they are
    /// dropped and reported. The default is 16 MiB.
    pub const fn backlog(mut self, bytes: usize) -> Self {
        self.options.backlog = bytes;
        self
    }

    /// Also accepts messages in the layout of `Other`, an earlier or a later version of the event.
    pub fn accept<Other: Portable + Into<E>>(mut self) -> Self {
        self.layouts.add::<Other>();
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

impl Options {
    pub(super) fn error(&self, kind: BridgeErrorKind, detail: impl fmt::Display) -> BridgeError {
        BridgeError::new(kind, &self.subject, detail)
    }

    pub(super) fn check(&self) -> Result<(), BridgeError> {
        let mut names = self.group.iter().chain(&self.stream);
        let count = self.partitions.unwrap_or(0);
        let mistake = if self.subject.len() > LONGEST_NAME || !self.subject.split('.').all(is_name)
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
        } else {
            return Ok(());
        };
        Err(self.error(BridgeErrorKind::Route, mistake))
    }

    /// The subject, or the wildcard over its partitions.
    pub(super) fn all_subjects(&self) -> String {
        format!("{}{}", self.subject, if self.partitions.is_some() { ".*" } else { "" })
    }

    /// What a receiver adds to the subject for each of its partitions.
    pub(super) fn suffixes(&self) -> Vec<String> {
        let Some(count) = self.partitions else { return vec![String::new()] };
        let is_wanted = |number: &u32| self.only.as_ref().is_none_or(|only| only.contains(number));
        (0..count).filter(is_wanted).map(|number| format!(".{number}")).collect()
    }
}

impl<E: Event> Clone for Route<E> {
    fn clone(&self) -> Self {
        let Self { options, key, layouts, replies } = self;
        Self {
            options: options.clone(),
            key: *key,
            layouts: layouts.clone(),
            replies: replies.clone(),
        }
    }
}

impl<E: Event> fmt::Debug for Route<E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Route<{}>({:?})", E::TYPE_NAME, self.options)
    }
}
