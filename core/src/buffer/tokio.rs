//! tokio's I/O traits.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures::io as futures_io;
use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};

use super::io::sinks;
use super::{AsyncSource, ByteReader, ByteWriter, Chunk, Rope, RopeBuilder};

/// Gives a tokio reader or writer the traits of `futures::io`, which [`Framing`](super::Framing)
/// and [`ByteReader`] need. Unlike `tokio_util::compat` it passes vectored writes on, so a batch is
/// one system call.
///
/// ```
/// use eventwire::buffer::{Framing, TokioIo};
///
/// # futures::executor::block_on(async {
/// let (near, far) = tokio::io::duplex(64);
/// let mut writer = Framing::new().writer(TokioIo::new(near));
/// writer.write(&7_u32).await?;
/// writer.close().await?;
/// assert_eq!(Framing::new().reader(TokioIo::new(far)).read().await?, Some(7_u32));
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// # }).unwrap();
/// ```
#[derive(Debug)]
pub struct TokioIo<T>(T);

impl<T> TokioIo<T> {
    /// Wraps `inner`.
    pub const fn new(inner: T) -> Self {
        Self(inner)
    }

    /// What it wraps.
    pub const fn get_ref(&self) -> &T {
        &self.0
    }

    /// What it wraps.
    pub const fn get_mut(&mut self) -> &mut T {
        &mut self.0
    }

    /// Unwraps it.
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T: AsyncRead + Unpin> futures_io::AsyncRead for TokioIo<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        let mut bytes = ReadBuf::new(bytes);
        Pin::new(&mut self.0).poll_read(task, &mut bytes).map_ok(|()| bytes.filled().len())
    }
}

impl<T: AsyncWrite + Unpin> futures_io::AsyncWrite for TokioIo<T> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(task, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write_vectored(task, slices)
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(task)
    }

    fn poll_close(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(task)
    }
}

macro_rules! sources {
    ($([$($generics:tt)*] $source:ty),+) => {$(
        impl<$($generics)*> AsyncRead for $source {
            fn poll_read(mut self: Pin<&mut Self>, task: &mut Context<'_>, to: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
                if to.remaining() > 0 {
                    let bytes = ready!(AsyncBufRead::poll_fill_buf(self.as_mut(), task))?;
                    let len = bytes.len().min(to.remaining());
                    to.put_slice(&bytes[..len]);
                    AsyncBufRead::consume(self, len);
                }
                Poll::Ready(Ok(()))
            }
        }

        impl<$($generics)*> AsyncBufRead for $source {
            fn poll_fill_buf(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
                futures_io::AsyncBufRead::poll_fill_buf(self, task)
            }

            fn consume(self: Pin<&mut Self>, len: usize) {
                futures_io::AsyncBufRead::consume(self, len);
            }
        }
    )+};
}

sources!([] Rope, [] Chunk, [R: AsyncSource] ByteReader<R>);
sinks!(AsyncWrite, poll_shutdown);

impl AsyncWrite for ByteWriter {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        futures_io::AsyncWrite::poll_write(self, task, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        futures_io::AsyncWrite::poll_flush(self, task)
    }

    fn poll_shutdown(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        futures_io::AsyncWrite::poll_close(self, task)
    }
}
