//! The writing end: room, flushing and closing.

use std::error::Error;
use std::future::poll_fn;
use std::io::{self, Write};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll, Waker, ready};
use std::{fmt, mem};

use futures::io::AsyncWrite;

use super::lend::Loan;
use super::{End, Shared, State, wake};
use crate::buffer::blocking::finish;
use crate::buffer::{BufferError, ChunkPool, Result, RopeBuilder};
use crate::executor::poll_room;
use crate::support::lock::lock;
use crate::sync::budget::Budget;

/// The most bytes that are held back for a flush.
const LONGEST_BATCH: usize = 32 << 10;

/// The writing end of a [`byte_channel`](super::byte_channel). It writes as a [`RopeBuilder`] does.
///
/// The reader sees the bytes once they are [flushed](Self::flush), or fill the channel, half of its
/// capacity or 32 KiB. End with [`close`](Self::close): dropping the writer flushes too, but the
/// reader takes it for a failure. Until then it keeps the chunk that it is filling.
///
/// ```
/// use eventwire::buffer::byte_channel;
///
/// let (mut writer, reader) = byte_channel(1024);
/// writer.write_text_blocking("hi")?;
/// assert_eq!(reader.available(), 0);
/// writer.flush()?;
/// assert_eq!(reader.available(), 2);
///
/// reader.abort("not interested");
/// assert!(writer.write_text_blocking("hi").unwrap_err().to_string().ends_with("not interested"));
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
pub struct ByteWriter {
    /// What has been written and not flushed.
    pub(super) pending: RopeBuilder,
    /// How long `pending` may get, as of the last flush. It is 0 once either side has ended, and when
    /// it is time to yield, so that the fast path has one thing to check.
    allowed: usize,
    flushed: u64,
    pub(super) loan: Loan,
    auto_flush: bool,
    budget: Budget,
    pub(super) shared: Arc<Shared>,
}

impl State {
    #[inline]
    fn refusal(&self) -> Option<BufferError> {
        self.writer.end.as_ref().or(self.reader.end.as_ref()).map(End::error)
    }
}

impl Shared {
    fn allowed(&self, queued: usize) -> usize {
        self.capacity.saturating_sub(queued).min(self.capacity.div_ceil(2)).min(LONGEST_BATCH)
    }

    fn poll_room(&self, waker: Option<&Waker>) -> Poll<()> {
        let mut state = lock(&self.state);
        if state.queue.len() < self.capacity || state.reader.end.is_some() {
            return Poll::Ready(());
        }
        let _replaced = state.writer.wait(waker);
        drop(state);
        Poll::Pending
    }
}

impl ByteWriter {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        let (pending, allowed) = (RopeBuilder::new(), shared.allowed(0));
        let (loan, budget) = (Loan::default(), Budget::new());
        Self { pending, allowed, flushed: 0, loan, auto_flush: false, budget, shared }
            .pool(&ChunkPool::global())
    }

    /// Flushes after every write from now on.
    #[must_use]
    pub const fn auto_flush(mut self) -> Self {
        self.auto_flush = true;
        self
    }

    /// Takes its chunks from `pool` from now on.
    #[must_use]
    pub fn pool(mut self, pool: &ChunkPool) -> Self {
        let written = mem::replace(&mut self.pending, RopeBuilder::with_pool(pool)).build();
        self.pending.expect(self.shared.capacity);
        self.pending.write_rope(&written);
        self
    }

    /// How many bytes have been written, flushed or not.
    #[must_use]
    pub const fn total_written(&self) -> u64 {
        self.flushed + self.pending.len() as u64
    }

    /// Whether either end has ended, so that nothing more can be written.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.close_reason().is_some()
    }

    /// Why nothing more can be written, if that is so: [`Closed`](BufferError::Closed) if either end
    /// was closed, and otherwise the reader's [`Aborted`](BufferError::Aborted) or
    /// [`Dropped`](BufferError::Dropped). It is the error that a flush would give.
    #[must_use]
    pub fn close_reason(&self) -> Option<BufferError> {
        lock(&self.shared.state).refusal()
    }

    /// Waits until the channel has room, and returns how many bytes can surely be written without
    /// waiting. It is cancel-safe.
    ///
    /// # Errors
    ///
    /// If the reader has gone.
    #[inline]
    pub async fn wait_for_room(&mut self) -> Result<usize> {
        poll_fn(|task| self.poll_for_room(task)).await
    }

    blocking! {
        wait_for_room_blocking = wait_for_room[]() -> usize;
    }

    /// Lets the reader see all that has been written. It never waits.
    ///
    /// # Errors
    ///
    /// If the reader has gone.
    pub fn flush(&mut self) -> Result {
        self.hand_over(None)
    }

    /// Flushes, and lets the reader come to the end of its input after those bytes.
    ///
    /// # Errors
    ///
    /// If the reader has gone, and some of the bytes had not been flushed before it went.
    pub fn close(mut self) -> Result {
        self.end(End::Closed)
    }

    /// Flushes, and makes the reader fail with `cause` after those bytes.
    pub fn abort(mut self, cause: impl Into<Box<dyn Error + Send + Sync>>) {
        // A reader that has gone needs no telling.
        let _ = self.end(End::Aborted(cause.into().into()));
    }

    fn end(&mut self, end: End) -> Result {
        let had_bytes = !self.pending.is_empty();
        let result = self.hand_over(Some(end));
        self.flushed += self.pending.build().len() as u64;
        if had_bytes { result } else { Ok(()) }
    }

    fn hand_over(&mut self, end: Option<End>) -> Result {
        self.allowed = 0;
        let mut state = lock(&self.shared.state);
        if let Some(error) = state.refusal() {
            return Err(error);
        }
        let has_news = !self.pending.is_empty() || end.is_some();
        self.flushed += self.pending.len() as u64;
        self.budget.spend_bytes(self.pending.len());
        self.pending.move_to(&mut state.queue);
        if end.is_none() && !self.budget.is_spent() {
            self.allowed = self.shared.allowed(state.queue.len());
        }
        state.writer.end = end;
        let reader = state.reader.waker.take_if(|_| has_news);
        drop(state);
        wake(reader);
        Ok(())
    }

    #[inline]
    fn poll_for_room(&mut self, task: &mut Context<'_>) -> Poll<Result<usize>> {
        if self.pending.len() >= self.allowed || self.shared.reader_has_gone.load(Ordering::Relaxed)
        {
            ready!(self.poll_until_allowed(task))?;
        }
        Poll::Ready(Ok(self.allowed - self.pending.len()))
    }

    #[cold]
    fn poll_until_allowed(&mut self, task: &mut Context<'_>) -> Poll<Result> {
        self.flush()?;
        while self.allowed == 0 {
            ready!(self.budget.poll(task.waker()));
            if poll_room(task.waker(), |waker| self.shared.poll_room(waker)).is_pending() {
                self.budget.reset();
                return Poll::Pending;
            }
            self.flush()?;
        }
        Poll::Ready(Ok(()))
    }

    /// Ends a write.
    #[inline]
    pub(super) fn written(&mut self) -> Result {
        if self.auto_flush || self.pending.len() >= self.allowed { self.flush() } else { Ok(()) }
    }

    #[inline]
    fn poll_write_some(&mut self, task: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let len =
            if bytes.is_empty() { 0 } else { ready!(self.poll_for_room(task))?.min(bytes.len()) };
        self.pending.write_bytes(&bytes[..len]);
        self.written()?;
        Poll::Ready(Ok(len))
    }
}

impl Drop for ByteWriter {
    fn drop(&mut self) {
        // This fails if either side has ended already, and then there is nothing to tell.
        let _ = self.end(End::Dropped);
    }
}

impl Write for ByteWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        finish(poll_fn(|task| self.poll_write_some(task, bytes)))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(Self::flush(self)?)
    }
}

impl AsyncWrite for ByteWriter {
    #[inline]
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_some(task, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(self.get_mut().flush()?))
    }

    fn poll_close(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(self.end(End::Closed)?))
    }
}

impl fmt::Debug for ByteWriter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("ByteWriter");
        debug.field("total_written", &self.total_written()).finish_non_exhaustive()
    }
}
