//! One request for messages, and how large the next should be.

use std::time::Duration;

use async_nats::{Client, Message};
use bytes::Bytes;
use tokio::time::Instant;

use super::consumer::Limits;
use super::delivery::Delivery;

/// A pull cannot be taken back without losing what is on its way, so a link that stops waits this long.
/// Its end also shows that the consumer is still there.
const EXPIRY: Duration = Duration::from_secs(1);
/// For a message that should be there already, while much room is set aside for it.
const SHORT_EXPIRY: Duration = Duration::from_millis(100);
/// How long after its expiry a silent pull is in doubt.
const GRACE: Duration = Duration::from_secs(2);
/// More than the subjects of a message take, which count towards the bytes of a pull.
pub(super) const SUBJECTS: usize = 1024;

/// A number of messages, and of their bytes.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    pub(super) messages: usize,
    pub(super) bytes: usize,
}

pub(super) struct Pull {
    /// What it may still bring.
    pub(super) left: Load,
    pub(super) kind: Kind,
    expiry: Duration,
    pub(super) overdue: Instant,
    largest_brought: usize,
    has_followers: bool,
    /// It has brought a first delivery or has expired, so nothing was waiting to come again.
    is_past_repeats: bool,
    /// The server has ended it, as the next message did not fit in what was left.
    is_too_small: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    ByBytes,
    /// It has no limit of bytes, but room for the largest messages that there can be.
    ByCount,
    /// For one message, once nothing else is held. Each delivery brings it nearer to its consumer's
    /// `max_deliver`, so it must not wait here and be given back again.
    Alone,
}

/// What the last pulls of a partition tell of its next messages.
///
/// A pull should not end by its bytes in front of a message that comes again. The server then puts that
/// behind the others that do. Before 2.10 it waits for its time-out anew, and another comes twice.
pub(super) struct Forecast {
    size: usize,
    is_waiting: bool,
    /// What an earlier receiver has given back may not all have come yet.
    pub(super) is_resuming: bool,
    is_before_2_10: bool,
    /// The next message is larger than this, unless the server has put it off.
    missed: usize,
    /// The size of the largest message that may come again, and until when.
    returning: Option<(usize, Instant)>,
}

impl Forecast {
    pub(super) fn new(client: &Client, has_unacknowledged: bool) -> Self {
        Self {
            size: largest(client),
            is_waiting: false,
            is_resuming: has_unacknowledged,
            is_before_2_10: !client.is_server_compatible(2, 10, 0),
            missed: 0,
            returning: None,
        }
    }

    /// `share` is the most that one pull should bring.
    pub(super) fn plan(&self, share: Load, limits: &Limits, client: &Client) -> Pull {
        let (bytes, now) = (share.bytes.min(limits.bytes), Instant::now());
        let count = |size: usize| (bytes / size).clamp(1, share.messages.min(limits.messages));
        let is_by_count = self.is_resuming
            || (self.is_waiting && self.size > bytes)
            || self.returning.is_some_and(|(size, until)| size > bytes / 2 && now < until);
        let by_count = |messages| Load { messages, bytes: messages * largest(client) };
        let (kind, left, expiry) = if self.is_resuming && limits.deliveries < u64::MAX {
            (Kind::Alone, by_count(1), SHORT_EXPIRY)
        } else if is_by_count {
            (Kind::ByCount, by_count(count(largest(client))), SHORT_EXPIRY)
        } else {
            (Kind::ByBytes, Load { messages: count(self.size), bytes }, EXPIRY)
        };
        let expiry = expiry.min(limits.expiry);
        Pull {
            left,
            kind,
            expiry,
            overdue: now + expiry + GRACE,
            largest_brought: 0,
            has_followers: false,
            is_past_repeats: false,
            is_too_small: false,
        }
    }

    pub(super) fn learn(&mut self, pull: &Pull, limits: &Limits) {
        if pull.largest_brought > 0 {
            self.size = pull.largest_brought + pull.largest_brought / 8;
        }
        if pull.is_too_small {
            self.size = self.size.max(pull.left.bytes + 1);
        } else if pull.largest_brought + SUBJECTS < self.missed {
            self.expect_again(usize::MAX, limits.longest_wait);
        }
        self.missed = if pull.is_too_small { pull.left.bytes } else { 0 };
        self.is_waiting = pull.is_too_small || pull.has_followers;
        self.is_resuming &= !pull.is_past_repeats;
    }

    /// A message of `size` bytes comes again after about `wait`.
    pub(super) fn expect_again(&mut self, size: usize, wait: Duration) {
        let now = Instant::now();
        let others = self.returning.filter(|(_, until)| now < *until).unwrap_or((0, now));
        let until = now + wait * 2 + GRACE;
        self.returning = self.is_before_2_10.then(|| (size.max(others.0), until.max(others.1)));
    }
}

/// The most that one message can take.
fn largest(client: &Client) -> usize {
    client.max_payload() + SUBJECTS
}

impl Pull {
    pub(super) fn request(&self) -> Bytes {
        let (Load { messages, bytes }, expiry) = (self.left, self.expiry.as_nanos());
        let bytes = if self.kind == Kind::ByBytes { bytes } else { 0 };
        format!(r#"{{"batch":{messages},"max_bytes":{bytes},"expires":{expiry}}}"#).into()
    }

    /// Returns how much less it may bring now.
    pub(super) fn note(&mut self, delivery: &Delivery) -> Load {
        let size = delivery.message.length;
        let used = Load { messages: self.left.messages.min(1), bytes: self.left.bytes.min(size) };
        self.left -= used;
        self.largest_brought = self.largest_brought.max(size);
        // The server does not count the messages that it is about to deliver again.
        self.has_followers = delivery.has_followers || !delivery.is_first();
        self.is_past_repeats |= delivery.is_first();
        used
    }

    /// Takes in the server's word that it has ended. Returns how much less it may bring now, or `None` if
    /// `status` tells of trouble.
    ///
    /// A cluster can send that word ahead of the last messages, which then are still to come.
    pub(super) fn note_end(&mut self, status: &Message) -> Option<Load> {
        match (status.status?.as_u16(), status.description.as_deref().unwrap_or_default()) {
            (409, "Batch Completed") => return Some(Load::default()),
            (409, "Message Size Exceeds MaxBytes") => self.is_too_small = true,
            (408, _) => (self.has_followers, self.is_past_repeats) = (false, true),
            _ => return None,
        }
        let unsent = status.headers.as_ref().and_then(|all| all.get("Nats-Pending-Messages"));
        let unsent = unsent.and_then(|count| count.as_str().parse().ok()).unwrap_or(usize::MAX);
        let unused = Load { messages: self.left.messages.min(unsent), bytes: 0 };
        self.left -= unused;
        Some(unused)
    }

    /// An older server says nothing at the end of a pull that it has filled.
    pub(super) const fn is_complete(&self) -> bool {
        self.left.messages == 0 || self.left.bytes == 0
    }
}

impl std::ops::AddAssign for Load {
    fn add_assign(&mut self, other: Self) {
        self.messages += other.messages;
        self.bytes += other.bytes;
    }
}

impl std::ops::SubAssign for Load {
    fn sub_assign(&mut self, other: Self) {
        self.messages -= other.messages;
        self.bytes -= other.bytes;
    }
}
