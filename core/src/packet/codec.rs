//! A layout for one field, apart from the field's type.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::describe::Description;
use super::explain::observer::Observer;
use super::image::Image;
use super::{
    ByteOrder, DecodeError, Decoded, EncodeError, Encoded, Reader, WireLayout, Writer, items,
};

/// A way to read and write a `T`, which a field chooses with `#[packet(with = ..)]`.
///
/// A derived type with `#[packet(context(..))]` is its own codec.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::{ByteOrder, Codec, DecodeError, EncodeError, WireLayout, Reader, Writer};
///
/// struct Masked;
///
/// impl Codec<'_, u8> for Masked {
///     type Context = u8;
///     const LAYOUT: WireLayout = WireLayout::fixed("masked", 1);
///
///     fn read(reader: &mut Reader<'_>, order: ByteOrder, mask: u8) -> Result<u8, DecodeError> {
///         Ok(reader.read::<u8>(order)? ^ mask)
///     }
///
///     fn write(byte: &u8, to: &mut Writer<'_>, order: ByteOrder, mask: u8) -> Result<(), EncodeError> {
///         to.write(&(byte ^ mask), order)
///     }
/// }
///
/// #[derive(Packet)]
/// struct Frame {
///     mask: u8,
///     #[packet(rest, with = Masked, context = mask)]
///     body: Vec<u8>,
/// }
///
/// assert_eq!(Frame::decode(b"\x20HI")?.body, b"hi");
/// # Ok::<(), DecodeError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{T}` has no packet layout, or none that fits this field's options",
    label = "cannot be decoded and encoded",
    note = "derive `Packet` for it, or give the field `via = Type`, `with = Codec` or `skip`",
    note = "`len`, `count`, `rest` and `until` need a string or a collection, `when` and \
            `trailing` an `Option`, `varint` an integer, and `tag` a derived enum"
)]
pub trait Codec<'de, T> {
    /// What the field's `context = ..` gives, or `()`.
    type Context: Copy;

    /// The layout of what it writes.
    const LAYOUT: WireLayout;

    #[doc(hidden)]
    const IMAGE: Image<T> = Image::NONE;

    /// Reads one value.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few.
    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Result<T, DecodeError>;

    /// Reads one value over `value`, reusing its memory.
    ///
    /// # Errors
    ///
    /// As for `read`.
    #[inline]
    fn read_into(
        value: &mut T,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Result<(), DecodeError> {
        *value = Self::read(reader, order, context)?;
        Ok(())
    }

    /// Writes `value`, the same bytes every time.
    ///
    /// # Errors
    ///
    /// If it does not fit the layout.
    fn write(
        value: &T,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Result<(), EncodeError>;

    /// What it puts on the wire, as a part of a schema.
    #[doc(hidden)]
    #[must_use]
    fn __describe_codec() -> Description {
        Description::opaque_codec::<Self, T>(Self::LAYOUT)
    }

    /// As `read`, telling `observer` of each step.
    #[doc(hidden)]
    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: O,
    ) -> Decoded<T> {
        Self::read(reader, order, context).inspect(|_| observer.note(reader, "", ""))
    }

    /// Reads the field at `step`. Generated code calls the observer through this trait, so that a
    /// field of a wrong type gives one error.
    #[doc(hidden)]
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __field(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: impl Observer,
        step: &'static str,
    ) -> Decoded<T> {
        observer.field::<Self, T>(step, reader, order, context)
    }

    /// This and the next let numbers move in bulk.
    #[doc(hidden)]
    #[inline]
    fn read_run(
        items: &mut Vec<T>,
        count: usize,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Decoded<()> {
        items::read_fixed(items, count, Self::LAYOUT, reader, |reader| {
            Self::read(reader, order, context)
        })
    }

    #[doc(hidden)]
    #[inline]
    fn write_slice(
        items: &[T],
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Encoded {
        items::write_each(items, None, writer, |item, writer| {
            Self::write(item, writer, order, context)
        })
    }
}

/// A boxed type takes the same context.
#[diagnostic::do_not_recommend]
impl<'de, T: Codec<'de, T>> Codec<'de, Self> for Box<T> {
    type Context = T::Context;
    const LAYOUT: WireLayout = T::LAYOUT;

    fn read(reader: &mut Reader<'de>, order: ByteOrder, context: T::Context) -> Decoded<Self> {
        reader.charge(size_of::<T>())?;
        reader.nested(|reader| T::read(reader, order, context).map(Self::new))
    }

    fn __describe_codec() -> Description {
        T::__describe_codec()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: T::Context,
        observer: O,
    ) -> Decoded<Self> {
        reader.charge(size_of::<T>())?;
        reader.nested(|reader| T::__read(reader, order, context, observer).map(Self::new))
    }

    fn read_into(
        value: &mut Self,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: T::Context,
    ) -> Decoded<()> {
        reader.charge(size_of::<T>())?;
        reader.nested(|reader| T::read_into(value, reader, order, context))
    }

    fn write(
        value: &Self,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: T::Context,
    ) -> Encoded {
        writer.nested(|writer| T::write(value, writer, order, context))
    }
}
