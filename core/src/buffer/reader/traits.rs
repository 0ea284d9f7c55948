//! The traits of `std::io` and `futures::io`.

use std::io::{self, BufRead, Read};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures::io::{AsyncBufRead, AsyncRead};

use super::{Async, ByteReader};
use crate::buffer::AsyncSource;

impl<R: Read> Read for ByteReader<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        Ok(self.read_available_blocking(bytes)?)
    }
}

impl<R: Read> BufRead for ByteReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.wait_for_blocking(1)?;
        Ok(self.rope.front())
    }

    fn consume(&mut self, len: usize) {
        self.rope.discard(len);
    }
}

impl<R: AsyncSource> AsyncRead for ByteReader<R> {
    #[inline]
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        ready!(self.poll_fill(Async, bytes.len().min(1), task))?;
        Poll::Ready(Ok(self.rope.read_available(bytes)))
    }
}

impl<R: AsyncSource> AsyncBufRead for ByteReader<R> {
    fn poll_fill_buf(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        let this = Pin::get_mut(self);
        ready!(this.poll_fill(Async, 1, task))?;
        Poll::Ready(Ok(this.rope.front()))
    }

    fn consume(mut self: Pin<&mut Self>, len: usize) {
        self.rope.discard(len);
    }
}
