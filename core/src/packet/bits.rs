//! Values that can take any number of bits.

use super::HasLayout;

/// A type that a field with `#[packet(bits = N)]` may have.
///
/// Integers, `bool` and derived enums that hold nothing but their tag have it. Implement it for a
/// set of flags, or any other small value.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::{BitField, HasLayout, WireLayout};
///
/// struct Access(u8);
///
/// impl HasLayout for Access {
///     const LAYOUT: WireLayout = WireLayout::fixed("read, write, run", 1);
/// }
///
/// impl BitField for Access {
///     const WIDTH: u32 = 3;
///
///     fn from_bits(bits: u128, width: u32) -> Option<Self> {
///         u8::from_bits(bits, width).map(Self)
///     }
///
///     fn to_bits(&self, width: u32) -> Option<u128> {
///         self.0.to_bits(width)
///     }
/// }
///
/// #[derive(Packet)]
/// struct Mode(#[packet(bits = 5)] u8, #[packet(bits = 3)] Access);
///
/// assert_eq!(Mode(1, Access(0b101)).encode_to_vec()?, [0b0000_1101]);
/// # Ok::<(), eventwire::packet::EncodeError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a bit field",
    label = "not an integer, a `bool` or an enum without fields",
    note = "for another type, implement `BitField`"
)]
pub trait BitField: HasLayout + Sized {
    /// The widest field that it can fill.
    const WIDTH: u32;

    /// The value that `bits` stand for, if any. Only the lowest `width` can be set, and `width` is
    /// from 1 to [`WIDTH`](Self::WIDTH).
    fn from_bits(bits: u128, width: u32) -> Option<Self>;

    /// The value in the lowest `width` bits, or `None` if it does not fit.
    fn to_bits(&self, width: u32) -> Option<u128>;

    /// For a derived enum, the name of the variant.
    #[doc(hidden)]
    fn __variant(&self) -> Option<&'static str> {
        None
    }
}

pub(super) const fn mask(width: u32) -> u128 {
    u128::MAX >> (u128::BITS - width)
}

macro_rules! integers {
    ($($integer:ty as $carrier:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        #[allow(clippy::cast_lossless, clippy::cast_sign_loss)]
        #[allow(clippy::cast_possible_truncation, clippy::cast_possible_wrap)]
        impl BitField for $integer {
            const WIDTH: u32 = <$carrier>::BITS;

            #[inline]
            fn from_bits(bits: u128, width: u32) -> Option<Self> {
                // Shifting back down fills with the sign, if the type has one.
                let spare = Self::WIDTH.checked_sub(width)?;
                ((bits as $carrier).checked_shl(spare)? >> spare).try_into().ok()
            }

            #[inline]
            fn to_bits(&self, width: u32) -> Option<u128> {
                let bits = *self as u128 & mask(width);
                (Self::from_bits(bits, width) == Some(*self)).then_some(bits)
            }
        }
    )+};
}

integers!(u8 as u8, u16 as u16, u32 as u32, u64 as u64, u128 as u128, usize as u64);
integers!(i8 as i8, i16 as i16, i32 as i32, i64 as i64, i128 as i128, isize as i64);

#[diagnostic::do_not_recommend]
impl BitField for bool {
    const WIDTH: u32 = 1;

    #[inline]
    fn from_bits(bits: u128, _: u32) -> Option<Self> {
        Some(bits == 1)
    }

    #[inline]
    fn to_bits(&self, _: u32) -> Option<u128> {
        Some(u128::from(*self))
    }
}
