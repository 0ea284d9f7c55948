//! A message that a consumer has delivered, and what can be said back about it.

use std::time::Duration;

use async_nats::Message;
use bytes::Bytes;

pub(super) struct Delivery {
    pub(super) message: Message,
    pub(super) partition: usize,
    /// How often the message has been delivered, this time included.
    pub(super) number: u64,
    /// Whether the consumer had more messages to deliver after it.
    pub(super) has_followers: bool,
    /// Its place among all deliveries of its consumer.
    pub(super) serial: u64,
    /// It came after a sign that the consumer has been replaced, and before that was looked into.
    pub(super) is_from_successor: bool,
    pub(super) is_settled: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Word {
    Done,
    /// Starts the server's wait again.
    InProgress,
    ComeAgain,
    ComeAgainAfter(Duration),
    Never,
    /// The server only answers it. Progress would put off a message that waits to come again.
    Nothing,
}

/// The numbers at the end of a subject for acknowledgements: the deliveries, the places in the stream and
/// in the consumer, the time of storing, and the messages left. Newer servers may put a domain and an
/// account before the names of the stream and the consumer.
fn numbers(subject: &str) -> Option<impl Iterator<Item = &str>> {
    let rest = subject.strip_prefix("$JS.ACK.")?;
    let is_short = memchr::memchr_iter(b'.', rest.as_bytes()).count() == 6;
    Some(rest.split('.').skip(if is_short { 2 } else { 4 }))
}

impl Delivery {
    /// `None` if it is not from a consumer.
    pub(super) fn new(message: Message, partition: usize) -> Option<Self> {
        let (number, serial, left) = {
            let mut numbers = numbers(message.reply.as_ref()?)?;
            (numbers.next()?.parse().ok()?, numbers.nth(1)?.parse().ok()?, numbers.nth(1)?)
        };
        let has_followers = left != "0";
        Some(Self {
            message,
            partition,
            number,
            has_followers,
            serial,
            is_from_successor: false,
            is_settled: false,
        })
    }

    pub(super) const fn is_first(&self) -> bool {
        self.number == 1
    }

    /// The same for each delivery of a message, and for no other in its stream.
    pub(super) fn id(&self) -> Option<String> {
        let mut numbers = numbers(self.message.reply.as_ref()?)?;
        Some(format!("{}.{}", numbers.nth(1)?, numbers.nth(1)?))
    }
}

impl Word {
    pub(super) fn payload(self) -> Bytes {
        match self {
            Self::Done => Bytes::new(),
            Self::InProgress => Bytes::from_static(b"+WPI"),
            Self::ComeAgain => Bytes::from_static(b"-NAK"),
            Self::ComeAgainAfter(delay) => {
                format!("-NAK {{\"delay\":{}}}", delay.as_nanos()).into()
            }
            Self::Never => Bytes::from_static(b"+TERM"),
            Self::Nothing => Bytes::from_static(b"?"),
        }
    }
}
