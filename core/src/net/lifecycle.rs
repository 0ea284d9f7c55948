//! The events about a connection, as against its packets.
//!
//! Those that a field emits have the type of the packets that it reads as their argument, so that a handler
//! hears only of the field that it means.

use std::marker::PhantomData;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;
use std::{fmt, io};

use super::ConnectionId;
use crate::buffer::BufferError;
use crate::{Event, Packet};

type Of<P> = PhantomData<fn() -> P>;

/// A connection that reads packets of the type `P` has opened. It comes before all its other events.
///
/// ```
/// use eventwire::net::Opened;
/// use eventwire::packet::Line;
///
/// let Opened { connection, peer, .. } = Opened::<Line>::new(1.into(), None);
/// assert_eq!((u64::from(connection), peer), (1, None));
/// ```
#[derive(Event)]
pub struct Opened<P> {
    /// Its id.
    #[event(key)]
    pub connection: ConnectionId,
    /// The other end. Only a TCP connection has an address, and one in memory has `127.0.0.1:0`.
    pub peer: Option<SocketAddr>,
    of: Of<P>,
}

impl<P> Opened<P> {
    /// Makes one, as for a test of a handler.
    #[must_use]
    pub const fn new(connection: ConnectionId, peer: Option<SocketAddr>) -> Self {
        Self { connection, peer, of: PhantomData }
    }
}

/// A connection will give no more packets. Each [`Opened`] is followed by exactly one, as its last event.
///
/// If the [reason](CloseReason) leaves the connection able to send, it stays so while this event exists, and
/// for the [`linger`](super::Listener::linger) time after that. So the replies to its last packets still go
/// out, however slow their handler is. For a reply that takes longer, keep this event until then. The
/// connection stays until it is dropped. After `Ended`, each reply starts the linger time again, for as long as the
/// limit on silence allows.
///
/// To end it sooner, answer with [`Close`] in the reactor that sends the replies. From another, that may overtake
/// them. This event, too, can overtake packets that go through other reactors first, unless those pass it on.
///
/// ```
/// use eventwire::net::{CloseReason, Closed};
/// use eventwire::packet::Line;
///
/// let closed = Closed::<Line>::new(1.into(), CloseReason::Silent);
/// assert_eq!(closed.reason.to_string(), "it was silent for too long");
/// ```
#[derive(Event)]
pub struct Closed<P> {
    /// Its id.
    #[event(key)]
    pub connection: ConnectionId,
    /// Why.
    pub reason: CloseReason,
    pub(crate) unhandled: Option<Arc<Unhandled>>,
    of: Of<P>,
}

impl<P> Closed<P> {
    /// Makes one, as for a test of a handler.
    #[must_use]
    pub const fn new(connection: ConnectionId, reason: CloseReason) -> Self {
        Self { connection, reason, unhandled: None, of: PhantomData }
    }
}

/// Wakes a connection when the last copy of its [`Closed`] has gone.
pub(crate) struct Unhandled(pub(super) Waker);

impl Drop for Unhandled {
    fn drop(&mut self) {
        self.0.wake_by_ref();
    }
}

/// Why a connection gives no more packets.
///
/// ```
/// use eventwire::net::CloseReason;
///
/// fn is_worth_logging(reason: &CloseReason) -> bool {
///     !matches!(reason, CloseReason::Ended | CloseReason::Requested | CloseReason::Shutdown)
/// }
/// assert!(is_worth_logging(&CloseReason::Overflow));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum CloseReason {
    /// The peer has closed its side. Packets can still be sent, as it may be waiting for replies.
    Ended,
    /// A frame was invalid, too long or cut short. Packets can still be sent.
    BadFrame(Arc<BufferError>),
    /// No packet came within the limit on silence. Packets can still be sent.
    Silent,
    /// The wiring is shutting down. Packets can still be sent, until all stop hooks have run.
    Shutdown,
    /// The wiring has sent [`Close`].
    Requested,
    /// The peer did not read, and its queue reached the limit. What was queued is discarded.
    Overflow,
    /// Reading or writing has failed. What was queued is discarded.
    Io(Arc<io::Error>),
    /// It was open when an earlier run of a journaled wiring ended, and the journal has reported it.
    Lost,
}

impl fmt::Display for CloseReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ended => formatter.write_str("the peer has closed it"),
            Self::BadFrame(error) => write!(formatter, "bad packet: {error}"),
            Self::Silent => formatter.write_str("it was silent for too long"),
            Self::Shutdown => formatter.write_str("the wiring is shutting down"),
            Self::Requested => formatter.write_str("the wiring has closed it"),
            Self::Overflow => formatter.write_str("the peer does not read what is sent to it"),
            Self::Io(error) => error.fmt(formatter),
            Self::Lost => formatter.write_str("it ended with the process that had it"),
        }
    }
}

/// The peer of a connection has fallen behind with its reading, or has caught up.
///
/// It is behind from when its queue reaches the [`behind_after`](super::Listener::behind_after) mark until half of
/// that is left. Meanwhile one more of these comes each time that it has read as much as the mark, and one just
/// before [`Closed`] if there are drops to report.
///
/// ```
/// use eventwire::net::Backlog;
/// use eventwire::packet::Line;
///
/// let mut caught_up = Backlog::<Line>::new(1.into(), false);
/// caught_up.dropped = 3;
/// assert!(!caught_up.is_behind);
/// ```
#[derive(Event)]
pub struct Backlog<P> {
    /// Its id.
    #[event(key)]
    pub connection: ConnectionId,
    /// Whether it is behind now.
    pub is_behind: bool,
    /// How many bytes are queued for it.
    pub queued: usize,
    /// How many [droppable](super::Transmit::droppable) packets it has missed since the last of these.
    pub dropped: u64,
    of: Of<P>,
}

impl<P> Backlog<P> {
    /// Makes one with nothing queued or dropped, as for a test of a handler.
    #[must_use]
    pub const fn new(connection: ConnectionId, is_behind: bool) -> Self {
        Self { connection, is_behind, queued: 0, dropped: 0, of: PhantomData }
    }
}

/// A connection could not be accepted or made, or its handshake has failed. The field goes on.
///
/// ```
/// use std::io::ErrorKind;
/// use eventwire::net::OpenFailed;
/// use eventwire::packet::Line;
///
/// let failed = OpenFailed::<Line>::new(None, ErrorKind::ConnectionRefused.into());
/// assert_eq!(failed.error.to_string(), "connection refused");
/// ```
#[derive(Event)]
pub struct OpenFailed<P> {
    /// The other end, if it has got that far and has an address.
    pub peer: Option<SocketAddr>,
    /// Why. At the limit on connections its kind is `QuotaExceeded`, and at that on time `TimedOut`.
    pub error: Arc<io::Error>,
    of: Of<P>,
}

impl<P> OpenFailed<P> {
    /// Makes one, as for a test of a handler.
    #[must_use]
    pub fn new(peer: Option<SocketAddr>, error: io::Error) -> Self {
        Self { peer, error: Arc::new(error), of: PhantomData }
    }
}

/// A derive would ask the same of `P`.
macro_rules! clone_and_debug {
    ($($event:ident { $($shown:ident),+ $(; $hidden:ident)? })+) => {$(
        impl<P> Clone for $event<P> {
            fn clone(&self) -> Self {
                let Self { $($shown,)+ $($hidden,)? of } = self;
                Self { $($shown: Clone::clone($shown),)+ $($hidden: $hidden.clone(),)? of: *of }
            }
        }

        impl<P> fmt::Debug for $event<P> {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.debug_struct(stringify!($event))$(.field(stringify!($shown), &self.$shown))+.finish()
            }
        }
    )+};
}

clone_and_debug! {
    Opened { connection, peer }
    Closed { connection, reason; unhandled }
    Backlog { connection, is_behind, queued, dropped }
    OpenFailed { peer, error }
}

/// Closes a connection, after what has been sent to it. It does nothing to one that has gone.
///
/// Packets of that connection that are already on their way through the wiring still arrive.
///
/// ```
/// use eventwire::net::{Close, ConnectionId};
/// use eventwire::reactor::{Cx, Emits, Sends};
///
/// fn kick<O: Sends + Emits<Close, P>, P>(guest: ConnectionId, cx: &mut Cx<O>) {
///     cx.emit(Close(guest));
/// }
/// ```
#[derive(Event, Packet, Clone, Copy, Debug, PartialEq, Eq)]
pub struct Close(#[event(key)] pub ConnectionId);

/// Sets how long one connection may be silent from now on, in place of its field's
/// [`max_silence`](super::Listener::max_silence). With `None` it may be silent for ever.
///
/// ```
/// use std::time::Duration;
/// use eventwire::net::{ConnectionId, MaxSilence};
///
/// fn as_agreed(client: ConnectionId, seconds: u64) -> MaxSilence {
///     MaxSilence(client, (seconds > 0).then(|| Duration::from_secs(seconds)))
/// }
/// assert_eq!(as_agreed(1.into(), 0).1, None);
/// ```
#[derive(Event, Packet, Clone, Copy, Debug, PartialEq, Eq)]
pub struct MaxSilence(#[event(key)] pub ConnectionId, pub Option<Duration>);
