//! One request for messages, and how large the next should be.

use std::time::Duration;

use async_nats::Message;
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
    /// It is for one message of any size, as the next seems too large for a partition's share.
    pub(super) is_for_large: bool,
    expiry: Duration,
    pub(super) overdue: Instant,
    largest_brought: usize,
    has_followers: bool,
    /// The server has ended it, as the next message did not fit in what was left.
    is_too_small: bool,
}

/// What the last pulls of a partition tell of its next messages.
///
/// Pulls are sized to end by their count. When nats-server 2.9.10 ends one by its bytes in front of a
/// redelivery, that waits for its time-out again, and another message comes twice.
pub(super) struct Forecast {
    pub(super) size: usize,
    pub(super) is_waiting: bool,
}

impl Forecast {
    /// `share` is the most that one pull should bring, and `largest` the most that a message can take.
    pub(super) fn plan(&self, share: Load, limits: &Limits, largest: usize) -> Pull {
        let bytes = share.bytes.min(limits.bytes);
        let is_for_large = self.is_waiting && self.size > bytes;
        let (left, expiry) = if is_for_large {
            (Load { messages: 1, bytes: largest }, SHORT_EXPIRY)
        } else {
            let messages = (bytes / self.size).clamp(1, share.messages.min(limits.messages));
            (Load { messages, bytes }, EXPIRY)
        };
        let expiry = expiry.min(limits.expiry);
        let overdue = Instant::now() + expiry + GRACE;
        Pull {
            left,
            is_for_large,
            expiry,
            overdue,
            largest_brought: 0,
            has_followers: false,
            is_too_small: false,
        }
    }

    pub(super) fn learn(&mut self, pull: &Pull) {
        if pull.largest_brought > 0 {
            self.size = pull.largest_brought + pull.largest_brought / 8;
        }
        if pull.is_too_small {
            self.size = self.size.max(pull.left.bytes + 1);
        }
        self.is_waiting = pull.is_too_small || pull.has_followers;
    }
}

impl Pull {
    pub(super) fn request(&self) -> Bytes {
        let (Load { messages, bytes }, expiry) = (self.left, self.expiry.as_nanos());
        let bytes = if self.is_for_large { 0 } else { bytes };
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
            (408, _) => self.has_followers = false,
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
