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
    /// The route's options are not valid, or not for this use.
    Route,
    /// The server cannot be reached, or has refused something. A running link tries again.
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
}

impl BridgeError {
    pub(super) fn new(kind: BridgeErrorKind, subject: &str, detail: impl fmt::Display) -> Self {
        let count = u64::from(!matches!(kind, BridgeErrorKind::Route | BridgeErrorKind::Server));
        Self { kind, subject: subject.into(), count, detail: detail.to_string() }
    }

    pub(super) fn times(self, count: usize) -> Self {
        Self { count: count as u64, ..self }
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
