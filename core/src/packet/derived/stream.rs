//! Bit streams: narrow values whose places are only known at run time.
//!
//! A cursor is always past the byte that the stream has reached, and knows how many of that byte's
//! bits are spare. So a stream needs no end: whatever comes next starts on the next byte.

use alloc::string::{String, ToString};
use core::marker::PhantomData;

use super::{InRun, check_fixed_bits};
use crate::packet::bits::mask;
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observed, Observer};
use crate::packet::items::read_array;
use crate::packet::{ByteOrder, Codec, Decoded, EncodeError, Encoded, Reader, WireLayout, Writer};

#[inline]
pub fn enter_stream(reader: &mut Reader<'_>) {
    reader.spare_bits = 0;
}

#[inline]
pub fn open_stream(writer: &mut Writer<'_>) {
    writer.spare_bits = 0;
}

/// The next `width` bits, and the offset of the byte that has the first.
#[inline]
fn read_bits<const LSB: bool>(reader: &mut Reader<'_>, width: u8) -> Decoded<(u128, usize)> {
    let (mut spare, mut left, mut bits) = (reader.spare_bits, width, 0_u128);
    let start = reader.offset() - usize::from(spare > 0);
    reader.read_bytes(width.saturating_sub(spare).div_ceil(8).into())?;
    for byte in &reader.input()[start..reader.offset()] {
        let free = if spare == 0 { 8 } else { spare };
        let taken = free.min(left);
        let below = if LSB { 8 - free } else { free - taken };
        let piece = u128::from(byte >> below) & mask(taken.into());
        bits = if LSB { bits | piece << (width - left) } else { bits << taken | piece };
        (spare, left) = (free - taken, left - taken);
    }
    reader.spare_bits = spare;
    Ok((bits, start))
}

/// Tells `observer` of the next `width` bits, if there are so many.
#[cfg_attr(not(debug_assertions), inline(always))]
fn observe_bits<const LSB: bool>(
    reader: &Reader<'_>,
    width: u8,
    observer: impl Observer,
    role: &str,
    spell: impl FnOnce(u128) -> Option<String>,
) {
    observer.record(|log| {
        if let Ok((bits, _)) = read_bits::<LSB>(&mut reader.clone(), width) {
            log.take_from_stream(reader, width, LSB, role, spell(bits).as_deref());
        }
    });
}

#[inline]
pub fn write_bits<const LSB: bool>(writer: &mut Writer<'_>, bits: u128, width: u8) {
    let mut left = width;
    while left > 0 {
        if writer.spare_bits == 0 {
            writer.write_bytes(&[0]);
            writer.spare_bits = 8;
        }
        let (free, taken) = (writer.spare_bits, writer.spare_bits.min(left));
        let (from, to) = if LSB { (width - left, 8 - free) } else { (left - taken, free - taken) };
        if let Some([last]) = writer.written_from(writer.__offset() - 1) {
            *last |= (bits >> from & mask(taken.into())).to_le_bytes()[0] << to;
        }
        (writer.spare_bits, left) = (free - taken, left - taken);
    }
}

#[inline]
pub fn read_fixed_bits<const LSB: bool>(
    reader: &mut Reader<'_>,
    width: u8,
    expected: u128,
    checked: u128,
    observer: impl Observer,
) -> Decoded<()> {
    observe_bits::<LSB>(reader, width, observer, "fixed bits", |_| None);
    let (bits, offset) = read_bits::<LSB>(reader, width)?;
    check_fixed_bits(bits, expected, checked, offset)
}

/// The next `WIDTH` bits of a stream.
pub struct Bits<const WIDTH: u32, const LSB: bool>;

#[diagnostic::do_not_recommend]
impl<T: InRun<WIDTH>, const WIDTH: u32, const LSB: bool> Codec<'_, T> for Bits<WIDTH, LSB> {
    type Context = ();
    const LAYOUT: WireLayout =
        WireLayout::narrow(if LSB { "low bits" } else { "bits" }, WIDTH).holding(T::LAYOUT);

    #[inline]
    fn read(reader: &mut Reader<'_>, _: ByteOrder, (): ()) -> Decoded<T> {
        let (bits, offset) = read_bits::<LSB>(reader, WIDTH.to_le_bytes()[0])?;
        T::extract(bits, offset)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, _: ByteOrder, (): ()) -> Encoded {
        value.deposit().map(|bits| write_bits::<LSB>(writer, bits, WIDTH.to_le_bytes()[0]))
    }

    fn __describe_codec() -> Description {
        T::describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        (): (),
        observer: O,
    ) -> Decoded<T> {
        observe_bits::<LSB>(reader, WIDTH.to_le_bytes()[0], observer, "", |bits| {
            Some(T::spell(bits))
        });
        Self::read(reader, order, ())
    }
}

/// An `Option` after one bit that says whether it is there.
pub struct Flagged<C, const LSB: bool>(PhantomData<C>);

#[diagnostic::do_not_recommend]
impl<'de, T, C: Codec<'de, T>, const LSB: bool> Codec<'de, Option<T>> for Flagged<C, LSB> {
    type Context = C::Context;
    const LAYOUT: WireLayout = WireLayout::at_least("flagged", 0).holding(C::LAYOUT);

    #[inline]
    fn read(reader: &mut Reader<'de>, order: ByteOrder, context: C::Context) -> Decoded<Option<T>> {
        let (flag, _) = read_bits::<LSB>(reader, 1)?;
        (flag == 1).then(|| C::read(reader, order, context)).transpose()
    }

    #[inline]
    fn write(
        value: &Option<T>,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: C::Context,
    ) -> Encoded {
        write_bits::<LSB>(writer, value.is_some().into(), 1);
        value.as_ref().map_or(Ok(()), |value| C::write(value, writer, order, context))
    }

    fn __describe_codec() -> Description {
        Description::builtin("option", &[C::__describe_codec])
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: O,
    ) -> Decoded<Option<T>> {
        observe_bits::<LSB>(reader, 1, observer, "present", |flag| Some((flag == 1).to_string()));
        Flagged::<Observed<O, C>, LSB>::read(reader, order, (observer, context))
    }
}

/// An array, with the codec `C` for its items.
pub struct Each<C>(PhantomData<C>);

#[diagnostic::do_not_recommend]
impl<'de, T, C: Codec<'de, T>, const N: usize> Codec<'de, [T; N]> for Each<C> {
    type Context = C::Context;
    const LAYOUT: WireLayout = C::LAYOUT.times(N);

    #[inline]
    fn read(reader: &mut Reader<'de>, order: ByteOrder, context: C::Context) -> Decoded<[T; N]> {
        read_array(reader, |reader| C::read(reader, order, context))
    }

    #[inline]
    fn write(
        items: &[T; N],
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: C::Context,
    ) -> Encoded {
        C::write_slice(items, writer, order, context)
    }

    fn __describe_codec() -> Description {
        Description::sized("array", &[C::__describe_codec], N)
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: O,
    ) -> Decoded<[T; N]> {
        Each::<Observed<O, C, true>>::read(reader, order, (observer, context))
    }
}

/// A list that `C` writes as a stream of its own. If only the stream's end ends it, `OPEN` is the
/// width of its items; otherwise 0.
pub struct Packed<C, const OPEN: u32>(PhantomData<C>);

#[diagnostic::do_not_recommend]
impl<'de, T, C: Codec<'de, T>, const OPEN: u32> Codec<'de, T> for Packed<C, OPEN> {
    type Context = C::Context;
    const LAYOUT: WireLayout = WireLayout::at_least("packed", 0).then(C::LAYOUT);

    #[inline]
    fn read(reader: &mut Reader<'de>, order: ByteOrder, context: C::Context) -> Decoded<T> {
        enter_stream(reader);
        C::read(reader, order, context)
    }

    #[inline]
    fn read_into(
        value: &mut T,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: C::Context,
    ) -> Decoded<()> {
        enter_stream(reader);
        C::read_into(value, reader, order, context)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, order: ByteOrder, context: C::Context) -> Encoded {
        open_stream(writer);
        C::write(value, writer, order, context)?;
        if (1..=writer.spare_bits.into()).contains(&OPEN) {
            return Err(EncodeError::invalid(
                "the zeros that fill the last byte would be read as more items",
            ));
        }
        Ok(())
    }

    fn __describe_codec() -> Description {
        C::__describe_codec()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        context: Self::Context,
        observer: O,
    ) -> Decoded<T> {
        Packed::<Observed<O, C>, OPEN>::read(reader, order, (observer, context))
    }
}

macro_rules! byte_of_next_bit {
    ($($cursor:ident),+) => {$(
        impl $cursor<'_> {
            /// For generated code in a bit stream, where a byte is passed with its first bit.
            #[doc(hidden)]
            #[inline]
            #[must_use]
            pub fn __byte_of_next_bit(&self) -> usize {
                self.__offset() - usize::from(self.spare_bits > 0)
            }
        }
    )+};
}

byte_of_next_bit!(Reader, Writer);
