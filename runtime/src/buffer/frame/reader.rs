//! Packets from a stream of bytes.

use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use futures::Stream;
use futures::io::AsyncRead;

use super::ends::AsyncSource;
use super::inbox::Inbox;
use super::{Fault, Framing};
use crate::buffer::progress::Pacer;
use crate::buffer::{BufferError, Result, Rope};
use crate::packet::{ByteOrder, Decode, DecodeError, Reader};
use crate::sync::budget::Budget;

/// A stream of packets of type `T` from the bytes of `R`, from [`Framing::reader`].
///
/// Fields of type [`Rope`] and `Bytes` share the chunk that they arrived in. While it waits
/// between two packets, an async reader holds no chunk.
///
/// Reading can go on after an I/O error, and after an invalid packet that has a length prefix.
/// After any other error the stream has ended, since the start of the next packet is unknown.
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
pub struct FrameReader<T, R> {
    source: R,
    frames: Frames,
    packets: PhantomData<fn() -> T>,
}

/// All that does not depend on the source.
struct Frames {
    inbox: Inbox,
    pacer: Pacer,
    budget: Budget,
    framing: Framing,
    /// Nothing more will be read from the source.
    ended: bool,
    /// An error of the source, which waits until the packets before it have been read.
    failure: Option<io::Error>,
}

trait Decoder<V>: FnMut(&mut Reader<'_>) -> Result<V, DecodeError> {}
impl<V, F: FnMut(&mut Reader<'_>) -> Result<V, DecodeError>> Decoder<V> for F {}

#[inline]
fn new<T: for<'de> Decode<'de>>(reader: &mut Reader<'_>) -> Result<T, DecodeError> {
    T::decode_from(reader, ByteOrder::Big)
}

#[inline]
fn over<T: for<'de> Decode<'de>>(packet: &mut T) -> impl Decoder<()> {
    |reader: &mut Reader<'_>| packet.decode_in_place(reader, ByteOrder::Big)
}

impl Frames {
    /// Decodes a packet, if the bytes so far hold one.
    #[inline]
    fn attempt<V>(&mut self, decode: &mut impl Decoder<V>) -> Result<Option<V>> {
        let (bytes, lender) = (self.inbox.bytes(), self.inbox.lender());
        if bytes.is_empty() {
            return Ok(None);
        }
        match self.framing.decode(bytes, |part| lender.reader(part), decode) {
            Ok((packet, len)) => {
                self.inbox.consume(len);
                self.pacer.reset();
                Ok(Some(packet))
            }
            Err(fault) => self.handle(fault).map(|()| None),
        }
    }

    #[cold]
    fn handle(&mut self, fault: Fault) -> Result {
        let (len, error) = match fault {
            Fault::Incomplete(missing) if !self.ended => {
                self.pacer.fell_short(self.inbox.len(), missing);
                return Ok(());
            }
            Fault::Incomplete(missing) => (self.inbox.len(), BufferError::Truncated { missing }),
            Fault::Skippable(len, error) => (len, error),
            Fault::Fatal(error) => {
                self.ended = true;
                (self.inbox.len(), error)
            }
        };
        self.inbox.consume(len);
        self.pacer.reset();
        Err(error)
    }

    /// Reads once from the source.
    fn fill(
        &mut self,
        read: impl FnOnce(&mut [u8]) -> Poll<io::Result<usize>>,
    ) -> Poll<io::Result<()>> {
        if let Some(error) = self.failure.take() {
            return Poll::Ready(Err(error));
        }
        let poll = read(self.inbox.spare(self.pacer.needed(), &self.framing.pool));
        let len = if let Poll::Ready(Ok(len)) = poll { len } else { 0 };
        self.inbox.commit(len, &self.framing.pool);
        self.budget.spend_bytes(len);
        poll.map(|result| match result {
            Ok(len) => {
                self.ended = len == 0;
                Ok(())
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(()),
            Err(error) => Err(error),
        })
    }
}

impl<T, R> FrameReader<T, R> {
    pub(super) fn new(framing: Framing, source: R) -> Self {
        let frames = Frames {
            inbox: Inbox::new(),
            pacer: Pacer::default(),
            budget: Budget::new(),
            framing,
            ended: false,
            failure: None,
        };
        Self { source, frames, packets: PhantomData }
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
    pub fn cast<U>(mut self) -> FrameReader<U, R> {
        self.frames.pacer.reset();
        FrameReader { source: self.source, frames: self.frames, packets: PhantomData }
    }

    /// The source, and the bytes that have been read from it and have not been decoded.
    pub fn into_parts(mut self) -> (R, Rope) {
        (self.source, self.frames.inbox.take())
    }
}

impl<T: for<'de> Decode<'de>, R> FrameReader<T, R> {
    /// The next packet, if the bytes that have been read from the source hold it.
    ///
    /// # Errors
    ///
    /// If it is invalid or too long.
    #[inline]
    pub fn try_read(&mut self) -> Result<Option<T>> {
        self.try_with(new)
    }

    /// As [`try_read`](Self::try_read), over `packet`. Returns whether there was one.
    ///
    /// # Errors
    ///
    /// If it is invalid or too long.
    #[inline]
    pub fn try_read_into(&mut self, packet: &mut T) -> Result<bool> {
        self.try_with(over(packet)).map(|read| read.is_some())
    }

    #[inline]
    fn try_with<V>(&mut self, mut decode: impl Decoder<V>) -> Result<Option<V>> {
        if self.buffered_len() >= self.frames.pacer.needed() {
            self.frames.attempt(&mut decode)
        } else {
            Ok(None)
        }
    }
}

// The bound is on each method, where the compiler shows the trait's own message.
impl<T: for<'de> Decode<'de>, R> FrameReader<T, R> {
    /// The next packet, or `None` if the source ends after the last one. It is cancel-safe.
    ///
    /// # Errors
    ///
    /// If the packet is invalid or too long, or the source fails or ends inside it.
    pub async fn read(&mut self) -> Result<Option<T>>
    where
        R: AsyncSource,
    {
        poll_fn(|task| self.poll_with(task, new)).await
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
    {
        poll_fn(|task| self.poll_with(task, over(packet))).await.map(|read| read.is_some())
    }

    #[inline]
    fn poll_with<V>(
        &mut self,
        task: &mut Context<'_>,
        mut decode: impl Decoder<V>,
    ) -> Poll<Result<Option<V>>>
    where
        R: AsyncSource,
    {
        let (frames, mut overdue) = (&mut self.frames, false);
        loop {
            if overdue || frames.ended || frames.pacer.is_due(frames.inbox.len()) {
                let packet = frames.attempt(&mut decode)?;
                if packet.is_some() || frames.ended {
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

impl<T: for<'de> Decode<'de>, R: io::Read> FrameReader<T, R> {
    /// As [`read`](Self::read), from a blocking source.
    ///
    /// # Errors
    ///
    /// As for `read`.
    pub fn read_blocking(&mut self) -> Result<Option<T>> {
        self.block_with(new)
    }

    /// As [`read_into`](Self::read_into), from a blocking source.
    ///
    /// # Errors
    ///
    /// As for `read`.
    pub fn read_into_blocking(&mut self, packet: &mut T) -> Result<bool> {
        self.block_with(over(packet)).map(|read| read.is_some())
    }

    /// No attempt can be put off here, since the next read may never return.
    #[inline]
    fn block_with<V>(&mut self, mut decode: impl Decoder<V>) -> Result<Option<V>> {
        let frames = &mut self.frames;
        loop {
            if frames.ended || frames.inbox.len() >= frames.pacer.needed() {
                let packet = frames.attempt(&mut decode)?;
                if packet.is_some() || frames.ended {
                    return Ok(packet);
                }
            }
            if let Poll::Ready(Err(error)) = frames.fill(|spare| self.source.read(spare).into()) {
                return Err(error.into());
            }
        }
    }
}

impl<T: for<'de> Decode<'de>, R: AsyncRead + Unpin> Stream for FrameReader<T, R> {
    type Item = Result<T>;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        self.get_mut().poll_with(task, new).map(Result::transpose)
    }
}

impl<T, R: fmt::Debug> fmt::Debug for FrameReader<T, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("FrameReader");
        debug
            .field("source", &self.source)
            .field("buffered", &self.buffered_len())
            .finish_non_exhaustive()
    }
}
