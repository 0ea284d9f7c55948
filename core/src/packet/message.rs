//! The methods of a whole message.

use alloc::vec::Vec;

use super::{
    ByteOrder, Decode, DecodeError, Encode, EncodeError, EncodeErrorKind, Explanation, HasLayout,
    Reader, Writer,
};

/// A whole message, with methods that turn it into bytes and back.
///
/// Standard types implement only [`Decode`] and [`Encode`], so importing this trait adds no method
/// to them.
///
/// ```
/// use eventwire::Packet;
///
/// #[derive(Packet, Debug, PartialEq)]
/// struct Greeting<'a> {
///     version: u16,
///     name: &'a str,
/// }
///
/// let greeting = Greeting { version: 1, name: "Ada" };
/// assert_eq!(greeting.encode_to_vec()?, b"\x00\x01\x03Ada");
/// assert_eq!(Greeting::decode(b"\x00\x01\x03Ada")?, greeting);
/// assert_eq!((greeting.encoded_len(), Greeting::FIXED_LEN), (6, None));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Packet: HasLayout + Sized {
    /// The length of every value, if they all have the same.
    const FIXED_LEN: Option<usize> = Self::LAYOUT.fixed_len();

    /// A hash of the layout, the same in every build: see [`WireLayout::fingerprint`].
    ///
    /// [`WireLayout::fingerprint`]: super::WireLayout::fingerprint
    const FINGERPRINT: u64 = Self::LAYOUT.fingerprint();

    /// Decodes all of `bytes`.
    ///
    /// # Errors
    ///
    /// If they are invalid or too few, or if some are left over.
    #[inline]
    fn decode<'de>(bytes: &'de [u8]) -> Result<Self, DecodeError>
    where
        Self: Decode<'de>,
    {
        let mut reader = Reader::new(bytes);
        let packet = Self::decode_from(&mut reader, ByteOrder::Big)?;
        reader.finish()?;
        Ok(packet)
    }

    /// Decodes all of `bytes`. Fields of type `Bytes` share its memory.
    ///
    /// # Errors
    ///
    /// As for [`decode`](Self::decode).
    #[cfg(feature = "bytes")]
    #[inline]
    fn decode_shared<'de>(bytes: &'de bytes::Bytes) -> Result<Self, DecodeError>
    where
        Self: Decode<'de>,
    {
        let mut reader = Reader::shared(bytes);
        let packet = Self::decode_from(&mut reader, ByteOrder::Big)?;
        reader.finish()?;
        Ok(packet)
    }

    /// Decodes the start of `bytes`, and also returns the rest.
    ///
    /// # Errors
    ///
    /// If they are invalid or too few.
    #[inline]
    fn decode_prefix<'de>(bytes: &'de [u8]) -> Result<(Self, &'de [u8]), DecodeError>
    where
        Self: Decode<'de>,
    {
        let mut reader = Reader::new(bytes);
        Ok((Self::decode_from(&mut reader, ByteOrder::Big)?, reader.rest()))
    }

    /// Decodes all of `bytes` over this value, reusing its strings and vectors.
    ///
    /// # Errors
    ///
    /// As for [`decode`](Self::decode). The value is then valid, but partly overwritten.
    #[inline]
    fn decode_into<'de>(&mut self, bytes: &'de [u8]) -> Result<(), DecodeError>
    where
        Self: Decode<'de>,
    {
        let mut reader = Reader::new(bytes);
        self.decode_in_place(&mut reader, ByteOrder::Big)?;
        reader.finish()
    }

    /// Decodes all of `bytes` into a hex dump with each field's range, name and value, as far as
    /// they are valid.
    #[must_use]
    fn explain<'de>(bytes: &'de [u8]) -> Explanation
    where
        Self: Decode<'de>,
    {
        Explanation::of(bytes, |reader, log| Self::__decode(reader, ByteOrder::Big, false, log))
    }

    /// Exactly how many bytes encoding writes. Unless the length is fixed, this walks the value.
    ///
    /// The result means nothing for a value that cannot be encoded; encoding it says why.
    #[inline]
    fn encoded_len(&self) -> usize
    where
        Self: Encode,
    {
        Self::FIXED_LEN.unwrap_or_else(|| Writer::fill(&mut [], self).1)
    }

    /// Encodes at the start of `bytes`, and returns how many were written.
    ///
    /// # Errors
    ///
    /// If a field's value does not fit its layout, or `bytes` is too short. Whatever had been
    /// written is then zeroed.
    #[inline]
    fn encode_to_slice(&self, bytes: &mut [u8]) -> Result<usize, EncodeError>
    where
        Self: Encode,
    {
        let (result, len) = Writer::fill(bytes, self);
        let error = match result {
            Ok(()) if len <= bytes.len() => return Ok(len),
            Ok(()) => EncodeError::new(EncodeErrorKind::NoRoom { needed: len }),
            Err(error) => error,
        };
        let touched = len.min(bytes.len());
        bytes[..touched].fill(0);
        Err(error)
    }

    /// Encodes into a new vector.
    ///
    /// # Errors
    ///
    /// If a field's value does not fit its layout.
    #[inline]
    fn encode_to_vec(&self) -> Result<Vec<u8>, EncodeError>
    where
        Self: Encode,
    {
        let mut bytes = Vec::with_capacity(Self::FIXED_LEN.unwrap_or(64));
        self.encode_into(&mut bytes)?;
        Ok(bytes)
    }

    /// Encodes at the end of `bytes`.
    ///
    /// # Errors
    ///
    /// If a field's value does not fit its layout. `bytes` is then as it was.
    #[inline]
    fn encode_into(&self, bytes: &mut Vec<u8>) -> Result<(), EncodeError>
    where
        Self: Encode,
    {
        Writer::new(bytes).write(self, ByteOrder::Big)
    }
}
