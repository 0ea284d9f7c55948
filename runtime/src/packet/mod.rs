//! Binary formats as plain types. Declare one with [`derive(Packet)`](macro@crate::Packet).
//!
//! [`Packet`] has the everyday methods. [`Decode`] and [`Encode`] are what fields implement; write
//! them by hand for a type that the derive cannot describe.

pub(crate) mod bits;
pub(crate) mod derived;
mod error;
mod reader;
mod scalar;
pub(crate) mod sequence;
mod wrapper;
mod writer;

use alloc::vec::Vec;

pub use self::error::{DecodeError, DecodeErrorKind, EncodeError, EncodeErrorKind};
pub use self::reader::{Limits, Reader};
pub use self::writer::Writer;

/// The order of a number's bytes. A type or a field that names none takes its parent's.
///
/// ```
/// use eventwire::packet::{ByteOrder, Reader};
///
/// assert_eq!(Reader::new(&[1, 0]).read::<u16>(ByteOrder::Little)?, 1);
/// assert_eq!(Reader::new(&[1, 0]).read::<u16>(ByteOrder::Big)?, 256);
/// # Ok::<(), eventwire::packet::DecodeError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    /// The most significant byte first.
    #[default]
    Big,
    /// The least significant byte first.
    Little,
}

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
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Packet: Sized {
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
        let packet = reader.read(ByteOrder::Big)?;
        reader.finish().map(|()| packet)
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
        Ok((reader.read(ByteOrder::Big)?, reader.rest()))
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
        let mut bytes = Vec::new();
        self.encode_into(&mut bytes).map(|()| bytes)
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

/// A type that can be read from bytes that live for `'de`.
///
/// ```
/// use eventwire::packet::{ByteOrder, Decode, DecodeError, Reader};
///
/// struct Percent(u8);
///
/// impl Decode<'_> for Percent {
///     fn decode_from(reader: &mut Reader<'_>, order: ByteOrder) -> Result<Self, DecodeError> {
///         let offset = reader.offset();
///         match reader.read(order)? {
///             value @ 0..=100 => Ok(Self(value)),
///             _ => Err(DecodeError::invalid(offset, "more than 100 percent")),
///         }
///     }
/// }
///
/// assert!(Reader::new(&[101]).read::<Percent>(ByteOrder::Big).is_err());
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no packet layout",
    label = "cannot be decoded",
    note = "derive `Packet` for it, or implement `Decode` and `Encode`; for `usize` and `isize`, \
            use an integer of a fixed width"
)]
pub trait Decode<'de>: Sized {
    /// No value takes fewer bytes than this. It lets a false count be refused before any work.
    const MIN_LEN: usize = 0;

    /// Reads one value. `order` is for the numbers in it that name no order of their own.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few.
    fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError>;

    /// Reads one value over this one, reusing its memory.
    ///
    /// # Errors
    ///
    /// As for `decode_from`.
    #[inline]
    fn decode_in_place(
        &mut self,
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        *self = Self::decode_from(reader, order)?;
        Ok(())
    }

    /// Numbers replace this and the next to move in bulk.
    #[doc(hidden)]
    #[inline]
    fn decode_array<const N: usize>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<[Self; N], DecodeError> {
        wrapper::decode_array(reader, order)
    }

    #[doc(hidden)]
    #[inline]
    fn decode_vec(
        items: &mut Vec<Self>,
        count: usize,
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        sequence::decode_vec(items, count, reader, order)
    }
}

/// A type that can be written as bytes.
///
/// ```
/// use eventwire::packet::{ByteOrder, Encode, EncodeError, Writer};
///
/// struct Percent(u8);
///
/// impl Encode for Percent {
///     fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
///         match self.0 {
///             0..=100 => writer.write(&self.0, order),
///             _ => Err(EncodeError::invalid("more than 100 percent")),
///         }
///     }
/// }
///
/// assert!(Writer::new(&mut Vec::new()).write(&Percent(101), ByteOrder::Big).is_err());
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no packet layout",
    label = "cannot be encoded",
    note = "derive `Packet` for it, or implement `Decode` and `Encode`; for `usize` and `isize`, \
            use an integer of a fixed width"
)]
pub trait Encode {
    /// Writes the value. `order` is for the numbers in it that name no order of their own.
    ///
    /// # Errors
    ///
    /// If the value does not fit its layout.
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError>;

    /// Numbers replace this to move in bulk.
    #[doc(hidden)]
    #[inline]
    fn encode_slice(
        items: &[Self],
        writer: &mut Writer<'_>,
        order: ByteOrder,
    ) -> Result<(), EncodeError>
    where
        Self: Sized,
    {
        items.iter().enumerate().try_for_each(|(index, item)| {
            item.encode_to(writer, order).map_err(|error| error.in_item(index))
        })
    }
}
