//! A network in memory, for tests.

mod peer;
mod pipe;

use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Poll, Waker};
use std::{fmt, io, mem};

use futures::{Stream, stream};

pub use self::peer::MemoryPeer;
use self::pipe::End;
use super::Socket;
use super::socket::Connected;
use crate::support::lock::lock;

/// A port in memory, on which a test meets a [`Listener`](super::Listener), a
/// [`Connector`](super::Connector) or a [`Udp`](super::Udp). Clones are the same port.
///
/// An inline wiring sees what the test has done in its next call, such as `settle` or `advance`. A listener and
/// a connector on one port connect to each other.
///
/// ```
/// use eventwire::net::MemoryPort;
///
/// let port = MemoryPort::new();
/// let client = port.connect();
/// let server = port.accept().unwrap();
/// client.write("ping");
/// assert_eq!(server.read(), b"ping");
/// ```
#[derive(Clone, Default)]
pub struct MemoryPort(Arc<Mutex<State>>);

type Datagram = (SocketAddr, Vec<u8>);

#[derive(Default)]
struct State {
    unaccepted: VecDeque<End>,
    is_refusing: bool,
    incoming: VecDeque<Datagram>,
    sent: Vec<Datagram>,
    /// The fields that wait for a connection, and for a datagram.
    listener: Option<Waker>,
    receiver: Option<Waker>,
}

impl MemoryPort {
    /// A port that nothing has used yet.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Opens a connection to the port's listener. If the port refuses, it is closed already.
    #[must_use]
    pub fn connect(&self) -> MemoryPeer {
        let (near, far) = End::pair();
        let mut state = self.state();
        if !state.is_refusing {
            state.unaccepted.push_back(far);
            wake(state, |state| &mut state.listener);
        }
        MemoryPeer(near)
    }

    /// Takes the next connection that the port's connector has made, if there is one.
    #[must_use]
    pub fn accept(&self) -> Option<MemoryPeer> {
        self.state().unaccepted.pop_front().map(MemoryPeer)
    }

    /// Sets whether it refuses connections, as a server that is down does. It also does so once its listener has
    /// shut down.
    pub fn refuse(&self, is_refusing: bool) {
        self.state().is_refusing = is_refusing;
    }

    /// Gives the port's `Udp` a datagram from `sender`.
    pub fn send_from(&self, sender: SocketAddr, datagram: impl AsRef<[u8]>) {
        let (datagram, mut state) = (datagram.as_ref().to_vec(), self.state());
        state.incoming.push_back((sender, datagram));
        wake(state, |state| &mut state.receiver);
    }

    /// Takes the datagrams that the port's `Udp` has sent, each with its recipient.
    #[must_use]
    pub fn sent(&self) -> Vec<(SocketAddr, Vec<u8>)> {
        mem::take(&mut self.state().sent)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.0)
    }

    pub(super) fn dial(&self) -> io::Result<Connected> {
        if self.state().is_refusing {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        Ok(connected(self.connect().0))
    }

    pub(super) fn incoming(&self) -> impl Stream<Item = io::Result<Connected>> + use<> {
        self.refuse(false);
        let listening = Listening(self.clone());
        stream::poll_fn(move |task| {
            let (waker, mut state) = (task.waker().clone(), listening.port().state());
            let Some(end) = state.unaccepted.pop_front() else {
                state.listener = Some(waker);
                return Poll::Pending;
            };
            Poll::Ready(Some(Ok(connected(end))))
        })
    }

    pub(super) fn poll_datagram(&self, waker: &Waker) -> Poll<Datagram> {
        let mut state = self.state();
        state.receiver = Some(waker.clone());
        state.incoming.pop_front().map_or(Poll::Pending, Poll::Ready)
    }

    pub(super) fn record_sent(&self, recipient: SocketAddr, datagram: Vec<u8>) {
        self.state().sent.push((recipient, datagram));
    }
}

/// Every peer has the same address, as no test should depend on the port that a client gets.
fn connected(end: End) -> Connected {
    (Socket::other(end), Some((Ipv4Addr::LOCALHOST, 0).into()))
}

/// Wakes the waker that `choose` finds, outside the lock.
fn wake<T>(mut state: MutexGuard<'_, T>, choose: impl FnOnce(&mut T) -> &mut Option<Waker>) {
    let waker = choose(&mut state).take();
    drop(state);
    if let Some(waker) = waker {
        waker.wake();
    }
}

/// A port that has a listener. When that goes, so do the connections that it has not accepted.
struct Listening(MemoryPort);

impl Listening {
    const fn port(&self) -> &MemoryPort {
        &self.0
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        self.0.refuse(true);
        let unaccepted = mem::take(&mut self.0.state().unaccepted);
        drop(unaccepted);
    }
}

impl fmt::Debug for MemoryPort {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("MemoryPort").finish_non_exhaustive()
    }
}
