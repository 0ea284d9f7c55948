//! The types that are read and written as numbers.

use self::sealed::{Bits, Fixed, LEB128_MAX};
use super::Result;
use crate::packet::derived::{self, Varint};
use crate::packet::{ByteOrder, Codec, Reader, Writer};

/// An integer or a float of a fixed width. It cannot be implemented outside this crate.
///
/// ```
/// use eventwire::buffer::{Number, Rope};
/// use eventwire::packet::ByteOrder;
///
/// fn round_trip<T: Number>(number: T) -> T {
///     let mut rope = Rope::build(|builder| builder.write_number(number, ByteOrder::Little));
///     rope.read_number(ByteOrder::Little).unwrap()
/// }
/// assert_eq!(round_trip(-2_i128), -2);
/// ```
pub trait Number: Fixed {}

/// A primitive integer, which can be a varint. It cannot be implemented outside this crate.
///
/// ```
/// use eventwire::buffer::{Integer, Rope};
///
/// fn varint_len(number: impl Integer) -> usize {
///     Rope::build(|builder| builder.write_varint(number)).len()
/// }
/// assert_eq!((varint_len(127_u64), varint_len(128_usize), varint_len(-64_i8)), (1, 2, 1));
/// ```
pub trait Integer: Bits {}

/// An [`Integer`] with a sign, which can be a zigzag varint.
///
/// ```
/// use eventwire::buffer::{Rope, SignedInteger};
///
/// fn zigzag(number: impl SignedInteger) -> Rope {
///     Rope::build(|builder| builder.write_zigzag(number))
/// }
/// assert_eq!(zigzag(-2_i32), [3]);
/// ```
pub trait SignedInteger: Integer {}

pub(super) mod sealed {
    use super::{ByteOrder, derived};

    /// The length of the longest varint, which has 128 bits.
    pub const LEB128_MAX: usize = 19;

    pub trait Fixed: Copy + Default + Send + Sync + 'static {
        type Bytes: AsRef<[u8]> + AsMut<[u8]> + Default;

        fn to_bytes(self, order: ByteOrder) -> Self::Bytes;

        /// `bytes` is as long as the number.
        fn from_bytes(bytes: &[u8], order: ByteOrder) -> Self;
    }

    pub trait Bits: derived::Integer + Copy + Send + Sync + 'static {}
}

macro_rules! numbers {
    ($($number:ty),+) => {$(
        impl Number for $number {}

        impl Fixed for $number {
            type Bytes = [u8; size_of::<Self>()];

            #[inline]
            fn to_bytes(self, order: ByteOrder) -> Self::Bytes {
                match order {
                    ByteOrder::Big => self.to_be_bytes(),
                    ByteOrder::Little => self.to_le_bytes(),
                }
            }

            #[inline]
            fn from_bytes(bytes: &[u8], order: ByteOrder) -> Self {
                let bytes = bytes.try_into().expect("as long as the number");
                match order {
                    ByteOrder::Big => Self::from_be_bytes(bytes),
                    ByteOrder::Little => Self::from_le_bytes(bytes),
                }
            }
        }
    )+};
}

macro_rules! marked {
    ($marker:ident: $($type:ty),+) => {$(impl $marker for $type {})+};
}

numbers!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128, f32, f64);
marked!(Bits: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
marked!(Integer: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
marked!(SignedInteger: i8, i16, i32, i64, i128, isize);

/// Fills `numbers` from as many bytes. The order is tested outside the loop, so that it vectorises.
#[inline]
pub(super) fn decode_run<T: Number>(bytes: &[u8], numbers: &mut [T], order: ByteOrder) {
    let pairs = numbers.iter_mut().zip(bytes.chunks_exact(size_of::<T>()));
    match order {
        ByteOrder::Big => pairs.for_each(|(to, from)| *to = T::from_bytes(from, ByteOrder::Big)),
        ByteOrder::Little => {
            pairs.for_each(|(to, from)| *to = T::from_bytes(from, ByteOrder::Little));
        }
    }
}

/// The counterpart of [`decode_run`].
#[inline]
pub(super) fn encode_run<T: Number>(numbers: &[T], bytes: &mut [u8], order: ByteOrder) {
    let pairs = bytes.chunks_exact_mut(size_of::<T>()).zip(numbers);
    let put = |to: &mut [u8], from: &T, order| to.copy_from_slice(from.to_bytes(order).as_ref());
    match order {
        ByteOrder::Big => pairs.for_each(|(to, from)| put(to, from, ByteOrder::Big)),
        ByteOrder::Little => pairs.for_each(|(to, from)| put(to, from, ByteOrder::Little)),
    }
}

/// Writes a varint as the derive does, and returns its length.
#[inline]
pub(super) fn encode_varint<T: Integer, const ZIGZAG: bool>(
    number: T,
    bytes: &mut [u8; LEB128_MAX],
) -> usize {
    let mut writer = Writer::over(bytes);
    Varint::<0, ZIGZAG>::write(&number, &mut writer, ByteOrder::Big, ())
        .expect("a number fits its own width");
    writer.offset()
}

/// Reads a varint as the derive does, and also returns its length.
#[inline]
pub(super) fn decode_varint<T: Integer, const ZIGZAG: bool>(bytes: &[u8]) -> Result<(T, usize)> {
    let mut reader = Reader::new(bytes);
    Ok((Varint::<0, ZIGZAG>::read(&mut reader, ByteOrder::Big, ())?, reader.offset()))
}
