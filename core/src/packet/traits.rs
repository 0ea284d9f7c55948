//! What the type of a field implements.

use alloc::vec::Vec;

use super::explain::observer::{Observe, Observer};
use super::{ByteOrder, DecodeError, EncodeError, HasLayout, Reader, Writer, items};

/// A type that can be read from bytes that live for `'de`.
///
/// ```
/// use eventwire::packet::{ByteOrder, Decode, DecodeError, HasLayout, WireLayout, Reader};
///
/// struct Percent(u8);
///
/// impl HasLayout for Percent {
///     const LAYOUT: WireLayout = WireLayout::fixed("percent", 1);
/// }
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
    note = "derive `Packet` for it or for the type that it holds, or implement `HasLayout`, `Decode` and `Encode`"
)]
pub trait Decode<'de>: HasLayout + Sized {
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

    /// As `decode_from`, or with `filling` as `decode_filling`, telling `observer` of each step.
    #[doc(hidden)]
    fn __decode(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        filling: bool,
        observer: impl Observer,
    ) -> Result<Self, DecodeError> {
        observer.leaf(reader, order, filling)
    }

    /// Numbers replace this and the next to move in bulk.
    #[doc(hidden)]
    #[inline]
    fn decode_array<const N: usize>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<[Self; N], DecodeError> {
        items::read_array(reader, |reader| Self::decode_from(reader, order))
    }

    #[doc(hidden)]
    #[inline]
    fn decode_run(
        items: &mut Vec<Self>,
        count: usize,
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        if let Some(rest) = Self::IMAGE.copy(items, count, reader.rest(), order) {
            reader.seek(rest);
            return Ok(());
        }
        items::read_fixed(items, count, Self::LAYOUT, reader, |reader| {
            Self::decode_from(reader, order)
        })
    }

    /// Reads a value that fills a region. Strings and collections then need no count.
    #[doc(hidden)]
    #[inline]
    fn decode_filling(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
        Self::decode_from(reader, order)
    }

    #[doc(hidden)]
    #[inline]
    fn decode_filling_in_place(
        &mut self,
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        self.decode_in_place(reader, order)
    }
}

/// A type that can be written as bytes.
///
/// ```
/// use eventwire::packet::{ByteOrder, Encode, EncodeError, HasLayout, WireLayout, Writer};
///
/// struct Percent(u8);
///
/// impl HasLayout for Percent {
///     const LAYOUT: WireLayout = WireLayout::fixed("percent", 1);
/// }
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
    note = "derive `Packet` for it or for the type that it holds, or implement `HasLayout`, `Decode` and `Encode`"
)]
pub trait Encode: HasLayout {
    /// Writes the value, the same bytes every time. `order` is for the numbers in it that name no
    /// order of their own.
    ///
    /// # Errors
    ///
    /// If the value does not fit its layout.
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError>;

    /// As `encode_to`, but a derived one is always inlined, so that a new writer stays in registers.
    #[doc(hidden)]
    #[inline]
    fn encode_here(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        self.encode_to(writer, order)
    }

    /// The counterpart of `Decode::decode_filling`.
    #[doc(hidden)]
    #[inline]
    fn encode_filling(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        self.encode_to(writer, order)
    }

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
        if let Some(bytes) = Self::IMAGE.bytes(items, order) {
            writer.write_bytes(bytes);
            return Ok(());
        }
        writer.reserve(items.len().saturating_mul(Self::LAYOUT.min_len()));
        items::write_each(items, None, writer, |item, writer| item.encode_to(writer, order))
    }
}
