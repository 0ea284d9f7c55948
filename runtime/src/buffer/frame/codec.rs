//! Framing as a codec of `tokio_util`.

use std::fmt;
use std::marker::PhantomData;

use bytes::{Buf, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use super::{Fault, Framing};
use crate::buffer::{BufferError, Result};
use crate::packet::{ByteOrder, Decode, Encode, Reader};

/// A `tokio_util` codec for packets of type `T`, from [`Framing::codec`].
///
/// It suits code that is built on `Framed`. That owns the buffer, so payloads are copied out of it;
/// a [`FrameReader`](super::FrameReader) shares them.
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
pub struct FrameCodec<T> {
    framing: Framing,
    /// The fewest bytes that could hold the next frame.
    needed: usize,
    packets: PhantomData<fn() -> T>,
}

impl Framing {
    /// A `tokio_util` codec that decodes packets of type `T`, and encodes any.
    #[must_use]
    pub fn codec<T>(&self) -> FrameCodec<T> {
        FrameCodec { framing: self.clone(), needed: 1, packets: PhantomData }
    }
}

impl<T: for<'de> Decode<'de>> Decoder for FrameCodec<T> {
    type Item = T;
    type Error = BufferError;

    fn decode(&mut self, bytes: &mut BytesMut) -> Result<Option<T>> {
        if bytes.len() < self.needed {
            return Ok(None);
        }
        self.needed = 1;
        let decode = |reader: &mut Reader<'_>| T::decode_from(reader, ByteOrder::Big);
        let (result, len) = match self.framing.decode(bytes, Reader::new, decode) {
            Ok((packet, len)) => (Ok(Some(packet)), len),
            Err(Fault::Skippable(len, error)) => (Err(error), len),
            Err(Fault::Fatal(error)) => (Err(error), 0),
            Err(Fault::Incomplete(missing)) => {
                self.needed = bytes.len().saturating_add(missing);
                (Ok(None), 0)
            }
        };
        bytes.advance(len);
        result
    }

    fn decode_eof(&mut self, bytes: &mut BytesMut) -> Result<Option<T>> {
        match self.decode(bytes)? {
            None if !bytes.is_empty() => {
                Err(BufferError::Truncated { missing: self.needed - bytes.len() })
            }
            packet => Ok(packet),
        }
    }
}

impl<T, P: Encode> Encoder<P> for FrameCodec<T> {
    type Error = BufferError;

    fn encode(&mut self, packet: P, bytes: &mut BytesMut) -> Result {
        // The room has to be zeroed first, so only a short packet is written without measuring it.
        let (start, mut room) = (bytes.len(), 128);
        loop {
            bytes.resize(start + room, 0);
            match self.framing.encode_over(&packet, &mut bytes[start..]) {
                Ok(len) if len > room => room = len,
                result => {
                    bytes.truncate(start + result.as_ref().map_or(0, |len| *len));
                    return result.map(drop);
                }
            }
        }
    }
}

impl<T> Clone for FrameCodec<T> {
    fn clone(&self) -> Self {
        self.framing.codec()
    }
}

impl<T> fmt::Debug for FrameCodec<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("FrameCodec").field(&self.framing).finish()
    }
}
