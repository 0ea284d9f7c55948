//! Whole messages whose layout depends on something outside them.

use super::describe::Description;
use super::{
    ByteOrder, Codec, DecodeError, Encode, EncodeError, Explanation, HasLayout, Packet, Reader,
    WireLayout, Writer,
};

/// The methods of a type with `#[packet(context(..))]` where it is the whole message.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::Contextual;
///
/// #[derive(Packet, Debug, PartialEq)]
/// #[packet(context(version: u8))]
/// struct Ack {
///     id: u8,
///     #[packet(when = version >= 5)]
///     reason: Option<u8>,
/// }
///
/// assert_eq!(Ack::decode_with(&[7], 4)?, Ack { id: 7, reason: None });
/// assert_eq!(Ack { id: 7, reason: Some(1) }.in_context(5).encode_to_vec()?, [7, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Contextual<'de>: Codec<'de, Self> + Sized {
    /// Decodes all of `bytes`.
    ///
    /// # Errors
    ///
    /// If they are invalid or too few, or if some are left over.
    #[inline]
    fn decode_with(bytes: &'de [u8], context: Self::Context) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let packet = Self::read(&mut reader, ByteOrder::Big, context)?;
        reader.finish().map(|()| packet)
    }

    /// As [`Packet::explain`].
    #[must_use]
    fn explain_with(bytes: &'de [u8], context: Self::Context) -> Explanation {
        Explanation::of(bytes, |reader, log| Self::__read(reader, ByteOrder::Big, context, log))
    }

    /// The value with its context, which can be encoded wherever a [`Packet`] can.
    #[inline]
    fn in_context(&self, context: Self::Context) -> impl Packet + Encode {
        InContext::<Self>(self, context)
    }
}

impl<'de, T: Codec<'de, T>> Contextual<'de> for T {}

struct InContext<'a, 'de, T: Codec<'de, T>>(&'a T, T::Context);

impl<'de, T: Codec<'de, T>> HasLayout for InContext<'_, 'de, T> {
    const LAYOUT: WireLayout = T::LAYOUT;

    fn __describe() -> Description {
        T::__describe_codec()
    }
}

impl<'de, T: Codec<'de, T>> Encode for InContext<'_, 'de, T> {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        T::write(self.0, writer, order, self.1)
    }
}

impl<'de, T: Codec<'de, T>> Packet for InContext<'_, 'de, T> {}
