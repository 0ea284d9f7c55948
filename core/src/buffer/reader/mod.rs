//! Reading a stream of bytes as a rope is read.
//!
//! Each read is tried on the bytes that have been fetched, and again when there are more. It is
//! written once, as an async function over a [`Mode`], which says how the source is asked for them.

mod decode;
mod io_buffer;
mod read;
mod traits;

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io, mem};

use self::io_buffer::IoBuffer;
use super::channel::Receiver;
use super::{AsyncSource, ChannelSource, ChunkPool, Result, Rope};
use crate::sync::budget::Budget;

/// Reads numbers, text, lines and packets from a stream of bytes, as a [`Rope`] does.
///
/// The stream is a [`byte_channel`](super::byte_channel), or any reader given to
/// [`new`](Self::new). The async methods need an [`AsyncSource`], and their `_blocking` forms a
/// `std::io::Read`. A channel has both.
///
/// ```
/// use eventwire::buffer::{ByteReader, TextMode};
/// use eventwire::packet::ByteOrder;
///
/// let file = std::io::Cursor::new(b"P5\r\n\x01\x02");
/// let mut reader = ByteReader::new(file);
/// assert_eq!(reader.read_line_blocking(80, TextMode::Strict)?.unwrap(), "P5");
/// assert_eq!(reader.read_number_blocking::<u16>(ByteOrder::Big)?, 0x0102);
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
///
/// It gets every byte of the stream, however that ends. Only a read that needs more than those
/// learns of the end. A failure is never taken for the end of the input: it is
/// [`Io`](super::BufferError::Io) from a reader, and [`Dropped`](super::BufferError::Dropped) or
/// [`Aborted`](super::BufferError::Aborted) from a channel. A read that fails consumes nothing, so
/// it can be repeated after a timeout.
///
/// ```
/// use eventwire::buffer::byte_channel;
/// use eventwire::packet::ByteOrder;
///
/// # futures::executor::block_on(async {
/// let (mut writer, mut reader) = byte_channel(1024);
/// writer.write_number(7_u32, ByteOrder::Big).await?;
/// writer.abort("the disk is full");
///
/// assert_eq!(reader.read_number::<u32>(ByteOrder::Big).await?, 7);
/// let error = reader.read_remaining(1024).await.unwrap_err();
/// assert!(error.to_string().ends_with("the disk is full"));
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// # }).unwrap();
/// ```
pub struct ByteReader<R = ChannelSource> {
    source: R,
    /// What has been fetched and not read.
    rope: Rope,
    /// If the next byte to be fetched is an LF, it belongs to a line that has been read. `rope` is
    /// then empty.
    after_cr: bool,
    fetched: u64,
    budget: Budget,
    intake: Intake,
}

/// How bytes get into the rope.
enum Intake {
    Linked(Receiver),
    Copied(IoBuffer),
}

/// How a source is read.
trait Mode<R>: Copy {
    const BLOCKS: bool;

    fn poll_read(
        self,
        source: &mut R,
        task: &mut Context<'_>,
        bytes: &mut [u8],
    ) -> Poll<io::Result<usize>>;
}

#[derive(Clone, Copy)]
struct Async;

impl<R: AsyncSource> Mode<R> for Async {
    const BLOCKS: bool = false;

    fn poll_read(
        self,
        source: &mut R,
        task: &mut Context<'_>,
        bytes: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(source).poll_read(task, bytes)
    }
}

#[derive(Clone, Copy)]
struct Blocking;

impl<R: io::Read> Mode<R> for Blocking {
    const BLOCKS: bool = true;

    fn poll_read(
        self,
        source: &mut R,
        _: &mut Context<'_>,
        bytes: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        Poll::Ready(source.read(bytes))
    }
}

impl ByteReader {
    pub(super) const fn linked(source: ChannelSource, receiver: Receiver) -> Self {
        Self::over(source, Intake::Linked(receiver))
    }
}

impl<R> ByteReader<R> {
    /// Reads from `source`, such as a socket or a file, into chunks of the global pool. Wrap a
    /// tokio reader in `TokioIo` first.
    ///
    /// It asks the source only when a read needs more bytes, and then for at most one chunk. The
    /// input ends for good the first time that the source gives no bytes.
    pub const fn new(source: R) -> Self {
        Self::over(source, Intake::Copied(IoBuffer::new(ChunkPool::global())))
    }

    /// As [`new`](Self::new), with chunks from `pool`.
    pub fn with_pool(source: R, pool: &ChunkPool) -> Self {
        Self::over(source, Intake::Copied(IoBuffer::new(pool.clone())))
    }

    const fn over(source: R, intake: Intake) -> Self {
        let budget = Budget::new();
        Self { source, rope: Rope::new(), after_cr: false, fetched: 0, budget, intake }
    }

    /// How many bytes can surely be read without waiting.
    #[must_use]
    pub fn available(&self) -> usize {
        match &self.intake {
            Intake::Linked(receiver) => self.rope.len() + receiver.queued(self.after_cr),
            Intake::Copied(_) => self.rope.len(),
        }
    }

    /// How many bytes have been read or discarded.
    #[must_use]
    pub fn total_read(&self) -> u64 {
        self.fetched - self.rope.len() as u64
    }

    /// The source.
    pub const fn get_ref(&self) -> &R {
        &self.source
    }

    /// The source. Reading from it takes bytes from the middle of the stream.
    pub const fn get_mut(&mut self) -> &mut R {
        &mut self.source
    }

    /// The source, and the bytes that have been taken from it and have not been read.
    ///
    /// After a line, call [`finish_line`](Self::finish_line) first, or the LF of its CR LF may
    /// still be in the source.
    pub fn into_parts(self) -> (R, Rope) {
        (self.source, self.rope)
    }

    /// Waits until `len` bytes have been fetched, and returns whether they came before the end.
    async fn fill(&mut self, mode: impl Mode<R>, len: usize) -> Result<bool> {
        poll_fn(|task| self.poll_fill(mode, len, task)).await
    }

    #[inline]
    fn poll_fill(
        &mut self,
        mode: impl Mode<R>,
        len: usize,
        task: &mut Context<'_>,
    ) -> Poll<Result<bool>> {
        while self.rope.len() < len {
            if !ready!(self.poll_fetch(mode, task))? {
                return Poll::Ready(Ok(false));
            }
        }
        Poll::Ready(Ok(true))
    }

    /// Returns whether it got any bytes. If not, the input has ended.
    fn poll_fetch(&mut self, mode: impl Mode<R>, task: &mut Context<'_>) -> Poll<Result<bool>> {
        let Self { source, rope, budget, .. } = self;
        let len = ready!(match &mut self.intake {
            Intake::Linked(receiver) => receiver.poll_fetch(rope, budget, task),
            Intake::Copied(buffer) => buffer.poll_fetch(rope, budget, task, |task, bytes| {
                mode.poll_read(source, task, bytes)
            }),
        })?;
        self.fetched += len as u64;
        budget.spend_bytes(len);
        if mem::take(&mut self.after_cr) && rope.starts_with(b"\n") {
            rope.skip(1);
        }
        Poll::Ready(Ok(len > 0))
    }
}

impl<R> fmt::Debug for ByteReader<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("ByteReader");
        debug.field("total_read", &self.total_read()).finish_non_exhaustive()
    }
}
