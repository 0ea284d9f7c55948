//! The arithmetic of `count`, `byte_count` and `tag`, in which overflow is an error and no panic.

use core::ops::{Add, Deref, Div, Mul, Rem, Shl, Shr, Sub};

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

    /// What to divide by `known` to get this, with the remainder that `stored` leaves.
    #[inline]
    #[must_use]
    pub fn dividend(self, known: Self, stored: Self) -> Self {
        let is_natural = |count: Self| count.0.is_some_and(|count| count >= 0);
        let remainder = (stored % known).0.filter(|_| is_natural(self) && is_natural(stored));
        self * known + Self(remainder.or(Some(0)))
    }

    /// What to shift right by `known` to get this, with the bits that `stored` loses that way.
    #[inline]
    #[must_use]
    pub fn unshifted(self, known: Self, stored: Self) -> Self {
        (self << known) + Self((stored - (stored >> known << known)).0.or(Some(0)))
    }

    /// This in the lowest `bits` of a number of `width` bits, and `stored` in the others.
    #[inline]
    #[must_use]
    pub fn below(self, bits: Self, width: usize, stored: Self) -> Self {
        if bits.get().is_none_or(|bits: usize| bits >= width) {
            return self;
        }
        let high = |count: Self| count >> bits << bits;
        self - high(self) + Self(high(stored).0.or(Some(0)))
    }

    /// This after a cast.
    #[inline]
    #[must_use]
    pub fn cast<T: TryInto<i128>>(self, cast: impl FnOnce(i128) -> T) -> Self {
        self.0.map_or(self, |count| Self::of(cast(count)))
    }

    /// A negative result of arithmetic on a stale field has no bits worth keeping.
    #[inline]
    #[must_use]
    pub fn natural(self) -> Self {
        Self(self.0.filter(|count| *count >= 0))
    }

    /// This, or some other number if it is `avoided`.
    #[inline]
    #[must_use]
    pub fn other_than(self, avoided: Self) -> Self {
        if self == avoided { Self::of(self.0 == Some(0)) } else { self }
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
        if self == Self::of(len) {
            return Ok(());
        }
        core::hint::cold_path();
        Err(EncodeError::new(EncodeErrorKind::WrongCount { len, count: self.get() }))
    }
}

/// A solution for a field that may be no number, such as an enum under a cast. Then `get` is that
/// of `Stored`, so the field is only checked.
pub struct Solved<T>(pub Count, pub Stored<T>);

pub struct Stored<T>(pub T);

impl<T: TryFrom<i128>> Solved<T> {
    #[inline]
    pub fn get(&self) -> Encoded<T> {
        self.0.solution()
    }
}

impl<T> Deref for Solved<T> {
    type Target = Stored<T>;

    fn deref(&self) -> &Stored<T> {
        &self.1
    }
}

impl<T: Copy> Stored<T> {
    #[inline]
    pub fn get(&self) -> Encoded<T> {
        Ok(self.0)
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
