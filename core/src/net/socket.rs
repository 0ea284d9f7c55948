//! One stream of bytes, of any kind.

use std::fmt;
use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll};
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use super::options::Handshake;

/// After this long without traffic, the system begins to ask whether a TCP peer is still there.
const PROBE_AFTER: Duration = Duration::from_mins(1);

/// The bytes of a connection that is being opened, as its [handshake](super::Listener::handshake) gets them.
///
/// It has tokio's `AsyncRead` and `AsyncWrite`.
///
/// ```
/// use eventwire::net::Socket;
/// use tokio::io::AsyncWriteExt;
///
/// async fn greet(mut socket: Socket) -> std::io::Result<Socket> {
///     socket.write_all(b"version 2\n").await?;
///     Ok(socket)
/// }
/// ```
pub struct Socket {
    kind: Kind,
    /// Shared by the sockets before and after a handshake. Once it is set, dropping TCP resets the connection.
    must_reset: Option<Arc<AtomicBool>>,
}

enum Kind {
    Tcp(TcpStream),
    Other(Pin<Box<dyn Duplex>>),
}

trait Duplex: AsyncRead + AsyncWrite + Send {}

impl<S: AsyncRead + AsyncWrite + Send> Duplex for S {}

/// A stream that has been accepted or made, and the address of its other end.
pub(super) type Connected = (Socket, Option<SocketAddr>);

impl Socket {
    pub(super) fn tcp(stream: TcpStream) -> Self {
        // Writes are gathered already. Either call fails only if the peer has gone, which a read will tell.
        _ = stream.set_nodelay(true);
        _ = SockRef::from(&stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(PROBE_AFTER));
        Self { kind: Kind::Tcp(stream), must_reset: None }
    }

    pub(super) fn other(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Self {
        Self { kind: Kind::Other(Box::pin(stream)), must_reset: None }
    }

    pub(super) async fn wrap(mut self, handshake: &Handshake) -> io::Result<Self> {
        let must_reset = self.must_reset.insert(Arc::default()).clone();
        let mut outer = handshake(self).await?;
        outer.must_reset = Some(must_reset);
        Ok(outer)
    }

    /// Has dropping it reset the connection, so that the peer cannot take what it has got for the whole.
    pub(super) fn reset_on_drop(&self) {
        if let Kind::Tcp(stream) = &self.kind {
            _ = SockRef::from(stream).set_linger(Some(Duration::ZERO));
        } else if let Some(must_reset) = &self.must_reset {
            must_reset.store(true, Relaxed);
        }
    }

    /// After a write that waits. Tokio holds a socket to be full until the system wakes it, long after a slow
    /// reader has made some room.
    #[cold]
    fn write_anyway(&self, slices: &[IoSlice<'_>]) -> Poll<io::Result<usize>> {
        let Kind::Tcp(stream) = &self.kind else { return Poll::Pending };
        match SockRef::from(stream).send_vectored(slices) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Poll::Pending,
            written => Poll::Ready(written),
        }
    }

    /// Whether a read is known to find nothing, which spares it a chunk. If so, `task` is woken for more.
    #[inline]
    pub(super) fn is_drained(&self, task: &mut Context<'_>) -> bool {
        matches!(&self.kind, Kind::Tcp(stream) if stream.poll_read_ready(task).is_pending())
    }

    #[inline]
    fn stream(self: Pin<&mut Self>) -> Pin<&mut dyn Duplex> {
        match &mut self.get_mut().kind {
            Kind::Tcp(stream) => Pin::<&mut TcpStream>::new(stream),
            Kind::Other(stream) => stream.as_mut(),
        }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if self.must_reset.as_ref().is_some_and(|must_reset| must_reset.load(Relaxed)) {
            self.reset_on_drop();
        }
    }
}

impl AsyncRead for Socket {
    #[inline]
    fn poll_read(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.stream().poll_read(task, bytes)
    }
}

impl AsyncWrite for Socket {
    #[inline]
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        match self.as_mut().stream().poll_write(task, bytes) {
            Poll::Pending => self.write_anyway(&[IoSlice::new(bytes)]),
            written @ Poll::Ready(_) => written,
        }
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        match self.as_mut().stream().poll_write_vectored(task, slices) {
            Poll::Pending => self.write_anyway(slices),
            written @ Poll::Ready(_) => written,
        }
    }

    fn is_write_vectored(&self) -> bool {
        match &self.kind {
            Kind::Tcp(stream) => stream.is_write_vectored(),
            Kind::Other(stream) => stream.is_write_vectored(),
        }
    }

    #[inline]
    fn poll_flush(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream().poll_flush(task)
    }

    fn poll_shutdown(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream().poll_shutdown(task)
    }
}

impl fmt::Debug for Socket {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Socket").finish_non_exhaustive()
    }
}
