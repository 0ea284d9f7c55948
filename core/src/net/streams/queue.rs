//! The bytes that one connection has yet to write.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::AsyncWrite;

use crate::buffer::{Rope, RopeBuilder};
use crate::net::Socket;

/// After a short write it keeps its chunk, which spares the next one a trip to the pool.
pub(super) struct SendQueue {
    /// What the socket has been offered. `added` follows it.
    offered: Rope,
    pub(super) added: RopeBuilder,
}

impl SendQueue {
    pub(super) const fn new(added: RopeBuilder) -> Self {
        Self { offered: Rope::new(), added }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.offered.len() + self.added.len()
    }

    /// For one that is empty: lets go of its chunk, and of the length that it expects.
    pub(super) fn release(&mut self) {
        self.added.clear();
        self.added.expect(0);
    }

    /// Writes all of it, in one call if the socket takes that, and flushes the socket.
    pub(super) fn poll_write(
        &mut self,
        socket: &mut Socket,
        task: &mut Context<'_>,
    ) -> Poll<io::Result<()>> {
        if let Some(bytes @ [_, ..]) = self.added.as_short().filter(|_| self.offered.is_empty()) {
            let written = ready!(Pin::new(&mut *socket).poll_write(task, bytes));
            if matches!(written, Ok(len) if len == bytes.len()) {
                self.added.rewind();
                return Pin::new(socket).poll_flush(task);
            }
            self.offered = self.added.build();
            self.offered.skip_written(written)?;
        }
        while self.len() > 0 {
            // Only then, or each packet for a stalled peer would keep a chunk of its own.
            if self.offered.is_empty() {
                // The next batch is likely to be as long as this one.
                self.added.expect(self.added.len());
                self.offered = self.added.build();
            }
            let socket = Pin::new(&mut *socket);
            let written = ready!(self.offered.with_io_slices(|slices| match slices {
                [only] => socket.poll_write(task, only),
                _ => socket.poll_write_vectored(task, slices),
            }));
            self.offered.skip_written(written)?;
        }
        Pin::new(socket).poll_flush(task)
    }
}
