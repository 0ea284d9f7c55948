//! Turning messages into events, with one verdict for each schema that senders have.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

use async_nats::Message;
use tokio::time::Instant;

use super::versions::{Evidence, Judge, Verdict, Versions, decode};
use super::{DIGITS, LAYOUT, Portable, SCHEMA, catalog, fingerprint, text_of};
use crate::nats::link::Context;
use crate::nats::{BridgeError, BridgeErrorKind};
use crate::packet::Schema;
use crate::packet::schema::names::NameDigest;
use crate::support::lock::lock;

const MOST_VERDICTS: usize = 256;
/// How long a verdict stands that was reached without the sender's schema.
const PROVISIONAL: Duration = Duration::from_secs(15);

pub(in crate::nats) struct Opener<T> {
    judge: Judge<T>,
    /// Of each version.
    identities: Vec<u64>,
    /// That of `T`, as it is in a header.
    own_identity: String,
    /// By fingerprint and identity. A provisional verdict has the time when it lapses.
    verdicts: Mutex<HashMap<(u64, u64), (Verdict, Option<Instant>)>>,
}

/// What a message says of its type.
struct Label<'a> {
    layout: u64,
    identity: Option<u64>,
    /// What follows the identity.
    detail: &'a str,
}

impl<T: Portable> Opener<T> {
    pub(in crate::nats) fn new(others: &Versions<T>) -> Self {
        let judge = Judge::new(others);
        let identities: Vec<_> = judge.identities().collect();
        let own_identity = format!("{:016x}", identities[0]);
        Self { judge, identities, own_identity, verdicts: Mutex::default() }
    }

    /// `None` means that its schema must be looked up, as [`open`](Self::open) does.
    ///
    /// The result shares no memory with the message, which would keep the client's whole read buffer.
    pub(in crate::nats) fn open_now(&self, message: &Message) -> Option<Result<T, BridgeError>> {
        if header(message, SCHEMA).is_some_and(|value| value.starts_with(&self.own_identity)) {
            let decoded = decode(&message.payload);
            return Some(decoded.map_err(|cause| error(BridgeErrorKind::Codec, message, cause)));
        }
        let verdict = match Label::of(message) {
            Some(label) => self.recall(&label)?,
            None => Verdict::Refuse(format!("no valid `{LAYOUT}` header")),
        };
        Some(self.carry_out(verdict, message))
    }

    pub(in crate::nats) async fn open(
        &self,
        context: &Context,
        message: &Message,
    ) -> Result<T, BridgeError> {
        if let Some(opened) = self.open_now(message) {
            return opened;
        }
        let label = Label::of(message).expect("a message without a label is refused at once");
        let text = catalog::look_up(context, label.identity.unwrap_or_default()).await;
        self.carry_out(self.decide(&label, text), message)
    }

    /// The verdict, if it needs no lookup.
    fn recall(&self, label: &Label<'_>) -> Option<Verdict> {
        let Some(identity) = label.identity else {
            if label.layout == fingerprint::<T>() {
                return Some(Verdict::Read(0));
            }
            return Some(self.judge.judge(label.layout, &Evidence::Nothing));
        };
        if let Some(index) = self.identities.iter().position(|own| *own == identity) {
            return Some(Verdict::Read(index));
        }
        let earlier = lock(&self.verdicts).get(&(label.layout, identity)).cloned();
        match (earlier, label.detail.strip_prefix('\t')) {
            (Some((verdict, None)), _) => Some(verdict),
            (_, Some(line)) => Some(self.decide(label, Ok(line.replace('\t', "\n")))),
            (Some((verdict, Some(lapse))), None) if Instant::now() < lapse => Some(verdict),
            _ => None,
        }
    }

    fn decide(&self, label: &Label<'_>, text: Result<String, String>) -> Verdict {
        let schema = text.and_then(|text| match text.parse::<Schema>() {
            Ok(schema) if Some(schema.identity()) == label.identity => Ok(schema),
            Ok(_) => Err("the text that stands for it has another identity".into()),
            Err(cause) => Err(cause.to_string()),
        });
        let digest = label.detail.strip_prefix(' ').and_then(number).map(NameDigest);
        let (evidence, lapse) = match &schema {
            Ok(schema) => (Evidence::Schema(schema), None),
            Err(cause) => (Evidence::Missing(digest, cause), Some(Instant::now() + PROVISIONAL)),
        };
        let verdict = self.judge.judge(label.layout, &evidence);
        let mut verdicts = lock(&self.verdicts);
        if verdicts.len() >= MOST_VERDICTS {
            verdicts.clear();
        }
        let key = (label.layout, label.identity.unwrap_or_default());
        verdicts.insert(key, (verdict.clone(), lapse));
        verdict
    }

    fn carry_out(&self, verdict: Verdict, message: &Message) -> Result<T, BridgeError> {
        let (payload, version) = (&message.payload, |index| self.judge.version(index));
        let too_new = |cause| {
            let detail = format!("it holds what only a later version can read: {cause}");
            error(BridgeErrorKind::Layout, message, detail)
        };
        match verdict {
            Verdict::Read(index) => (version(index).decode)(payload)
                .map_err(|cause| error(BridgeErrorKind::Codec, message, cause)),
            Verdict::ReadIfAllowed(index) => (version(index).decode)(payload).map_err(too_new),
            Verdict::ReadKnownPart(index) => {
                (version(index).decode_known_part)(payload).map_err(too_new)
            }
            Verdict::Refuse(detail) => Err(error(BridgeErrorKind::Layout, message, detail)),
        }
    }
}

impl<'a> Label<'a> {
    fn of(message: &'a Message) -> Option<Self> {
        let layout = number(header(message, LAYOUT)?)?;
        let schema = header(message, SCHEMA).and_then(|value| value.split_at_checked(DIGITS));
        let (identity, detail) = schema.unwrap_or_default();
        Some(Self { layout, identity: number(identity), detail })
    }
}

/// Among so few headers, a search is quicker than the map's hash.
fn header<'a>(message: &'a Message, wanted: &str) -> Option<&'a str> {
    let (_, values) = message.headers.as_ref()?.iter().find(|(name, _)| text_of(name) == wanted)?;
    Some(values.first()?.as_str())
}

fn number(digits: &str) -> Option<u64> {
    u64::from_str_radix(digits, 16).ok()
}

fn error(kind: BridgeErrorKind, message: &Message, detail: impl std::fmt::Display) -> BridgeError {
    BridgeError::new(kind, &message.subject, detail)
}
