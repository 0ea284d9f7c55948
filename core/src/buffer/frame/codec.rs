//! Framing as a codec of `tokio_util`.

use std::fmt;
use std::marker::PhantomData;

use bytes::{Buf, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use super::decode::{Arrived, Fault};
use super::skip::Skip;
use super::{Framing, NoContext, ReadContext, WriteContext};
use crate::buffer::{BufferError, Result};
use crate::packet::Reader;

/// A `tokio_util` codec for packets of type `T`, from [`Framing::codec`].
///
/// It suits code that is built on `Framed`. That owns the buffer, so payloads are copied out of it;
/// a [`FrameReader`](super::FrameReader) shares them. `C` is the [context](Self::in_context) of the
/// packets, if they take one.
///
/// ```
/// use bytes::BytesMut;
/// use eventwire::buffer::{Framing, LengthPrefix};
/// use tokio_util::codec::{Decoder, Encoder};
///
/// let mut codec = Framing::new().prefix(LengthPrefix::U8).codec::<u16>();
/// let mut bytes = BytesMut::new();
/// codec.encode(7_u16, &mut bytes)?;
/// assert_eq!(bytes[..], [2, 0, 7]);
/// assert_eq!(codec.decode(&mut bytes)?, Some(7));
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
pub struct FrameCodec<T, C = NoContext> {
    framing: Framing,
    context: C,
    /// The fewest bytes that could hold the next frame.
    needed: usize,
    /// What to drop before the next frame.
    skip: Option<Skip>,
    /// The last call left a bad frame in the buffer.
    is_at_bad_frame: bool,
    /// The way past that frame, if there is one.
    past_bad_frame: Option<Skip>,
    packets: PhantomData<fn() -> T>,
}

impl Framing {
    /// A `tokio_util` codec that decodes packets of type `T`, and encodes any.
    #[must_use]
    pub fn codec<T>(&self) -> FrameCodec<T> {
        FrameCodec::new(self.clone(), NoContext)
    }
}

impl<T, C> FrameCodec<T, C> {
    const fn new(framing: Framing, context: C) -> Self {
        Self {
            framing,
            context,
            needed: 1,
            skip: None,
            is_at_bad_frame: false,
            past_bad_frame: None,
            packets: PhantomData,
        }
    }

    /// Goes on with `context` in both directions, for packets whose type has
    /// `#[packet(context(..))]`. Several values are passed as a tuple.
    #[must_use]
    pub fn in_context<D>(self, context: D) -> FrameCodec<T, D> {
        let Self { framing, skip, is_at_bad_frame, past_bad_frame, .. } = self;
        FrameCodec { skip, is_at_bad_frame, past_bad_frame, ..FrameCodec::new(framing, context) }
    }

    /// Changes the [context](Self::in_context) for every packet that has not been returned or
    /// encoded yet.
    pub fn set_context(&mut self, context: C) {
        (self.context, self.needed) = (context, 1);
    }

    /// As [`FrameReader::skip_bad_frame`](super::FrameReader::skip_bad_frame). Without it, a bad
    /// frame that is still in the buffer gives its error again.
    ///
    /// After any error a `Framed` yields `None` once, and then waits for new bytes before it looks
    /// at those that it has. `Framed::from_parts(framed.into_parts())` goes on at once.
    ///
    /// # Errors
    ///
    /// [`CannotSkip`](BufferError::CannotSkip) if there is neither a valid prefix nor a terminator.
    pub fn skip_bad_frame(&mut self) -> Result {
        if self.is_at_bad_frame {
            self.skip = Some(self.past_bad_frame.ok_or(BufferError::CannotSkip)?);
            self.is_at_bad_frame = false;
        }
        Ok(())
    }
}

impl<T, C: ReadContext<T>> FrameCodec<T, C> {
    #[inline]
    fn attempt(&mut self, bytes: &mut BytesMut, ended: bool) -> Result<Option<T>> {
        self.is_at_bad_frame = false;
        if let Some(skip) = self.skip {
            let (len, left) = skip.over(bytes);
            bytes.advance(len);
            self.skip = left;
        }
        if bytes.is_empty() || (bytes.len() < self.needed && !ended) {
            return Ok(None);
        }
        self.needed = 1;
        let (arrived, layout) = (Arrived { bytes, ended }, &C::PACKET_LAYOUT);
        let decode = |reader: &mut Reader<'_>| self.context.read_packet(reader);
        let frame = self.framing.decode(arrived, layout, &mut self.skip, Reader::new, decode);
        let (result, len) = match frame {
            Ok((packet, len)) => (Ok(Some(packet)), len),
            Err(Fault::Incomplete(missing)) => {
                self.needed = bytes.len().saturating_add(missing);
                (Ok(None), 0)
            }
            Err(Fault::Blank(len)) => (Ok(None), len),
            Err(Fault::Invalid(len, error)) => (Err(error), len),
            Err(Fault::Unfinished(skip, error)) => {
                (self.is_at_bad_frame, self.past_bad_frame) = (true, skip);
                (Err(error), 0)
            }
        };
        bytes.advance(len);
        result
    }
}

impl<T, C: ReadContext<T>> Decoder for FrameCodec<T, C> {
    type Item = T;
    type Error = BufferError;

    fn decode(&mut self, bytes: &mut BytesMut) -> Result<Option<T>> {
        self.attempt(bytes, false)
    }

    fn decode_eof(&mut self, bytes: &mut BytesMut) -> Result<Option<T>> {
        self.attempt(bytes, true)
    }
}

impl<T, C: WriteContext<P>, P> Encoder<P> for FrameCodec<T, C> {
    type Error = BufferError;

    fn encode(&mut self, packet: P, bytes: &mut BytesMut) -> Result {
        // The room has to be zeroed first, so only a short packet is written without measuring it.
        let (mut output, mut room) = (Output { kept: bytes.len(), bytes }, 128);
        loop {
            output.bytes.resize(output.kept + room, 0);
            let spare = &mut output.bytes[output.kept..];
            let len = self.framing.encode_over(&self.context, &packet, spare)?;
            if len <= room {
                output.kept += len;
                return Ok(());
            }
            room = len;
        }
    }
}

/// Cuts a buffer back to its whole frames, even if an encoder panics.
struct Output<'a> {
    bytes: &'a mut BytesMut,
    kept: usize,
}

impl Drop for Output<'_> {
    #[inline]
    fn drop(&mut self) {
        self.bytes.truncate(self.kept);
    }
}

/// The clone is at the start of a stream.
impl<T, C: Clone> Clone for FrameCodec<T, C> {
    fn clone(&self) -> Self {
        Self::new(self.framing.clone(), self.context.clone())
    }
}

impl<T, C> fmt::Debug for FrameCodec<T, C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("FrameCodec").field(&self.framing).finish()
    }
}
