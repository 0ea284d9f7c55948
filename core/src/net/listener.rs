//! The field for the connections of a server.

use std::marker::PhantomData;
use std::net::{SocketAddr, ToSocketAddrs};
use std::{fmt, io};

use futures::{Stream, StreamExt, TryStreamExt, stream};
use tokio::io::{AsyncRead, AsyncWrite};

use super::options::{Options, stream_field};
use super::site::require_runtime;
use super::socket::Connected;
use super::streams::Acceptor;
use super::{MemoryPort, Socket};

/// How many connections the system may hold until they are accepted. It may allow fewer.
const UNACCEPTED: i32 = 4096;

/// A field of a wiring that accepts connections, reads packets of the type `In` from them, and writes `Out`.
///
/// `In` derives `Event` and `Packet`, and `Out` derives `Packet` and either `Event` or `Named`. The
/// [module](super) lists the events. It is bound when it is made, and is closed by the wiring's shutdown.
///
/// ```
/// use std::time::Duration;
/// use eventwire::buffer::Framing;
/// use eventwire::net::Listener;
/// use eventwire::packet::Line;
///
/// let clients = Listener::<Line>::tcp("127.0.0.1:0")?
///     .framing(Framing::new().max_len(1024))
///     .max_connections(100)
///     .max_silence(Duration::from_secs(60));
/// assert!(clients.local_addr().is_some_and(|address| address.port() > 0));
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use]
pub struct Listener<In, Out = In> {
    options: Options,
    source: Acceptor,
    packets: PhantomData<fn(Out) -> In>,
}

impl<In, Out> Listener<In, Out> {
    /// Listens for TCP on `address`. With the port 0 the system chooses one.
    ///
    /// # Errors
    ///
    /// If the address cannot be found or bound.
    pub fn tcp(address: impl ToSocketAddrs) -> io::Result<Self> {
        let listener = std::net::TcpListener::bind(address)?;
        socket2::SockRef::from(&listener).listen(UNACCEPTED)?;
        Self::from_std(listener)
    }

    /// Accepts from a socket that is listening already, as one with options of your own.
    ///
    /// # Errors
    ///
    /// If the system refuses to make it non-blocking.
    pub fn from_std(listener: std::net::TcpListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        Ok(Self::new(Some(listener.local_addr()?), move || {
            require_runtime()?;
            let listener = tokio::net::TcpListener::from_std(listener)?;
            let connected = |(stream, peer)| (Socket::tcp(stream), Some(peer));
            Ok(stream::poll_fn(move |task| listener.poll_accept(task).map_ok(connected).map(Some)))
        }))
    }

    /// Listens on a Unix socket, whose file it makes at `path` and removes when it is closed. It replaces
    /// the file of a socket on which nothing listens any more.
    ///
    /// # Errors
    ///
    /// If the file cannot be made, or something else is there.
    #[cfg(unix)]
    pub fn unix(path: impl AsRef<std::path::Path>) -> io::Result<Self> {
        let (listener, file) = super::streams::bind_unix(path.as_ref())?;
        Ok(Self::new(None, move || {
            require_runtime()?;
            let listener = tokio::net::UnixListener::from_std(listener)?;
            Ok(stream::poll_fn(move |task| {
                let _removed_with_the_stream = &file;
                listener
                    .poll_accept(task)
                    .map_ok(|(stream, _)| (Socket::other(stream), None))
                    .map(Some)
            }))
        }))
    }

    /// Takes each item of `acceptor` as a connection. After an error it asks again, every 100 ms if errors
    /// follow each other. When `acceptor` ends, the connections that are open go on.
    ///
    /// `acceptor` should not wait for any one peer. Leave that to a [`handshake`](Self::handshake).
    pub fn accepting<S: AsyncRead + AsyncWrite + Send + 'static>(
        acceptor: impl Stream<Item = io::Result<S>> + Send + 'static,
    ) -> Self {
        Self::new(None, || Ok(acceptor.map_ok(|stream| (Socket::other(stream), None))))
    }

    /// Accepts the connections of `port`. It needs no runtime.
    pub fn memory(port: &MemoryPort) -> Self {
        let incoming = port.incoming();
        Self::new(None, || Ok(incoming))
    }

    fn new<S: Stream<Item = io::Result<Connected>> + Send + 'static>(
        address: Option<SocketAddr>,
        start: impl FnOnce() -> io::Result<S> + Send + 'static,
    ) -> Self {
        let source = Acceptor::new(address, Box::new(|| start().map(StreamExt::boxed)));
        Self { options: Options::new(), source, packets: PhantomData }
    }

    /// The address that it is bound to, if it is for TCP.
    #[must_use]
    pub const fn local_addr(&self) -> Option<SocketAddr> {
        self.source.address
    }

    /// Sets how many connections it may have, counting those that are opening or ending: 16,384 by default.
    ///
    /// A further one takes the place of one whose peer has closed, and that only [lingers](Self::linger). If
    /// there is none, it is closed at once, and is an [`OpenFailed`](super::OpenFailed).
    pub const fn max_connections(mut self, limit: usize) -> Self {
        self.source.limit = limit;
        self
    }

    /// Makes `count` listeners, and at least one, that take its connections in turn. They have its options, and
    /// share its limit on connections.
    ///
    /// As a `Vec` in one field they spread the work on sockets over tasks. Each then gets a clone of every
    /// [`Transmit`](super::Transmit). Or give one to each copy of a nested wiring. The first accepts for all.
    #[must_use]
    pub fn shards(mut self, count: usize) -> Vec<Self> {
        let mut shards = Vec::new();
        for _ in 1..count {
            let (options, source) = (self.options.clone(), self.source.add_sibling());
            shards.push(Self { options, source, packets: PhantomData });
        }
        shards.insert(0, self);
        shards
    }
}

stream_field!(Listener, Accept, is_client: false);

impl<In, Out> fmt::Debug for Listener<In, Out> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("Listener");
        debug.field("local_addr", &self.local_addr()).finish_non_exhaustive()
    }
}
