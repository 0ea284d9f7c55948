//! The field for the connection of a client.

use std::marker::PhantomData;
use std::time::Duration;
use std::{fmt, io};

use futures::{FutureExt, TryFutureExt};
use tokio::io::{AsyncRead, AsyncWrite};

use super::options::{Options, stream_field};
use super::site::require_runtime;
use super::socket::Connected;
use super::streams::Dialer;
use super::{MemoryPort, Socket};

/// A field of a wiring that keeps one connection to a server, reads packets of the type `In` from it, and
/// writes `Out`. Its events are those of a [`Listener`](super::Listener).
///
/// It connects when the wiring starts, and again after each [`OpenFailed`](super::OpenFailed) and each
/// [`Closed`](super::Closed), whatever the reason. Every connection has a new id. Nothing is kept for the next
/// one, so log in or subscribe in the handler of [`Opened`](super::Opened).
///
/// ```
/// use std::time::Duration;
/// use eventwire::net::Connector;
/// use eventwire::packet::Line;
///
/// let feed = Connector::<Line>::tcp("localhost:7000")
///     .backoff(Duration::from_secs(1), Duration::from_secs(30))
///     .max_silence(Duration::from_secs(5));
/// ```
#[must_use]
pub struct Connector<In, Out = In> {
    options: Options,
    source: Dialer,
    packets: PhantomData<fn(Out) -> In>,
}

impl<In, Out> Connector<In, Out> {
    /// Connects by TCP to `address`: a `SocketAddr`, or a host and a port as in `"example.com:7000"`. A name is
    /// looked up for each attempt. Without a port, the wiring fails at its start.
    pub fn tcp(address: impl fmt::Display) -> Self {
        let address = address.to_string();
        let checked = address.clone();
        let check = move || require_port(&checked).and_then(|()| require_runtime());
        Self::new(check, move || {
            let address = address.clone();
            async move {
                let stream = tokio::net::TcpStream::connect(&address).await;
                let stream = stream.map_err(|error| cannot_connect(address, &error))?;
                let peer = stream.peer_addr().ok();
                Ok((Socket::tcp(stream), peer))
            }
        })
    }

    /// Connects to the Unix socket at `path`.
    #[cfg(unix)]
    pub fn unix(path: impl Into<std::path::PathBuf>) -> Self {
        let path = path.into();
        Self::new(require_runtime, move || {
            let path = path.clone();
            async move {
                let stream = tokio::net::UnixStream::connect(&path).await;
                let stream = stream.map_err(|error| cannot_connect(path.display(), &error))?;
                Ok((Socket::other(stream), None))
            }
        })
    }

    /// Calls `dial` for each attempt, and takes what that gives as the connection.
    pub fn dialing<F, S>(mut dial: impl FnMut() -> F + Send + 'static) -> Self
    where
        F: Future<Output = io::Result<S>> + Send + 'static,
        S: AsyncRead + AsyncWrite + Send + 'static,
    {
        Self::new(|| Ok(()), move || dial().map_ok(|stream| (Socket::other(stream), None)))
    }

    /// Connects to `port`. It needs no runtime.
    pub fn memory(port: &MemoryPort) -> Self {
        let port = port.clone();
        Self::new(|| Ok(()), move || std::future::ready(port.dial()))
    }

    fn new<F: Future<Output = io::Result<Connected>> + Send + 'static>(
        check: impl Fn() -> io::Result<()> + Send + 'static,
        mut dial: impl FnMut() -> F + Send + 'static,
    ) -> Self {
        let source = Dialer::new(Box::new(check), Box::new(move || dial().boxed()));
        Self { options: Options::new(), source, packets: PhantomData }
    }

    /// Sets the first and the longest wait before it connects again: 100 ms and 10 s by default.
    ///
    /// The wait doubles each time, and starts over after a connection that has lasted longer than it. In real
    /// time up to a quarter is taken off at random, so that clients do not all come back together. The shortest
    /// is a millisecond.
    pub fn backoff(mut self, first: Duration, longest: Duration) -> Self {
        self.source.set_backoff(first, longest);
        self
    }
}

fn require_port(address: &str) -> io::Result<()> {
    if address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok()) {
        return Ok(());
    }
    let why = format!("{address:?} is not a host and a port");
    Err(io::Error::new(io::ErrorKind::InvalidInput, why))
}

fn cannot_connect(address: impl fmt::Display, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot connect to {address}: {error}"))
}

stream_field!(Connector, Dial, is_client: true);

impl<In, Out> fmt::Debug for Connector<In, Out> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Connector").finish_non_exhaustive()
    }
}
