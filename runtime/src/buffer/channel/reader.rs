//! The reading end: fetching bytes, and giving up.

use std::error::Error;
use std::future::poll_fn;
use std::io::{self, BufRead, Read};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll, Waker, ready};
use std::{fmt, mem};

use futures::io::{AsyncBufRead, AsyncRead};

use super::{End, Shared, finish, wake};
use crate::buffer::{Result, Rope};
use crate::executor::SpinBudget;
use crate::support::lock::lock;
use crate::sync::budget::Budget;

/// This many bytes earn as much spinning as one event does in a mailbox.
const BYTES_PER_EVENT: usize = 64;

/// The reading end of a [`byte_channel`](super::byte_channel). It reads as a [`Rope`] does.
///
/// It gets every byte that was written, however the writer ended. Only a read that needs more than
/// those learns of the end: as the end of the input if the writer was closed, and otherwise as
/// [`Dropped`](crate::buffer::BufferError::Dropped) or
/// [`Aborted`](crate::buffer::BufferError::Aborted).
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
pub struct ByteReader {
    /// What has been fetched and not read.
    pub(super) rope: Rope,
    /// If the next byte to be fetched is an LF, it belongs to a line that has been read.
    pub(super) after_cr: bool,
    fetched: u64,
    spin_budget: SpinBudget,
    budget: Budget,
    slept: bool,
    /// The last fetch was short and needed no sleep, so the writer is at work on another thread.
    is_on_its_heels: bool,
    shared: Arc<Shared>,
}

impl Shared {
    /// Takes all the bytes. With none, says how the writer ended or else leaves `waker`.
    fn fetch(&self, waker: Option<&Waker>) -> Option<Result<Rope, End>> {
        let mut state = lock(&self.state);
        if state.queue.is_empty() {
            let end = state.writer.end.clone();
            let _replaced = state.reader.wait(waker.filter(|_| end.is_none()));
            drop(state);
            return end.map(Err);
        }
        let (bytes, writer) = (mem::take(&mut state.queue), state.writer.waker.take());
        drop(state);
        wake(writer);
        Some(Ok(bytes))
    }
}

impl ByteReader {
    pub(super) const fn new(shared: Arc<Shared>) -> Self {
        let spin_budget = SpinBudget::new();
        Self {
            rope: Rope::new(),
            after_cr: false,
            fetched: 0,
            spin_budget,
            budget: Budget::new(),
            slept: false,
            is_on_its_heels: false,
            shared,
        }
    }

    /// How many bytes can be read without waiting.
    #[must_use]
    pub fn available(&self) -> usize {
        let state = lock(&self.shared.state);
        let is_read = self.after_cr && state.queue.starts_with(b"\n");
        self.rope.len() + state.queue.len() - usize::from(is_read)
    }

    /// How many bytes have been read or discarded.
    #[must_use]
    pub fn total_read(&self) -> u64 {
        self.fetched - self.rope.len() as u64
    }

    /// Waits until `len` bytes can be read, and returns `true`, or `false` if the writer closes
    /// before that. It is cancel-safe.
    ///
    /// # Errors
    ///
    /// If the writer fails before that.
    pub async fn wait_for(&mut self, len: usize) -> Result<bool> {
        poll_fn(|task| self.poll_for(len, task)).await
    }

    blocking! {
        wait_for_blocking = wait_for[](len: usize) -> bool;
    }

    /// Drops what has not been read, and makes the writer fail with `cause`.
    pub fn abort(self, cause: impl Into<Box<dyn Error + Send + Sync>>) {
        self.end(End::Aborted(cause.into().into()));
    }

    fn end(&self, end: End) {
        let mut state = lock(&self.shared.state);
        state.reader.end.get_or_insert(end);
        self.shared.reader_has_gone.store(true, Ordering::Relaxed);
        let _dropped = (mem::take(&mut state.queue), state.reader.waker.take());
        let writer = state.writer.waker.take();
        drop(state);
        wake(writer);
    }

    #[inline]
    fn poll_for(&mut self, len: usize, task: &mut Context<'_>) -> Poll<Result<bool>> {
        while self.rope.len() < len {
            if !ready!(self.poll_fetch(task))? {
                return Poll::Ready(Ok(false));
            }
        }
        Poll::Ready(Ok(true))
    }

    /// Returns whether it got any bytes. If not, the writer has closed.
    pub(super) fn poll_fetch(&mut self, task: &mut Context<'_>) -> Poll<Result<bool>> {
        ready!(self.budget.poll(task.waker()));
        let look = || self.shared.fetch(None);
        // A look at once would find little, and take the lock and the chunk from the writer's cache.
        let found = if mem::take(&mut self.is_on_its_heels) { None } else { look() };
        let found = found.or_else(|| self.spin_budget.spin(task.waker(), look));
        let Some(found) = found.or_else(|| self.shared.fetch(Some(task.waker()))) else {
            self.slept = true;
            self.budget.reset();
            return Poll::Pending;
        };
        Poll::Ready(match found {
            Ok(mut bytes) => {
                self.fetched += bytes.len() as u64;
                self.budget.spend_bytes(bytes.len());
                self.is_on_its_heels = !self.slept && bytes.len() < self.shared.capacity / 8;
                self.spin_budget.earn(bytes.len() / BYTES_PER_EVENT, mem::take(&mut self.slept));
                if mem::take(&mut self.after_cr) && bytes.starts_with(b"\n") {
                    bytes.skip(1);
                }
                self.rope.append(bytes);
                Ok(true)
            }
            Err(End::Closed) => Ok(false),
            Err(end) => Err(end.error()),
        })
    }
}

impl Drop for ByteReader {
    fn drop(&mut self) {
        self.end(End::Dropped);
    }
}

impl Read for ByteReader {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        Ok(self.read_available_blocking(bytes)?)
    }
}

impl BufRead for ByteReader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        finish(self.wait_for(1))?;
        Ok(self.rope.front())
    }

    fn consume(&mut self, len: usize) {
        self.rope.discard(len);
    }
}

impl AsyncRead for ByteReader {
    #[inline]
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        ready!(self.poll_for(bytes.len().min(1), task))?;
        Poll::Ready(Ok(self.rope.read_available(bytes)))
    }
}

impl AsyncBufRead for ByteReader {
    fn poll_fill_buf(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        let this = self.get_mut();
        ready!(this.poll_for(1, task))?;
        Poll::Ready(Ok(this.rope.front()))
    }

    fn consume(mut self: Pin<&mut Self>, len: usize) {
        self.rope.discard(len);
    }
}

impl fmt::Debug for ByteReader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("ByteReader");
        debug.field("total_read", &self.total_read()).finish_non_exhaustive()
    }
}
