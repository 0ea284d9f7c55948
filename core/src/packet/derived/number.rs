//! Bit fields, odd widths and varints. A run of bit fields that ends on a byte boundary is read
//! and written as one number.

use alloc::string::String;

use super::Count;
use crate::packet::bits::mask;
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observe, Observer, spell_bits};
use crate::packet::{
    BitField, ByteOrder, Codec, DecodeError, DecodeErrorKind, Decoded, EncodeError,
    EncodeErrorKind, Encoded, Reader, WireLayout, Writer, varint,
};

/// Reads a run of `N` bytes, at most 16.
#[inline]
pub fn unpack<const N: usize>(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<u128> {
    let mut padded = [0; 16];
    padded[..N].copy_from_slice(reader.read_array::<N>()?);
    let (little, spare) = (u128::from_le_bytes(padded), 8 * (16 - N));
    Ok(match order {
        ByteOrder::Big => little.swap_bytes() >> spare,
        ByteOrder::Little => little,
    })
}

/// The same, telling `observer` of the run.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn unpack_observed<const N: usize>(
    reader: &mut Reader<'_>,
    order: ByteOrder,
    observer: impl Observer,
) -> Decoded<u128> {
    let run = unpack::<N>(reader, order)?;
    observer.record(|log| log.begin_run(reader, N, order));
    Ok(run)
}

/// Writes a run of `N` bytes, at most 16.
#[inline]
pub fn pack<const N: usize>(writer: &mut Writer<'_>, run: u128, order: ByteOrder) {
    match order {
        ByteOrder::Big => writer.write_bytes(&run.to_be_bytes()[16 - N..]),
        ByteOrder::Little => writer.write_bytes(&run.to_le_bytes()[..N]),
    }
}

#[inline]
fn from_bits<T: BitField>(bits: u128, width: u32, offset: usize) -> Decoded<T> {
    T::from_bits(bits & mask(width), width)
        .ok_or_else(|| DecodeError::new(offset, DecodeErrorKind::OutOfRange))
}

#[inline]
fn to_bits(value: &impl BitField, width: u32) -> Encoded<u128> {
    let bits = value.to_bits(width).filter(|bits| *bits <= mask(width));
    bits.ok_or_else(|| EncodeError::new(EncodeErrorKind::OutOfRange { bits: width }))
}

/// A field of `WIDTH` bits in a run. It is a trait so that a wrong type gives one error.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a bit field",
    label = "not an integer, a `bool` or an enum without fields",
    note = "for another type, implement `BitField`"
)]
pub trait InRun<const WIDTH: u32>: Sized {
    const LAYOUT: WireLayout;

    /// Takes the field from the low end of `bits`, which were read at `offset`.
    fn extract(bits: u128, offset: usize) -> Decoded<Self>;

    fn deposit(&self) -> Encoded<u128>;

    fn describe() -> Description;

    /// The value that the low end of `bits` stands for, as an explanation shows it.
    fn spell(bits: u128) -> String;

    /// As `extract`, for the field at `step` that has `shift` bits of `run` below it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn observe(
        run: u128,
        shift: u32,
        offset: usize,
        observer: impl Observer,
        step: &str,
    ) -> Decoded<Self> {
        observer.record(|log| {
            log.take_from_run(shift, WIDTH, step, "", Some(&Self::spell(run >> shift)));
        });
        Self::extract(run >> shift, offset)
    }
}

#[diagnostic::do_not_recommend]
impl<T: BitField, const WIDTH: u32> InRun<WIDTH> for T {
    const LAYOUT: WireLayout = {
        // The derive checks the types that it can recognise. This is for the others.
        assert!(WIDTH <= T::WIDTH, "a bit field is wider than its type");
        T::LAYOUT.numbered(WIDTH as i128)
    };

    #[inline]
    fn extract(bits: u128, offset: usize) -> Decoded<Self> {
        from_bits(bits, WIDTH, offset)
    }

    #[inline]
    fn deposit(&self) -> Encoded<u128> {
        to_bits(self, WIDTH)
    }

    fn describe() -> Description {
        T::__describe()
    }

    fn spell(bits: u128) -> String {
        spell_bits::<T>(bits & mask(WIDTH), WIDTH)
    }
}

/// A number in `N` whole bytes.
pub struct Width<const N: usize>;

impl<const N: usize> Width<N> {
    #[expect(clippy::cast_possible_truncation, reason = "`N` is at most 16")]
    pub(super) const BITS: u32 = 8 * N as u32;
}

#[diagnostic::do_not_recommend]
impl<T: BitField, const N: usize> Codec<'_, T> for Width<N> {
    type Context = ();
    const LAYOUT: WireLayout = {
        assert!(Self::BITS <= T::WIDTH, "a bit field is wider than its type");
        WireLayout::fixed("width", N).holding(T::LAYOUT)
    };

    #[inline]
    fn read(reader: &mut Reader<'_>, order: ByteOrder, (): ()) -> Decoded<T> {
        let start = reader.offset();
        from_bits(unpack::<N>(reader, order)?, Self::BITS, start)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, order: ByteOrder, (): ()) -> Encoded {
        to_bits(value, Self::BITS).map(|bits| pack::<N>(writer, bits, order))
    }

    fn __describe_codec() -> Description {
        T::__describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        (): (),
        observer: O,
    ) -> Decoded<T> {
        if let Ok(bits) = unpack::<N>(&mut reader.clone(), order) {
            observer.record(|log| log.take_ahead(reader, N, &spell_bits::<T>(bits, Self::BITS)));
        }
        Self::read(reader, order, ())
    }
}

pub trait Integer: BitField {
    const SIGNED: bool;
}

macro_rules! integers {
    ($($integer:ty),+) => {$(
        impl Integer for $integer {
            const SIGNED: bool = Self::MIN != 0;
        }
    )+};
}

integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

/// LEB128 of at most `BITS` bits, or with 0 of as many as the type has.
pub struct Varint<const BITS: u32, const ZIGZAG: bool>;

impl<const BITS: u32, const ZIGZAG: bool> Varint<BITS, ZIGZAG> {
    const fn bits<T: Integer>() -> u32 {
        assert!(BITS <= T::WIDTH, "a varint is wider than its type");
        assert!(T::SIGNED || !ZIGZAG, "`zigzag` is for signed integers");
        if BITS == 0 { T::WIDTH } else { BITS }
    }
}

#[diagnostic::do_not_recommend]
impl<T: Integer, const BITS: u32, const ZIGZAG: bool> Codec<'_, T> for Varint<BITS, ZIGZAG> {
    type Context = ();
    const LAYOUT: WireLayout = WireLayout::at_least(if ZIGZAG { "zigzag" } else { "varint" }, 1)
        .holding(T::LAYOUT)
        .numbered(Self::bits::<T>() as i128);

    #[inline]
    fn read(reader: &mut Reader<'_>, _: ByteOrder, (): ()) -> Decoded<T> {
        let (start, width) = (reader.offset(), const { Self::bits::<T>() });
        let bits = varint::read(reader, width, T::SIGNED && !ZIGZAG)?;
        from_bits(if ZIGZAG { (bits >> 1) ^ (bits & 1).wrapping_neg() } else { bits }, width, start)
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, _: ByteOrder, (): ()) -> Encoded {
        let width = const { Self::bits::<T>() };
        let (bits, spare) = (to_bits(value, width)?, u128::BITS - width);
        let signed = bits.cast_signed() << spare >> spare;
        match (T::SIGNED, ZIGZAG) {
            (false, _) => varint::write(writer, bits),
            (true, false) => varint::write_signed(writer, signed),
            (true, true) => {
                varint::write(writer, ((signed << 1) ^ (signed >> 127)).cast_unsigned());
            }
        }
        Ok(())
    }

    fn __describe_codec() -> Description {
        T::__describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        (): (),
        observer: O,
    ) -> Decoded<T> {
        Self::read(reader, order, ())
            .inspect(|value: &T| observer.value(reader, "", value.__show()))
    }
}

/// A signed integer as the unsigned LEB128 of its two's complement in `BITS` bits, or with 0 in as
/// many as the type has.
pub struct TwosComplement<const BITS: u32>;

impl<const BITS: u32> TwosComplement<BITS> {
    const fn bits<T: Integer>() -> u32 {
        assert!(T::SIGNED, "`twos_complement` is for signed integers");
        if BITS == 0 { T::WIDTH } else { BITS }
    }
}

#[diagnostic::do_not_recommend]
impl<T, const BITS: u32> Codec<'_, T> for TwosComplement<BITS>
where
    T: Integer + Copy + TryFrom<i128> + TryInto<i128>,
{
    type Context = ();
    const LAYOUT: WireLayout = WireLayout::at_least("two's complement", 1)
        .holding(T::LAYOUT)
        .numbered(Self::bits::<T>() as i128);

    #[inline]
    fn read(reader: &mut Reader<'_>, _: ByteOrder, (): ()) -> Decoded<T> {
        let (start, width) = (reader.offset(), const { Self::bits::<T>() });
        let wide: i128 = from_bits(varint::read(reader, width, false)?, width, start)?;
        wide.try_into().map_err(|_| DecodeError::new(start, DecodeErrorKind::OutOfRange))
    }

    #[inline]
    fn write(value: &T, writer: &mut Writer<'_>, _: ByteOrder, (): ()) -> Encoded {
        let wide: i128 = Count::of(*value).solution()?;
        to_bits(&wide, const { Self::bits::<T>() }).map(|bits| varint::write(writer, bits))
    }

    fn __describe_codec() -> Description {
        T::__describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        (): (),
        observer: O,
    ) -> Decoded<T> {
        Self::read(reader, order, ())
            .inspect(|value: &T| observer.value(reader, "", value.__show()))
    }
}
