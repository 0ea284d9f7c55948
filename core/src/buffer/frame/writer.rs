//! Packets to a stream of bytes.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use futures::Sink;
use futures::io::AsyncWrite;

use super::{AsyncSink, Framing, NoContext, WriteContext};
use crate::buffer::{BufferError, Result, Rope, RopeBuilder};
use crate::sync::budget::Budget;

/// A sink of packets that writes their bytes to `W` in batches, from [`Framing::writer`].
///
/// Nothing is written until it is flushed or a [batch](Framing::batch_len) is full, and what has
/// not been flushed is lost when it is dropped. Once flushed it holds no chunk.
///
/// `C` is the [context](Self::in_context) of the packets, if they take one.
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
pub struct FrameWriter<W, C = NoContext> {
    sink: W,
    /// What the sink is taking. `queued` follows it.
    sending: Rope,
    queued: RopeBuilder,
    framing: Framing,
    budget: Budget,
    context: C,
}

impl<W> FrameWriter<W> {
    pub(super) fn new(framing: Framing, sink: W) -> Self {
        let queued = RopeBuilder::with_pool(&framing.pool);
        Self {
            sink,
            sending: Rope::new(),
            queued,
            framing,
            budget: Budget::new(),
            context: NoContext,
        }
    }
}

impl<W, C> FrameWriter<W, C> {
    /// Goes on with `context`, for packets whose type has `#[packet(context(..))]`. Several values
    /// are passed as a tuple.
    ///
    /// To mix them with packets that take none, leave the writer as it is, and give each its own with
    /// [`Contextual::in_context`](crate::packet::Contextual::in_context).
    ///
    /// ```
    /// use eventwire::Packet;
    /// use eventwire::buffer::Framing;
    ///
    /// #[derive(Packet)]
    /// #[packet(context(version: u8))]
    /// struct Ping(u8, #[packet(when = version >= 2)] Option<u8>);
    ///
    /// let mut writer = Framing::new().writer(Vec::<u8>::new()).in_context(1);
    /// writer.queue(&Ping(7, None))?;
    /// writer.set_context(2);
    /// writer.queue(&Ping(8, Some(9)))?;
    /// assert_eq!(writer.into_parts().1, [7, 8, 9]);
    /// # Ok::<(), eventwire::buffer::BufferError>(())
    /// ```
    pub fn in_context<D>(self, context: D) -> FrameWriter<W, D> {
        let Self { sink, sending, queued, framing, budget, .. } = self;
        FrameWriter { sink, sending, queued, framing, budget, context }
    }

    /// Changes the [context](Self::in_context) for every packet that has not been queued yet.
    pub fn set_context(&mut self, context: C) {
        self.context = context;
    }

    /// Encodes `packet` for the next flush. It never waits, so bound [`buffered_len`](Self::buffered_len)
    /// yourself.
    ///
    /// # Errors
    ///
    /// If it does not fit its layout or is too long. None of it has then been queued.
    #[inline]
    pub fn queue<T>(&mut self, packet: &T) -> Result
    where
        C: WriteContext<T>,
    {
        self.framing.encode_with(&self.context, packet, &mut self.queued)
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
impl<W, C> FrameWriter<W, C> {
    /// Writes out a full batch if there is one, and then queues `packet`.
    ///
    /// It is cancel-safe: if it does not complete, `packet` has not been queued and nothing is lost.
    ///
    /// # Errors
    ///
    /// If the sink fails, and as for [`queue`](Self::queue).
    pub async fn write<T>(&mut self, packet: &T) -> Result
    where
        W: AsyncSink,
        C: WriteContext<T>,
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

impl<W: AsyncSink, C> FrameWriter<W, C> {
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

impl<W: io::Write, C> FrameWriter<W, C> {
    /// As [`write`](Self::write), to a blocking sink.
    ///
    /// # Errors
    ///
    /// As for `write`.
    pub fn write_blocking<T>(&mut self, packet: &T) -> Result
    where
        C: WriteContext<T>,
    {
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

impl<T, W: AsyncWrite + Unpin, C: WriteContext<T> + Unpin> Sink<T> for FrameWriter<W, C> {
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

impl<W: fmt::Debug, C> fmt::Debug for FrameWriter<W, C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("FrameWriter");
        debug
            .field("sink", &self.sink)
            .field("buffered", &self.buffered_len())
            .finish_non_exhaustive()
    }
}
