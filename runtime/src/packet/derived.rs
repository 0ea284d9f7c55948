//! The logic of derived packets, so that the derive only has to list their fields.

#![expect(clippy::missing_errors_doc, reason = "not API; each name says what fails")]

use core::ops::{Add, Div, Mul, Rem, Shl, Shr, Sub};

use super::{
    ByteOrder, Decode, DecodeError, DecodeErrorKind, Encode, EncodeError, EncodeErrorKind, Reader,
    Writer,
};

/// Adds minimum lengths.
#[must_use]
pub const fn sum(mut lens: &[usize]) -> usize {
    let mut total = 0_usize;
    while let [len, rest @ ..] = lens {
        total = total.saturating_add(*len);
        lens = rest;
    }
    total
}

/// Runs `fields`, which needs at least `min_len` bytes.
///
/// After this one comparison the compiler can drop the bounds checks of all leading fields of a
/// fixed size. Short input takes a second copy of the code, to learn which field it ends in.
#[inline(always)]
pub fn decode_fixed<'de, T>(
    reader: &mut Reader<'de>,
    min_len: usize,
    fields: impl FnOnce(&mut Reader<'de>) -> Result<T, DecodeError>,
) -> Result<T, DecodeError> {
    #[cold]
    #[inline(never)]
    fn explain<'de, T>(
        mut reader: Reader<'de>,
        min_len: usize,
        fields: impl FnOnce(&mut Reader<'de>) -> Result<T, DecodeError>,
    ) -> DecodeError {
        let start = reader.clone();
        fields(&mut reader).err().unwrap_or_else(|| start.truncated(min_len))
    }

    if reader.rest().len() < min_len {
        return Err(explain(reader.clone(), min_len, fields));
    }
    fields(reader)
}

/// Reads a length prefix of type `P`.
#[inline]
pub fn decode_prefix_len<'de, P: Decode<'de> + TryInto<usize>>(
    reader: &mut Reader<'de>,
    order: ByteOrder,
) -> Result<usize, DecodeError> {
    let start = reader.offset();
    let len = P::decode_from(reader, order)?.try_into();
    len.map_err(|_| DecodeError::new(start, DecodeErrorKind::InvalidCount))
}

/// Writes a length prefix of type `P`.
#[inline]
pub fn encode_prefix_len<P: Encode + TryFrom<usize> + super::bits::Bits>(
    writer: &mut Writer<'_>,
    len: usize,
    order: ByteOrder,
) -> Result<(), EncodeError> {
    let too_long = |_| EncodeError::new(EncodeErrorKind::TooLong { len, bits: P::WIDTH });
    P::try_from(len).map_err(too_long)?.encode_to(writer, order)
}

/// The arithmetic of a `count`, in which overflow gives an error and not a panic.
#[derive(Clone, Copy, Debug)]
pub struct Count(Option<i64>);

impl Count {
    /// An operand.
    #[inline]
    pub fn of(value: impl TryInto<i64>) -> Self {
        Self(value.try_into().ok())
    }

    #[inline]
    fn get(self) -> Option<usize> {
        self.0?.try_into().ok()
    }
}

macro_rules! operators {
    ($($operator:ident::$method:ident $checked:expr),+) => {$(
        impl $operator for Count {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                let checked: fn(i64, i64) -> Option<i64> = $checked;
                Self(self.0.zip(other.0).and_then(|(left, right)| checked(left, right)))
            }
        }
    )+};
}

operators!(
    Add::add i64::checked_add,
    Sub::sub i64::checked_sub,
    Mul::mul i64::checked_mul,
    Div::div i64::checked_div,
    Rem::rem i64::checked_rem,
    Shl::shl |left, right| left.checked_mul(2_i64.checked_pow(right.try_into().ok()?)?),
    Shr::shr |left, right| left.checked_shr(right.try_into().ok()?)
);

/// The length that a `count` gives.
#[inline]
pub fn decode_counted(reader: &Reader<'_>, count: Count) -> Result<usize, DecodeError> {
    count.get().ok_or_else(|| reader.error(DecodeErrorKind::InvalidCount))
}

/// Checks that a field is as long as its `count` will say when it is read.
#[inline]
pub fn check_count(len: usize, count: Count) -> Result<(), EncodeError> {
    match count.get() {
        Some(count) if count == len => Ok(()),
        count => Err(EncodeError::new(EncodeErrorKind::WrongCount { len, count })),
    }
}

/// The field at `offset` fails its `assert`.
#[must_use]
pub fn failed_assertion(offset: usize, condition: &'static str) -> DecodeError {
    DecodeError::new(offset, DecodeErrorKind::Assertion(condition))
}

/// A field that is about to be written fails its `assert`.
#[must_use]
pub fn unmet_assertion(condition: &'static str) -> EncodeError {
    EncodeError::new(EncodeErrorKind::Assertion(condition))
}

/// No variant has `tag`, which was read last.
#[inline]
pub fn unknown_tag<T: Into<i128>>(reader: &Reader<'_>, tag: T) -> DecodeError {
    DecodeError::new(reader.offset() - size_of::<T>(), DecodeErrorKind::UnknownTag(tag.into()))
}

/// An `other` variant holds the tag of another.
pub fn known_tag(tag: impl Into<i128>) -> EncodeError {
    EncodeError::new(EncodeErrorKind::KnownTag(tag.into()))
}

/// Whether the tag at `index` differs from all before it.
#[must_use]
pub const fn tag_is_unique(tags: &[i128], index: usize) -> bool {
    let mut earlier = 0;
    while earlier < index && tags[earlier] != tags[index] {
        earlier += 1;
    }
    earlier == index
}
