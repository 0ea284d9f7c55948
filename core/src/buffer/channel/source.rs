//! The reading end: fetching bytes, and giving up.

use std::error::Error;
use std::future::poll_fn;
use std::io::{self, Read};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll, Waker, ready};
use std::{fmt, mem};

use futures::io::AsyncRead;

use super::{End, Shared, wake};
use crate::buffer::blocking::finish;
use crate::buffer::{BufferError, ByteReader, Result, Rope};
use crate::executor::SpinBudget;
use crate::support::lock::lock;
use crate::sync::budget::{Budget, poll_turn};

/// This many bytes earn as much spinning as one event does in a mailbox.
const BYTES_PER_EVENT: usize = 64;

/// What the [`ByteReader`] of a [`byte_channel`](super::byte_channel) reads from.
///
/// It is a blocking and an async reader, so code that takes any `ByteReader<R>` takes a channel too.
///
/// ```
/// use eventwire::buffer::{BufferError, ByteReader, ChannelSource, byte_channel};
///
/// fn version<R: std::io::Read>(reader: &mut ByteReader<R>) -> Result<u32, BufferError> {
///     reader.read_varint_blocking()
/// }
///
/// let (mut writer, mut reader): (_, ByteReader<ChannelSource>) = byte_channel(16);
/// writer.write_varint_blocking(7_u32)?;
/// writer.close()?;
/// assert_eq!(version(&mut reader)?, 7);
/// assert_eq!(version(&mut ByteReader::new(&[7][..]))?, 7);
/// # Ok::<(), BufferError>(())
/// ```
pub struct ChannelSource(pub(super) Arc<Shared>);

/// Takes a channel's chunks as they are, where reading its [`ChannelSource`] would copy them.
pub(in crate::buffer) struct Receiver {
    spin_budget: SpinBudget,
    slept: bool,
    /// The last fetch was short and needed no sleep, so the writer is at work on another thread.
    is_on_its_heels: bool,
    shared: Arc<Shared>,
}

impl Shared {
    /// Lets `take` have bytes. With none, says how the writer ended or else leaves `waker`.
    fn fetch<T>(
        &self,
        waker: Option<&Waker>,
        take: impl FnOnce(&mut Rope) -> T,
    ) -> Option<Result<T, End>> {
        let mut state = lock(&self.state);
        if state.queue.is_empty() {
            let end = state.writer.end.clone();
            let _replaced = state.reader.wait(waker.filter(|_| end.is_none()));
            drop(state);
            return end.map(Err);
        }
        let (taken, writer) = (take(&mut state.queue), state.writer.waker.take());
        drop(state);
        wake(writer);
        Some(Ok(taken))
    }
}

impl Receiver {
    pub(super) const fn new(shared: Arc<Shared>) -> Self {
        Self { spin_budget: SpinBudget::new(), slept: false, is_on_its_heels: false, shared }
    }

    /// How many bytes are in the channel, not counting a first LF if `after_cr`.
    pub(in crate::buffer) fn queued(&self, after_cr: bool) -> usize {
        let state = lock(&self.shared.state);
        state.queue.len() - usize::from(after_cr && state.queue.starts_with(b"\n"))
    }

    /// Moves all that is in the channel to the end of `rope`, and returns how much that is. It is 0
    /// once the writer has closed.
    pub(in crate::buffer) fn poll_fetch(
        &mut self,
        rope: &mut Rope,
        budget: &mut Budget,
        task: &mut Context<'_>,
    ) -> Poll<Result<usize>> {
        ready!(budget.poll(task.waker()));
        let look = || self.shared.fetch(None, mem::take);
        // A look at once would find little, and take the lock and the chunk from the writer's cache.
        let found = if mem::take(&mut self.is_on_its_heels) { None } else { look() };
        let found = found.or_else(|| self.spin_budget.spin(task.waker(), look));
        let Some(found) = found.or_else(|| self.shared.fetch(Some(task.waker()), mem::take)) else {
            self.slept = true;
            budget.reset();
            return Poll::Pending;
        };
        Poll::Ready(match found {
            Ok(bytes) => {
                let len = bytes.len();
                self.is_on_its_heels = !self.slept && len < self.shared.capacity / 8;
                self.spin_budget.earn(len / BYTES_PER_EVENT, mem::take(&mut self.slept));
                rope.append(bytes);
                Ok(len)
            }
            Err(End::Closed) => Ok(0),
            Err(end) => Err(end.error()),
        })
    }
}

/// The reading end of a channel.
impl ByteReader<ChannelSource> {
    /// Whether the writer has ended, in any way. Bytes may still be there to be read.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.close_reason().is_some()
    }

    /// How the writer ended, if it has: [`Closed`](BufferError::Closed) if all went well, and
    /// otherwise [`Aborted`](BufferError::Aborted) or [`Dropped`](BufferError::Dropped).
    ///
    /// Once it has, [`available`](Self::available) counts all the bytes that are left.
    #[must_use]
    pub fn close_reason(&self) -> Option<BufferError> {
        lock(&self.get_ref().0.state).writer.end.as_ref().map(End::error)
    }

    /// Drops what has not been read, and tells the writer that no more is needed: it fails with
    /// [`Closed`](BufferError::Closed).
    pub fn close(self) {
        self.get_ref().end(End::Closed);
    }

    /// Drops what has not been read, and makes the writer fail with `cause`.
    pub fn abort(self, cause: impl Into<Box<dyn Error + Send + Sync>>) {
        self.get_ref().end(End::Aborted(cause.into().into()));
    }
}

impl ChannelSource {
    fn end(&self, end: End) {
        let mut state = lock(&self.0.state);
        state.reader.end.get_or_insert(end);
        self.0.reader_has_gone.store(true, Ordering::Relaxed);
        let _dropped = (mem::take(&mut state.queue), state.reader.waker.take());
        let writer = state.writer.waker.take();
        drop(state);
        wake(writer);
    }

    fn poll_copy(&self, task: &Context<'_>, bytes: &mut [u8]) -> Poll<io::Result<usize>> {
        if bytes.is_empty() {
            return Poll::Ready(Ok(0));
        }
        ready!(poll_turn(task.waker()));
        let take = |queue: &mut Rope| queue.take_front(bytes.len().min(queue.len()));
        match self.0.fetch(Some(task.waker()), take) {
            None => Poll::Pending,
            Some(Ok(mut taken)) => Poll::Ready(Ok(taken.read_available(bytes))),
            Some(Err(End::Closed)) => Poll::Ready(Ok(0)),
            Some(Err(end)) => Poll::Ready(Err(end.error().into())),
        }
    }
}

impl Drop for ChannelSource {
    fn drop(&mut self) {
        self.end(End::Dropped);
    }
}

impl Read for ChannelSource {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        finish(poll_fn(|task| self.poll_copy(task, bytes)))
    }
}

impl AsyncRead for ChannelSource {
    fn poll_read(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_copy(task, bytes)
    }
}

impl fmt::Debug for ChannelSource {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ChannelSource").finish_non_exhaustive()
    }
}
