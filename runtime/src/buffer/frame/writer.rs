//! Packets to a stream of bytes.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use futures::Sink;
use futures::io::AsyncWrite;

use super::{AsyncSink, Framing};
use crate::buffer::{BufferError, Result, Rope, RopeBuilder};
use crate::packet::Encode;
use crate::sync::budget::Budget;

/// A sink of packets that writes their bytes to `W` in batches, from [`Framing::writer`].
///
/// Nothing is written until it is flushed or a [batch](Framing::batch_len) is full, and what has
/// not been flushed is lost when it is dropped. Once flushed it holds no chunk.
///
/// ```
/// use eventwire::buffer::{Framing, Rope};
///
/// # futures::executor::block_on(async {
/// let mut writer = Framing::new().writer(Vec::new());
/// writer.write(&1_u16).await?;
/// writer.queue_encoded(&Rope::from_static(b"\x00\x02"));
/// assert_eq!(writer.buffered_len(), 4);
/// writer.flush().await?;
/// assert_eq!(writer.get_ref(), b"\x00\x01\x00\x02");
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// # }).unwrap();
/// ```
pub struct FrameWriter<W> {
    sink: W,
    /// What the sink is taking. `queued` follows it.
    sending: Rope,
    queued: RopeBuilder,
    framing: Framing,
    budget: Budget,
}

impl<W> FrameWriter<W> {
    pub(super) fn new(framing: Framing, sink: W) -> Self {
        let queued = RopeBuilder::with_pool(&framing.pool);
        Self { sink, sending: Rope::new(), queued, framing, budget: Budget::new() }
    }

    /// Encodes `packet` for the next flush. It never waits, so bound [`buffered_len`](Self::buffered_len)
    /// yourself.
    ///
    /// # Errors
    ///
    /// If it does not fit its layout or is too long. None of it has then been queued.
    #[inline]
    pub fn queue(&mut self, packet: &impl Encode) -> Result {
        self.framing.encode(packet, &mut self.queued)
    }

    /// As [`queue`](Self::queue), for bytes that are frames already, or a part of one. They are
    /// neither checked nor, beyond pieces of 1 KiB, copied.
    #[inline]
    pub fn queue_encoded(&mut self, frames: &Rope) {
        self.queued.write_rope(frames);
    }

    /// How many bytes the sink has not taken yet.
    #[inline]
    pub fn buffered_len(&self) -> usize {
        self.sending.len() + self.queued.len()
    }

    /// The sink.
    pub const fn get_ref(&self) -> &W {
        &self.sink
    }

    /// The sink. Writing to it may split a frame, unless this has been flushed.
    pub const fn get_mut(&mut self) -> &mut W {
        &mut self.sink
    }

    /// The sink, and the bytes that it has not taken yet.
    pub fn into_parts(mut self) -> (W, Rope) {
        self.sending.append(self.queued.build());
        (self.sink, self.sending)
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.buffered_len() >= self.framing.batch_len
    }

    /// Whether there is anything to send, which is then at the front of `sending`.
    fn has_more(&mut self) -> bool {
        if self.sending.is_empty() && !self.queued.is_empty() {
            // The next batch is likely to be as long as this one.
            self.queued.expect(self.queued.len());
            self.sending = self.queued.build();
        } else if self.sending.is_empty() {
            // A refused packet may have left an empty chunk.
            self.queued.clear();
        }
        !self.sending.is_empty()
    }
}

// The bound is on each method, where the compiler shows the trait's own message.
impl<W> FrameWriter<W> {
    /// Writes out a full batch if there is one, and then queues `packet`.
    ///
    /// It is cancel-safe: if it does not complete, `packet` has not been queued and nothing is lost.
    ///
    /// # Errors
    ///
    /// If the sink fails, and as for [`queue`](Self::queue).
    pub async fn write(&mut self, packet: &impl Encode) -> Result
    where
        W: AsyncSink,
    {
        poll_fn(|task| self.poll_room(task)).await?;
        self.queue(packet)
    }

    /// Writes all that is queued, and flushes the sink. It is cancel-safe: the next call goes on
    /// where this one stopped.
    ///
    /// # Errors
    ///
    /// If the sink fails.
    pub async fn flush(&mut self) -> Result
    where
        W: AsyncSink,
    {
        poll_fn(|task| self.poll_then(task, W::poll_flush)).await
    }

    /// Writes all that is queued, and closes the sink. It is cancel-safe, as `flush` is.
    ///
    /// # Errors
    ///
    /// If the sink fails.
    pub async fn close(&mut self) -> Result
    where
        W: AsyncSink,
    {
        poll_fn(|task| self.poll_then(task, W::poll_close)).await
    }
}

impl<W: AsyncSink> FrameWriter<W> {
    #[inline]
    fn poll_room(&mut self, task: &mut Context<'_>) -> Poll<Result> {
        if self.is_full() {
            self.poll_then(task, |_, _| Poll::Ready(Ok(())))
        } else {
            Poll::Ready(Ok(()))
        }
    }

    /// Sends everything, and then polls `last`.
    fn poll_then(
        &mut self,
        task: &mut Context<'_>,
        last: impl FnOnce(Pin<&mut W>, &mut Context<'_>) -> Poll<io::Result<()>>,
    ) -> Poll<Result> {
        while self.has_more() {
            ready!(self.budget.poll(task.waker()));
            let sink = Pin::new(&mut self.sink);
            let written = ready!(self.sending.with_io_slices(|slices| match slices {
                [only] => sink.poll_write(task, only),
                _ => sink.poll_write_vectored(task, slices),
            }));
            self.budget.spend_bytes(*written.as_ref().unwrap_or(&0));
            self.sending.skip_written(written)?;
        }
        last(Pin::new(&mut self.sink), task).map_err(BufferError::Io)
    }
}

impl<W: io::Write> FrameWriter<W> {
    /// As [`write`](Self::write), to a blocking sink.
    ///
    /// # Errors
    ///
    /// As for `write`.
    pub fn write_blocking(&mut self, packet: &impl Encode) -> Result {
        if self.is_full() {
            self.send_blocking()?;
        }
        self.queue(packet)
    }

    /// As [`flush`](Self::flush), to a blocking sink.
    ///
    /// # Errors
    ///
    /// If the sink fails.
    pub fn flush_blocking(&mut self) -> Result {
        self.send_blocking()?;
        Ok(self.sink.flush()?)
    }

    fn send_blocking(&mut self) -> Result {
        while self.has_more() {
            self.sending.copy_to(&mut self.sink)?;
        }
        Ok(())
    }
}

impl<T: Encode, W: AsyncWrite + Unpin> Sink<T> for FrameWriter<W> {
    type Error = BufferError;

    fn poll_ready(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Result> {
        self.get_mut().poll_room(task)
    }

    fn start_send(self: Pin<&mut Self>, packet: T) -> Result {
        self.get_mut().queue(&packet)
    }

    fn poll_flush(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Result> {
        self.get_mut().poll_then(task, W::poll_flush)
    }

    fn poll_close(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Result> {
        self.get_mut().poll_then(task, W::poll_close)
    }
}

impl<W: fmt::Debug> fmt::Debug for FrameWriter<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("FrameWriter");
        debug
            .field("sink", &self.sink)
            .field("buffered", &self.buffered_len())
            .finish_non_exhaustive()
    }
}
