//! The traits of `bytes`, `std::io` and `futures::io`, for the buffers that never wait.

use std::io::{self, BufRead, IoSlice, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::{Buf, Bytes};
use futures::io::{AsyncBufRead, AsyncRead, AsyncWrite};

use super::{Chunk, Rope, RopeBuilder};

/// The most slices in one vectored write.
const VECTORED: usize = 64;

impl Rope {
    /// Calls `write` with the first slices.
    pub(crate) fn with_io_slices<R>(&self, write: impl FnOnce(&[IoSlice<'_>]) -> R) -> R {
        if let Some(bytes) = self.as_slice() {
            return write(&[IoSlice::new(bytes)]);
        }
        let mut slices = [IoSlice::new(&[]); VECTORED];
        let count = self.chunks_vectored(&mut slices);
        write(&slices[..count])
    }
}

impl Buf for Rope {
    #[inline]
    fn remaining(&self) -> usize {
        self.len()
    }

    #[inline]
    fn chunk(&self) -> &[u8] {
        self.front()
    }

    #[inline]
    fn advance(&mut self, len: usize) {
        self.discard_exact(len).expect("`advance` goes past the end of the rope");
    }

    fn chunks_vectored<'a>(&'a self, slices: &mut [IoSlice<'a>]) -> usize {
        slices.iter_mut().zip(self.slices()).map(|(to, from)| *to = IoSlice::new(from)).count()
    }

    fn copy_to_bytes(&mut self, len: usize) -> Bytes {
        self.read_rope(len).expect("`copy_to_bytes` goes past the end of the rope").into()
    }
}

impl Buf for Chunk {
    fn remaining(&self) -> usize {
        self.len()
    }

    fn chunk(&self) -> &[u8] {
        self.readable()
    }

    fn advance(&mut self, len: usize) {
        self.discard_exact(len).expect("`advance` goes past the end of the chunk");
    }
}

macro_rules! sources {
    ($($source:ty),+) => {$(
        impl Read for $source {
            fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
                let len = bytes.len().min(self.len());
                self.copy_to_slice(&mut bytes[..len]);
                Ok(len)
            }
        }

        impl BufRead for $source {
            fn fill_buf(&mut self) -> io::Result<&[u8]> {
                Ok(Buf::chunk(self))
            }

            fn consume(&mut self, len: usize) {
                self.advance(len.min(self.len()));
            }
        }

        impl AsyncRead for $source {
            fn poll_read(self: Pin<&mut Self>, _: &mut Context<'_>, bytes: &mut [u8]) -> Poll<io::Result<usize>> {
                Poll::Ready(Read::read(self.get_mut(), bytes))
            }
        }

        impl AsyncBufRead for $source {
            fn poll_fill_buf(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
                Poll::Ready(BufRead::fill_buf(self.get_mut()))
            }

            fn consume(self: Pin<&mut Self>, len: usize) {
                BufRead::consume(self.get_mut(), len);
            }
        }
    )+};
}

sources!(Rope, Chunk);

impl Write for RopeBuilder {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_bytes(bytes);
        Ok(bytes.len())
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        slices.iter().map(|slice| self.write(slice)).sum()
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Write for Chunk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = bytes.len().min(self.room());
        self.write_bytes(&bytes[..len])?;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Implements an `AsyncWrite`, whose last method is `$close`, for the sinks that never wait.
macro_rules! sinks {
    ($trait:ident, $close:ident) => {
        sinks!($trait, $close, Chunk);
        sinks!($trait, $close, RopeBuilder);
    };
    ($trait:ident, $close:ident, $sink:ty) => {
        impl $trait for $sink {
            fn poll_write(
                self: Pin<&mut Self>,
                _: &mut Context<'_>,
                bytes: &[u8],
            ) -> Poll<io::Result<usize>> {
                Poll::Ready(io::Write::write(self.get_mut(), bytes))
            }

            fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
                Poll::Ready(Ok(()))
            }

            fn $close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
                Poll::Ready(Ok(()))
            }
        }
    };
}

#[cfg(feature = "tokio")]
pub(super) use sinks;

sinks!(AsyncWrite, poll_close);
