//! Where the connections of a listener come from, within its limit.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::task::{Context, Poll, ready};

use futures::StreamExt;
use futures::channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use futures::stream::BoxStream;

use super::permit::{Permit, Permits};
use crate::net::site::used_up;
use crate::net::socket::Connected;

type Incoming = BoxStream<'static, io::Result<Connected>>;

pub(in crate::net) struct Acceptor {
    pub(in crate::net) address: Option<SocketAddr>,
    pub(in crate::net) limit: usize,
    state: State,
    permits: Permits,
    /// The other shards. Whatever is on its way to one has a permit, which bounds these channels.
    siblings: Vec<UnboundedSender<(Connected, Permit)>>,
    /// Which shard gets the next connection. The last is this one.
    next: usize,
    /// The last poll gave an error.
    has_failed: bool,
}

enum State {
    Bound(Box<dyn FnOnce() -> io::Result<Incoming> + Send>),
    Accepting(Incoming),
    /// Another shard accepts for it.
    Sibling(UnboundedReceiver<(Connected, Permit)>),
    Closed,
}

pub(super) enum Arrival {
    Admitted(Connected, Permit),
    /// Another shard has it.
    PassedOn,
    Refused(Option<SocketAddr>, io::Error),
    /// `is_lasting` says that to ask again at once would give the same.
    Failed {
        error: io::Error,
        is_lasting: bool,
    },
}

impl Acceptor {
    pub(in crate::net) fn new(
        address: Option<SocketAddr>,
        start: Box<dyn FnOnce() -> io::Result<Incoming> + Send>,
    ) -> Self {
        Self::with_state(address, State::Bound(start))
    }

    fn with_state(address: Option<SocketAddr>, state: State) -> Self {
        let (permits, siblings) = Default::default();
        Self { address, limit: 16_384, state, permits, siblings, next: 0, has_failed: false }
    }

    pub(in crate::net) fn add_sibling(&mut self) -> Self {
        let (sender, receiver) = unbounded();
        self.siblings.push(sender);
        self.next = self.siblings.len();
        Self::with_state(self.address, State::Sibling(receiver))
    }

    pub(super) fn start(&mut self) -> io::Result<()> {
        self.state = match std::mem::replace(&mut self.state, State::Closed) {
            State::Bound(start) => State::Accepting(start()?),
            State::Closed => return Err(used_up()),
            state => state,
        };
        Ok(())
    }

    pub(super) fn close(&mut self) {
        self.state = State::Closed;
    }

    pub(super) fn poll(&mut self, task: &mut Context<'_>) -> Poll<Arrival> {
        let had_failed = std::mem::take(&mut self.has_failed);
        let next = match &mut self.state {
            State::Accepting(incoming) => ready!(incoming.poll_next_unpin(task))
                .map(|accepted| accepted.map(|connected| (connected, None))),
            State::Sibling(passed) => ready!(passed.poll_next_unpin(task))
                .map(|(connected, permit)| Ok((connected, Some(permit)))),
            State::Bound(_) | State::Closed => None,
        };
        Poll::Ready(match next {
            Some(Ok((connected, permit))) => self.admit(connected, permit),
            Some(Err(error)) => {
                // A client that has gone before it was accepted must not slow the others.
                self.has_failed = error.raw_os_error().is_none()
                    || !matches!(
                        error.kind(),
                        ErrorKind::ConnectionAborted | ErrorKind::ConnectionReset
                    );
                Arrival::Failed { error, is_lasting: had_failed && self.has_failed }
            }
            None => {
                self.close();
                return Poll::Pending;
            }
        })
    }

    fn admit(&mut self, connected: Connected, permit: Option<Permit>) -> Arrival {
        let Some(permit) = permit.or_else(|| self.permits.take(self.limit)) else {
            let why = format!("the limit of {} connections has been reached", self.limit);
            return Arrival::Refused(connected.1, io::Error::new(ErrorKind::QuotaExceeded, why));
        };
        let mut admitted = (connected, permit);
        let shard = self.next;
        self.next = (shard + 1) % (self.siblings.len() + 1);
        if let Some(sibling) = self.siblings.get(shard) {
            match sibling.unbounded_send(admitted) {
                Ok(()) => return Arrival::PassedOn,
                Err(gone) => admitted = gone.into_inner(),
            }
        }
        Arrival::Admitted(admitted.0, admitted.1)
    }
}
