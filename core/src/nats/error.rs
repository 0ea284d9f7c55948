use std::error::Error;
use std::fmt;

/// What a [`Bridge`](super::Bridge) could not do. It is returned, or passed to the bridge's callback.
///
/// ```
/// use eventwire::nats::{BridgeError, BridgeErrorKind};
///
/// fn dropped(error: &BridgeError) -> u64 {
///     if error.kind() == BridgeErrorKind::Dropped { error.count() } else { 0 }
/// }
/// ```
#[derive(Clone, Debug)]
pub struct BridgeError {
    kind: BridgeErrorKind,
    subject: String,
    count: u64,
    detail: String,
}

/// The kinds of [`BridgeError`].
///
/// ```
/// use eventwire::nats::{BridgeError, BridgeErrorKind};
///
/// fn needs_an_upgrade(error: &BridgeError) -> bool {
///     error.kind() == BridgeErrorKind::Layout
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BridgeErrorKind {
    /// The route's options are not valid, or not for this use, or its stream or consumer could lose messages.
    Route,
    /// The server cannot be reached, or has refused something. A running link tries again, unless that
    /// is its [`failure`](super::Link::failure).
    Server,
    /// A message has a layout that the route does not accept, or names none.
    Layout,
    /// A message cannot be decoded, or an event cannot be encoded.
    Codec,
    /// A message is over the limit of the server or the stream.
    TooLarge,
    /// Messages were dropped, as the wiring was too slow or had stopped, or the link had.
    Dropped,
    /// A handler failed or the wiring dropped or refused an event, so messages of a stream will come again.
    Unhandled,
    /// A request got no reply.
    NoReply,
    /// A message of a stream will not come again: it is a dead letter, or has had its consumer's `max_deliver`.
    GivenUp,
}

impl BridgeError {
    pub(super) fn new(kind: BridgeErrorKind, subject: &str, detail: impl fmt::Display) -> Self {
        let count = u64::from(!matches!(kind, BridgeErrorKind::Route | BridgeErrorKind::Server));
        Self { kind, subject: subject.into(), count, detail: detail.to_string() }
    }

    pub(super) fn times(self, count: usize) -> Self {
        Self { count: count as u64, ..self }
    }

    pub(super) const fn add_count(&mut self, count: u64) {
        self.count += count;
    }

    /// Says that more errors of its kind have been merged into it.
    pub(super) fn standing_for(mut self, others: u64) -> Self {
        if others > 0 {
            self.detail = format!("{}; and {others} more errors of this kind", self.detail);
        }
        self
    }

    pub(super) fn detail(&self) -> &str {
        &self.detail
    }

    /// What kind of error it is.
    #[must_use]
    pub const fn kind(&self) -> BridgeErrorKind {
        self.kind
    }

    /// The subject of the route, unless it concerns the whole connection.
    #[must_use]
    pub fn subject(&self) -> Option<&str> {
        Some(&*self.subject).filter(|subject| !subject.is_empty())
    }

    /// How many messages it is known to concern.
    #[must_use]
    pub const fn count(&self) -> u64 {
        self.count
    }
}

impl fmt::Display for BridgeError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.subject() {
            Some(subject) => write!(formatter, "NATS subject {subject:?}: {}", self.detail)?,
            None => write!(formatter, "NATS: {}", self.detail)?,
        }
        if self.count > 1 { write!(formatter, " ({} messages)", self.count) } else { Ok(()) }
    }
}

impl Error for BridgeError {}

/// Why a step with the server has failed, which decides whether it is worth another try.
#[derive(Clone)]
pub(super) enum Setback {
    Passing(String),
    Refused(String),
    /// A stream or a consumer does not suit the route.
    Unfit(String),
    /// The program has closed the connection.
    Closed,
}

impl Setback {
    pub(super) fn silence() -> Self {
        Self::Passing("the server does not answer".into())
    }

    pub(super) fn about(mut self, step: impl fmt::Display) -> Self {
        if let Self::Passing(cause) | Self::Refused(cause) | Self::Unfit(cause) = &mut self {
            *cause = format!("{step}: {cause}");
        }
        self
    }

    pub(super) fn if_lasting(self) -> Result<(), Self> {
        if matches!(self, Self::Passing(_)) { Ok(()) } else { Err(self) }
    }

    pub(super) fn into_error(self, subject: &str) -> BridgeError {
        let is_unfit = matches!(self, Self::Unfit(_));
        let kind = if is_unfit { BridgeErrorKind::Route } else { BridgeErrorKind::Server };
        BridgeError::new(kind, subject, self)
    }
}

impl fmt::Display for Setback {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Passing(cause) | Self::Refused(cause) | Self::Unfit(cause) => cause,
            Self::Closed => "the connection is closed",
        })
    }
}
