//! The chunk that a socket or a file is read into.

use std::io;
use std::task::{Context, Poll, ready};

use crate::buffer::memory::Space;
use crate::buffer::{ChunkPool, Result, Rope};
use crate::sync::budget::Budget;

/// The length of the first chunk, and of any after a run of short reads.
const SHORTEST_CHUNK: usize = 512;

pub(super) struct IoBuffer {
    /// What is left of the last chunk. Short reads share it, so memory follows the bytes read.
    space: Space,
    /// Follows the length of recent reads, since a rope keeps its whole chunk alive.
    chunk_len: usize,
    pool: ChunkPool,
    ended: bool,
    /// An error of the source, which waits until the bytes before it have been read.
    failure: Option<io::Error>,
}

impl IoBuffer {
    pub(super) const fn new(pool: ChunkPool) -> Self {
        Self { space: Space::EMPTY, chunk_len: SHORTEST_CHUNK, pool, ended: false, failure: None }
    }

    /// Makes `error` the result of the next fetch.
    pub(super) fn defer(&mut self, error: io::Error) {
        self.failure = Some(error);
    }

    /// Adds the bytes of one `read` to `rope`, and returns how many they are. That is 0 at the end.
    pub(super) fn poll_fetch(
        &mut self,
        rope: &mut Rope,
        budget: &mut Budget,
        task: &mut Context<'_>,
        mut read: impl FnMut(&mut Context<'_>, &mut [u8]) -> Poll<io::Result<usize>>,
    ) -> Poll<Result<usize>> {
        if let Some(error) = self.failure.take() {
            return Poll::Ready(Err(error.into()));
        }
        while !self.ended {
            ready!(budget.poll(task.waker()));
            match read(task, self.spare()) {
                Poll::Ready(Ok(0)) => (self.ended, self.space) = (true, Space::EMPTY),
                Poll::Ready(Ok(len)) => return Poll::Ready(self.commit(len, rope)),
                Poll::Ready(Err(error)) if error.kind() == io::ErrorKind::Interrupted => {}
                Poll::Ready(Err(error)) => return Poll::Ready(Err(error.into())),
                Poll::Pending => {
                    // An idle connection holds no chunk.
                    if rope.is_empty() {
                        self.space = Space::EMPTY;
                    }
                    budget.reset();
                    return Poll::Pending;
                }
            }
        }
        Poll::Ready(Ok(0))
    }

    fn spare(&mut self) -> &mut [u8] {
        if self.space.room() == 0 {
            self.space = self.pool.space(self.chunk_len.min(self.pool.chunk_len()));
            // A source may look at what it is given, or count bytes that it has not written.
            self.space.spare().fill(0);
        }
        self.space.spare()
    }

    fn commit(&mut self, len: usize, rope: &mut Rope) -> Result<usize> {
        let room = self.space.room();
        if len > room {
            let reason = format!("the source claims to have read {len} bytes into {room}");
            return Err(io::Error::other(reason).into());
        }
        if len == room {
            self.chunk_len = self.chunk_len.saturating_mul(4).min(self.pool.chunk_len());
        } else if len < self.chunk_len / 4 {
            self.chunk_len = (self.chunk_len / 2).max(SHORTEST_CHUNK);
        }
        self.space.commit(len);
        rope.push_filled(&mut self.space);
        Ok(len)
    }
}
