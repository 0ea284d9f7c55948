//! The arithmetic of `count`, `byte_count` and `tag`, in which overflow is an error and no panic.

use core::ops::{Add, Div, Mul, Rem, Shl, Shr, Sub};

use crate::packet::{DecodeErrorKind, Decoded, EncodeError, EncodeErrorKind, Encoded, Reader};

#[derive(Clone, Copy, PartialEq)]
pub struct Count(pub(super) Option<i128>);

impl Count {
    /// An operand.
    #[inline]
    pub fn of(value: impl TryInto<i128>) -> Self {
        Self(value.try_into().ok())
    }

    #[inline]
    pub(super) fn get<T: TryFrom<i128>>(self) -> Option<T> {
        self.0?.try_into().ok()
    }

    /// What to multiply `known` by to get this. If that is 0, anything will do.
    #[inline]
    #[must_use]
    pub fn factor(self, known: Self) -> Self {
        if known.0 == Some(0) { known } else { self / known }
    }

    /// The value for the earlier field that this was solved for.
    #[inline]
    pub fn solution<T: TryFrom<i128>>(self) -> Encoded<T> {
        self.get().ok_or_else(does_not_fit)
    }

    #[inline]
    pub(super) fn to_len(self, reader: &Reader<'_>) -> Decoded<usize> {
        self.get().ok_or_else(|| reader.error(DecodeErrorKind::InvalidCount))
    }

    /// Checks that a field is as long as this will say when it is read.
    #[inline]
    pub(super) fn check(self, len: usize) -> Encoded {
        match self.get() {
            Some(count) if count == len => Ok(()),
            count => Err(EncodeError::new(EncodeErrorKind::WrongCount { len, count })),
        }
    }
}

macro_rules! operators {
    ($($operator:ident::$method:ident $checked:expr),+) => {$(
        impl $operator for Count {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                let checked: fn(i128, i128) -> Option<i128> = $checked;
                Self(self.0.zip(other.0).and_then(|(left, right)| checked(left, right)))
            }
        }
    )+};
}

operators!(
    Add::add i128::checked_add,
    Sub::sub i128::checked_sub,
    Mul::mul i128::checked_mul,
    Div::div i128::checked_div,
    Rem::rem i128::checked_rem,
    Shl::shl |left, right| left.checked_mul(2_i128.checked_pow(right.try_into().ok()?)?),
    Shr::shr |left, right| left.checked_shr(right.try_into().ok()?)
);

/// The result of a `value = ..`, as the field's type.
#[inline]
pub fn computed<T>(value: impl TryInto<T>) -> Encoded<T> {
    value.try_into().map_err(|_| does_not_fit())
}

#[cold]
fn does_not_fit() -> EncodeError {
    EncodeError::invalid("the value computed for this field does not fit in it")
}
