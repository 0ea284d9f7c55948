//! The events of sockets, as a journal stores them.
//!
//! An error is stored as its kind and its text. The running wiring gets it in that form too, so that a handler
//! sees the same in a replay.

use std::any::Any;
use std::io::{self, ErrorKind};
use std::sync::Arc;

use super::recorded::{Digested, News, Recorded, decode, encode};
use crate::buffer::BufferError;
use crate::event::Named;
use crate::event::name::Id;
use crate::net::{
    Backlog, CloseReason, Closed, ConnectionId, OpenFailed, Opened, Received, Transmit,
};
use crate::packet::explain::summarize;
use crate::packet::{Decode, DecodeError, Encode, EncodeError, Schema};

/// The names here are in the schemas that a journal holds.
mod stored {
    use std::net::SocketAddr;

    use crate::Packet;
    use crate::net::ConnectionId;

    #[derive(Packet)]
    pub(super) struct Received<A, P> {
        pub(super) from: A,
        pub(super) packet: P,
    }

    #[derive(Packet)]
    pub(super) struct Opened {
        pub(super) connection: ConnectionId,
        pub(super) peer: Option<SocketAddr>,
    }

    #[derive(Packet)]
    pub(super) struct Closed {
        pub(super) connection: ConnectionId,
        pub(super) reason: CloseReason,
    }

    #[derive(Packet)]
    #[packet(tag = u8)]
    pub(super) enum CloseReason {
        Lost,
        Ended,
        Silent,
        Shutdown,
        Requested,
        Overflow,
        Io(Error),
        Truncated { missing: usize },
        TooLong { limit: usize },
        BadFrame(String),
    }

    #[derive(Packet)]
    pub(super) struct Error {
        /// As `Debug` spells it.
        pub(super) kind: String,
        pub(super) text: String,
    }

    #[derive(Packet)]
    pub(super) struct Backlog {
        pub(super) connection: ConnectionId,
        pub(super) is_behind: bool,
        pub(super) queued: usize,
        pub(super) dropped: u64,
    }

    #[derive(Packet)]
    pub(super) struct OpenFailed {
        pub(super) peer: Option<SocketAddr>,
        pub(super) error: Error,
    }
}

/// Any other is stored as `Other`.
const KINDS: [ErrorKind; 20] = [
    ErrorKind::AddrInUse,
    ErrorKind::AddrNotAvailable,
    ErrorKind::BrokenPipe,
    ErrorKind::ConnectionAborted,
    ErrorKind::ConnectionRefused,
    ErrorKind::ConnectionReset,
    ErrorKind::HostUnreachable,
    ErrorKind::InvalidData,
    ErrorKind::InvalidInput,
    ErrorKind::NetworkDown,
    ErrorKind::NetworkUnreachable,
    ErrorKind::NotConnected,
    ErrorKind::NotFound,
    ErrorKind::OutOfMemory,
    ErrorKind::PermissionDenied,
    ErrorKind::QuotaExceeded,
    ErrorKind::TimedOut,
    ErrorKind::UnexpectedEof,
    ErrorKind::Unsupported,
    ErrorKind::WriteZero,
];

impl stored::Error {
    fn of(error: &io::Error) -> Self {
        let kind =
            Some(error.kind()).filter(|kind| KINDS.contains(kind)).unwrap_or(ErrorKind::Other);
        Self { kind: format!("{kind:?}"), text: error.to_string() }
    }

    fn restore(self) -> io::Error {
        let kind = KINDS.into_iter().find(|kind| format!("{kind:?}") == self.kind);
        io::Error::new(kind.unwrap_or(ErrorKind::Other), self.text)
    }
}

impl stored::CloseReason {
    fn of(reason: &CloseReason) -> Self {
        match reason {
            CloseReason::Lost => Self::Lost,
            CloseReason::Ended => Self::Ended,
            CloseReason::Silent => Self::Silent,
            CloseReason::Shutdown => Self::Shutdown,
            CloseReason::Requested => Self::Requested,
            CloseReason::Overflow => Self::Overflow,
            CloseReason::Io(error) => Self::Io(stored::Error::of(error)),
            CloseReason::BadFrame(error) => match **error {
                BufferError::Truncated { missing } => Self::Truncated { missing },
                BufferError::TooLong { limit } => Self::TooLong { limit },
                _ => Self::BadFrame(error.to_string()),
            },
        }
    }

    fn restore(self) -> CloseReason {
        CloseReason::BadFrame(Arc::new(match self {
            Self::Lost => return CloseReason::Lost,
            Self::Ended => return CloseReason::Ended,
            Self::Silent => return CloseReason::Silent,
            Self::Shutdown => return CloseReason::Shutdown,
            Self::Requested => return CloseReason::Requested,
            Self::Overflow => return CloseReason::Overflow,
            Self::Io(error) => return CloseReason::Io(Arc::new(error.restore())),
            Self::Truncated { missing } => BufferError::Truncated { missing },
            Self::TooLong { limit } => BufferError::TooLong { limit },
            Self::BadFrame(text) => BufferError::Io(io::Error::new(ErrorKind::InvalidData, text)),
        }))
    }
}

/// The methods of [`Recorded`] for an event that is stored as another type.
macro_rules! stored_as {
    ($stored:ty, |$event:ident| $store:expr, |$read:ident| $restore:expr) => {
        fn schema() -> Schema {
            Schema::of::<$stored>()
        }

        #[inline]
        fn write(&self, bytes: &mut Vec<u8>) -> Result<(), EncodeError> {
            let $event = self;
            encode(&$store, bytes)
        }

        #[inline]
        fn read(bytes: &[u8]) -> Result<Self, DecodeError> {
            decode(bytes).map(|$read: $stored| $restore)
        }

        fn summarize(bytes: &[u8]) -> String {
            summarize::<$stored>(bytes)
        }
    };
}

impl<P, A> Recorded for Received<P, A>
where
    P: Named + Encode + for<'de> Decode<'de> + 'static,
    A: Named + Encode + for<'de> Decode<'de> + 'static,
{
    const OF_CONNECTION: Option<(Id, News)> = if A::TYPE_NAME.id == ConnectionId::TYPE_NAME.id {
        Some((P::TYPE_NAME.id, News::Received))
    } else {
        None
    };

    stored_as!(
        stored::Received<A, P>,
        |event| (&event.0, &event.1),
        |read| Self(read.from, read.packet)
    );
}

impl<P: Named + 'static> Recorded for Opened<P> {
    const OF_CONNECTION: Option<(Id, News)> = Some((P::TYPE_NAME.id, News::Opened));

    stored_as!(
        stored::Opened,
        |event| stored::Opened { connection: event.connection, peer: event.peer },
        |read| Self::new(read.connection, read.peer)
    );
}

impl<P: Named + 'static> Recorded for Closed<P> {
    const OF_CONNECTION: Option<(Id, News)> = Some((P::TYPE_NAME.id, News::Closed(&[0])));

    stored_as!(
        stored::Closed,
        |event| stored::Closed {
            connection: event.connection,
            reason: stored::CloseReason::of(&event.reason)
        },
        |read| Self::new(read.connection, read.reason.restore())
    );

    /// The connection can be sent to for as long as the event exists.
    fn match_replay(&mut self) -> Option<Box<dyn Any + Send>> {
        self.reason = stored::CloseReason::of(&self.reason).restore();
        Some(Box::new(self.unhandled.clone()?))
    }
}

impl<P: 'static> Recorded for Backlog<P> {
    stored_as!(
        stored::Backlog,
        |event| {
            let Self { connection, is_behind, queued, dropped, .. } = *event;
            stored::Backlog { connection, is_behind, queued, dropped }
        },
        |read| {
            let mut backlog = Self::new(read.connection, read.is_behind);
            (backlog.queued, backlog.dropped) = (read.queued, read.dropped);
            backlog
        }
    );
}

impl<P: 'static> Recorded for OpenFailed<P> {
    stored_as!(
        stored::OpenFailed,
        |event| stored::OpenFailed { peer: event.peer, error: stored::Error::of(&event.error) },
        |read| Self::new(read.peer, read.error.restore())
    );

    fn match_replay(&mut self) -> Option<Box<dyn Any + Send>> {
        self.error = Arc::new(stored::Error::of(&self.error).restore());
        None
    }
}

impl<P: Digested, A: Encode> Digested for Transmit<P, A> {
    fn schema() -> String {
        P::schema()
    }

    #[inline]
    fn digest(&self, bytes: &mut Vec<u8>) {
        (self.recipients(), self.is_droppable).digest(bytes);
        self.packet.digest(bytes);
    }
}

impl<P: Digested, A: Encode> Digested for Received<P, A> {
    fn schema() -> String {
        P::schema()
    }

    fn digest(&self, bytes: &mut Vec<u8>) {
        self.0.digest(bytes);
        self.1.digest(bytes);
    }
}

/// A stage that passes packets on must pass these on too.
macro_rules! digested_as_stored {
    ($($event:ident),+) => {$(
        impl<P: Named + 'static> Digested for $event<P> {
            fn schema() -> String {
                <Self as Recorded>::schema().to_string()
            }

            fn digest(&self, bytes: &mut Vec<u8>) {
                let _always_fits = self.write(bytes);
            }
        }
    )+};
}

digested_as_stored!(Opened, Closed, Backlog, OpenFailed);
