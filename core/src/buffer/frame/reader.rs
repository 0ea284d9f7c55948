//! Packets from a stream of bytes.

use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use futures::Stream;
use futures::io::AsyncRead;

use super::ends::AsyncSource;
use super::incoming::Incoming;
use super::{Framing, NoContext, ReadContext};
use crate::buffer::{Result, Rope};
use crate::packet::{DecodeError, Reader};

/// A stream of packets of type `T` from the bytes of `R`, from [`Framing::reader`].
///
/// Fields of type [`Rope`] and `Bytes` share the chunk that they arrived in. While it waits
/// between two packets, an async reader holds no chunk.
///
/// Reading can go on after an I/O error, and after an invalid packet that has a length prefix.
/// After any other error the reader stops at the bad frame, and reports the end of the stream. It
/// keeps the bytes, for [`skip_bad_frame`](Self::skip_bad_frame) or [`into_parts`](Self::into_parts).
///
/// `C` is the [context](Self::in_context) of the packets, if they take one.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::buffer::{Framing, Rope};
/// use futures::TryStreamExt;
///
/// #[derive(Packet)]
/// struct Message {
///     id: u8,
///     payload: Rope,
/// }
///
/// # futures::executor::block_on(async {
/// let socket = &b"\x01\x02hi\x02\x03bye"[..];
/// let messages: Vec<Message> = Framing::new().reader(socket).try_collect().await?;
/// assert!(messages[1].id == 2 && messages[1].payload == "bye");
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// # }).unwrap();
/// ```
pub struct FrameReader<T, R, C = NoContext> {
    source: R,
    frames: Incoming,
    context: C,
    packets: PhantomData<fn() -> T>,
}

trait Decoder<C, V>: FnMut(&C, &mut Reader<'_>) -> Result<V, DecodeError> {}
impl<C, V, F: FnMut(&C, &mut Reader<'_>) -> Result<V, DecodeError>> Decoder<C, V> for F {}

#[inline]
fn over<T, C: ReadContext<T>>(packet: &mut T) -> impl Decoder<C, ()> {
    |context: &C, reader: &mut Reader<'_>| context.read_packet_into(packet, reader)
}

impl<T, R> FrameReader<T, R> {
    pub(super) fn new(framing: Framing, source: R) -> Self {
        Self { source, frames: Incoming::new(framing), context: NoContext, packets: PhantomData }
    }
}

impl<T, R, C> FrameReader<T, R, C> {
    /// Goes on with `context`, for packets whose type has `#[packet(context(..))]`. Several values
    /// are passed as a tuple.
    ///
    /// ```
    /// use eventwire::Packet;
    /// use eventwire::buffer::Framing;
    ///
    /// #[derive(Packet)]
    /// #[packet(context(version: u8))]
    /// struct Ping(u8, #[packet(when = version >= 2)] Option<u8>);
    ///
    /// let mut reader = Framing::new().reader::<Ping, _>(&[7, 8, 9][..]).in_context(1);
    /// assert!(matches!(reader.read_blocking()?, Some(Ping(7, None))));
    /// reader.set_context(2);
    /// assert!(matches!(reader.read_blocking()?, Some(Ping(8, Some(9)))));
    /// # Ok::<(), eventwire::buffer::BufferError>(())
    /// ```
    pub fn in_context<D>(mut self, context: D) -> FrameReader<T, R, D> {
        self.frames.pacer.reset();
        FrameReader { source: self.source, frames: self.frames, context, packets: PhantomData }
    }

    /// Changes the [context](Self::in_context) for every packet that has not been returned yet.
    pub fn set_context(&mut self, context: C) {
        self.context = context;
        self.frames.pacer.reset();
    }

    /// Goes on after the frame that the reader has stopped at. If it has not stopped, this does
    /// nothing, so it is safe to call after any error.
    ///
    /// It drops the bytes that the frame's length prefix counts. Without a prefix it drops those
    /// from the start of the frame through the first terminator, which is the `until` or the
    /// [`Line`](crate::packet::Line) ending that every `T` ends with. It does not wait: later reads
    /// drop the rest as it arrives, so a frame that is too long takes no memory.
    ///
    /// ```
    /// use eventwire::buffer::Framing;
    /// use eventwire::packet::Line;
    ///
    /// let mut reader = Framing::new().max_len(8).reader(&b"far too long\nnext\n"[..]);
    /// assert!(reader.read_blocking().is_err());
    /// reader.skip_bad_frame()?;
    /// assert_eq!(reader.read_blocking()?, Some(Line("next".into())));
    /// # Ok::<(), eventwire::buffer::BufferError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`CannotSkip`](crate::buffer::BufferError::CannotSkip) if there is neither a valid prefix nor
    /// such a terminator. The reader then stays where it is.
    pub fn skip_bad_frame(&mut self) -> Result {
        self.frames.skip_bad_frame()
    }

    /// Changes the [most bytes in a packet](Framing::max_len), as a server may after a handshake.
    pub fn set_max_len(&mut self, len: usize) {
        self.frames.framing.max_len = len;
        self.frames.pacer.reset();
    }

    /// How many bytes have been read from the source and have not been decoded.
    pub const fn buffered_len(&self) -> usize {
        self.frames.inbox.len()
    }

    /// The source.
    pub const fn get_ref(&self) -> &R {
        &self.source
    }

    /// The source. Reading from it takes bytes from the frames.
    pub const fn get_mut(&mut self) -> &mut R {
        &mut self.source
    }

    /// Goes on with packets of another type, as after a handshake.
    pub fn cast<U>(mut self) -> FrameReader<U, R, C> {
        self.frames.pacer.reset();
        let Self { source, frames, context, .. } = self;
        FrameReader { source, frames, context, packets: PhantomData }
    }

    /// The source, and the bytes that have been read from it and have not been decoded. If the
    /// reader has stopped at a bad frame, they start with that.
    ///
    /// If the last packet was a [`Line`](crate::packet::Line) whose CR was the last byte to arrive,
    /// the source may still give its LF. Call [`finish_line`](Self::finish_line) first.
    pub fn into_parts(mut self) -> (R, Rope) {
        (self.source, self.frames.inbox.take())
    }

    /// If the last packet ended in a [`Line`](crate::packet::Line) whose CR was the last byte so
    /// far, waits for the next byte and drops it if it is an LF. It is cancel-safe.
    ///
    /// Every read drops that LF by itself. This is for [`into_parts`](Self::into_parts).
    ///
    /// # Errors
    ///
    /// If the source fails first.
    pub async fn finish_line(&mut self) -> Result
    where
        R: AsyncSource,
    {
        let Self { source, frames, .. } = self;
        while frames.awaits_line_feed() {
            poll_fn(|task| frames.fill(|spare| Pin::new(&mut *source).poll_read(task, spare)))
                .await?;
        }
        Ok(())
    }

    /// As [`finish_line`](Self::finish_line), from a blocking source.
    ///
    /// # Errors
    ///
    /// If the source fails first.
    pub fn finish_line_blocking(&mut self) -> Result
    where
        R: io::Read,
    {
        while self.frames.awaits_line_feed() {
            if let Poll::Ready(read) = self.frames.fill(|spare| self.source.read(spare).into()) {
                read?;
            }
        }
        Ok(())
    }
}

// The bounds are on each method, where the compiler shows the traits' own messages.
impl<T, R, C> FrameReader<T, R, C> {
    /// The next packet, if the bytes that have been read from the source hold it.
    ///
    /// # Errors
    ///
    /// If it is invalid or too long.
    #[inline]
    pub fn try_read(&mut self) -> Result<Option<T>>
    where
        C: ReadContext<T>,
    {
        self.try_with(C::read_packet)
    }

    /// As [`try_read`](Self::try_read), over `packet`. Returns whether there was one.
    ///
    /// # Errors
    ///
    /// If it is invalid or too long.
    #[inline]
    pub fn try_read_into(&mut self, packet: &mut T) -> Result<bool>
    where
        C: ReadContext<T>,
    {
        self.try_with(over(packet)).map(|read| read.is_some())
    }

    #[inline]
    fn try_with<V>(&mut self, mut decode: impl Decoder<C, V>) -> Result<Option<V>>
    where
        C: ReadContext<T>,
    {
        if self.buffered_len() >= self.frames.pacer.needed() {
            self.frames.attempt(&C::PACKET_LAYOUT, |reader| decode(&self.context, reader))
        } else {
            Ok(None)
        }
    }

    /// The next packet, or `None` if the source ends after the last one. It is cancel-safe.
    ///
    /// # Errors
    ///
    /// If the packet is invalid or too long, or the source fails or ends inside it.
    pub async fn read(&mut self) -> Result<Option<T>>
    where
        R: AsyncSource,
        C: ReadContext<T>,
    {
        poll_fn(|task| self.poll_with::<T, _>(task, C::read_packet)).await
    }

    /// As [`read`](Self::read), over `packet`, whose strings and vectors are reused. Returns
    /// whether there was one; if not, `packet` is valid but may be partly overwritten. It is
    /// cancel-safe.
    ///
    /// # Errors
    ///
    /// As for `read`.
    pub async fn read_into(&mut self, packet: &mut T) -> Result<bool>
    where
        R: AsyncSource,
        C: ReadContext<T>,
    {
        poll_fn(|task| self.poll_with::<T, _>(task, over(packet))).await.map(|read| read.is_some())
    }

    /// Polls for a packet of the type `U`, which must be the same in every call.
    #[cfg(feature = "net")]
    #[inline]
    pub(crate) fn poll_as<U>(&mut self, task: &mut Context<'_>) -> Poll<Result<Option<U>>>
    where
        R: AsyncSource,
        C: ReadContext<U>,
    {
        self.poll_with::<U, U>(task, C::read_packet)
    }

    #[inline]
    fn poll_with<U, V>(
        &mut self,
        task: &mut Context<'_>,
        mut decode: impl Decoder<C, V>,
    ) -> Poll<Result<Option<V>>>
    where
        R: AsyncSource,
        C: ReadContext<U>,
    {
        let (frames, mut overdue) = (&mut self.frames, false);
        loop {
            if overdue || frames.ended || frames.pacer.is_due(frames.inbox.len()) {
                let packet =
                    frames.attempt(&C::PACKET_LAYOUT, |reader| decode(&self.context, reader))?;
                if packet.is_some() || frames.is_over() {
                    return Poll::Ready(Ok(packet));
                }
            }
            ready!(frames.budget.poll(task.waker()));
            let poll = frames.fill(|spare| Pin::new(&mut self.source).poll_read(task, spare));
            overdue = match poll {
                Poll::Ready(Ok(())) => false,
                // The bytes that came before the failure may complete the packet.
                Poll::Ready(Err(error)) if frames.inbox.len() >= frames.pacer.needed().max(1) => {
                    frames.failure = Some(error);
                    true
                }
                Poll::Ready(Err(error)) => return Poll::Ready(Err(error.into())),
                Poll::Pending => {
                    frames.budget.reset();
                    ready!(frames.pacer.poll_overdue(frames.inbox.len(), task));
                    true
                }
            };
        }
    }
}

impl<T, R: io::Read, C> FrameReader<T, R, C> {
    /// As [`read`](Self::read), from a blocking source.
    ///
    /// # Errors
    ///
    /// As for `read`.
    pub fn read_blocking(&mut self) -> Result<Option<T>>
    where
        C: ReadContext<T>,
    {
        self.block_with(C::read_packet)
    }

    /// As [`read_into`](Self::read_into), from a blocking source.
    ///
    /// # Errors
    ///
    /// As for `read`.
    pub fn read_into_blocking(&mut self, packet: &mut T) -> Result<bool>
    where
        C: ReadContext<T>,
    {
        self.block_with(over(packet)).map(|read| read.is_some())
    }

    /// No attempt can be put off here, since the next read may never return.
    #[inline]
    fn block_with<V>(&mut self, mut decode: impl Decoder<C, V>) -> Result<Option<V>>
    where
        C: ReadContext<T>,
    {
        let frames = &mut self.frames;
        loop {
            if frames.ended || frames.inbox.len() >= frames.pacer.needed() {
                let packet =
                    frames.attempt(&C::PACKET_LAYOUT, |reader| decode(&self.context, reader))?;
                if packet.is_some() || frames.is_over() {
                    return Ok(packet);
                }
            }
            if let Poll::Ready(Err(error)) = frames.fill(|spare| self.source.read(spare).into()) {
                return Err(error.into());
            }
        }
    }
}

impl<T, R: AsyncRead + Unpin, C: ReadContext<T> + Unpin> Stream for FrameReader<T, R, C> {
    type Item = Result<T>;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        self.get_mut().poll_with::<T, _>(task, C::read_packet).map(Result::transpose)
    }
}

impl<T, R: fmt::Debug, C> fmt::Debug for FrameReader<T, R, C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("FrameReader");
        debug
            .field("source", &self.source)
            .field("buffered", &self.buffered_len())
            .finish_non_exhaustive()
    }
}
