//! Bit fields. A run of them that ends on a byte boundary is read and written as one number.

use super::{ByteOrder, DecodeError, EncodeError, EncodeErrorKind, Reader, Writer};

/// A type that a bit field may have.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a bit field",
    label = "not an integer or a `bool`",
    note = "`bits` is for `bool` and the integers of a fixed width"
)]
pub trait Bits: Sized {
    /// The widest field that it can hold.
    const WIDTH: u32;

    /// The `width` bits of `run` above its lowest `shift`.
    fn extract(run: u128, shift: u32, width: u32) -> Self;

    /// The value as `width` bits above `shift` zeros.
    ///
    /// # Errors
    ///
    /// If it does not fit.
    fn deposit(&self, shift: u32, width: u32) -> Result<u128, EncodeError>;
}

const fn mask(width: u32) -> u128 {
    u128::MAX >> (u128::BITS - width)
}

macro_rules! integers {
    ($($integer:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        #[allow(clippy::cast_lossless, clippy::cast_sign_loss)]
        #[allow(clippy::cast_possible_truncation, clippy::cast_possible_wrap)]
        impl Bits for $integer {
            const WIDTH: u32 = Self::BITS;

            #[inline]
            fn extract(run: u128, shift: u32, width: u32) -> Self {
                // Shifting back down fills with the sign, if the type has one.
                let spare = Self::BITS - width;
                ((run >> shift) as Self) << spare >> spare
            }

            #[inline]
            fn deposit(&self, shift: u32, width: u32) -> Result<u128, EncodeError> {
                let bits = *self as u128 & mask(width);
                if Self::extract(bits, 0, width) != *self {
                    return Err(EncodeError::new(EncodeErrorKind::OutOfRange { bits: width }));
                }
                Ok(bits << shift)
            }
        }
    )+};
}

integers!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128);

#[diagnostic::do_not_recommend]
impl Bits for bool {
    const WIDTH: u32 = 1;

    #[inline]
    fn extract(run: u128, shift: u32, _: u32) -> Self {
        run >> shift & 1 == 1
    }

    #[inline]
    fn deposit(&self, shift: u32, _: u32) -> Result<u128, EncodeError> {
        Ok(u128::from(*self) << shift)
    }
}

/// Reads a run of `N` bytes, at most 16.
///
/// # Errors
///
/// If there are fewer.
#[inline]
pub fn unpack<const N: usize>(
    reader: &mut Reader<'_>,
    order: ByteOrder,
) -> Result<u128, DecodeError> {
    let mut padded = [0; 16];
    padded[..N].copy_from_slice(reader.read_array::<N>()?);
    let (little, spare) = (u128::from_le_bytes(padded), 8 * (16 - N));
    Ok(match order {
        ByteOrder::Big => little.swap_bytes() >> spare,
        ByteOrder::Little => little,
    })
}

/// Writes a run of `N` bytes, at most 16.
///
/// # Errors
///
/// If the output has no room.
#[inline]
pub fn pack<const N: usize>(
    writer: &mut Writer<'_>,
    run: u128,
    order: ByteOrder,
) -> Result<(), EncodeError> {
    match order {
        ByteOrder::Big => writer.write_bytes(&run.to_be_bytes()[16 - N..]),
        ByteOrder::Little => writer.write_bytes(&run.to_le_bytes()[..N]),
    }
}

/// Takes a field out of a run.
#[inline]
#[must_use]
pub fn extract<T: Bits, const SHIFT: u32, const WIDTH: u32>(run: u128) -> T {
    // The derive checks the types that it can recognise. This is for aliases.
    const { assert!(WIDTH <= T::WIDTH, "a bit field is wider than its type") };
    T::extract(run, SHIFT, WIDTH)
}

/// Places a field for its run.
///
/// # Errors
///
/// If the value does not fit.
#[inline]
pub fn deposit<T: Bits, const SHIFT: u32, const WIDTH: u32>(
    value: &T,
) -> Result<u128, EncodeError> {
    value.deposit(SHIFT, WIDTH)
}
