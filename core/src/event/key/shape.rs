//! Which keys can hash alike.
//!
//! A shape lists what a key gives to the hasher, one hexadecimal digit for each part, after a leading 1.
//! It follows `KeyHasher`, which widens every integer, but not those in a slice.

use std::borrow::Cow;
use std::num::NonZero;
use std::sync::Arc;

const UNKNOWN: u64 = 0;
const NOTHING: u64 = 1;
const INTEGER: u64 = 0x11;
const TEXT: u64 = 0x12;
/// That of a slice of bytes. Those of wider integers follow.
const SLICE: u64 = 0x13;

/// A type whose `Hash` is known.
pub trait Shaped {
    /// Its shape.
    const SHAPE: u64;
    /// The shape of a slice of it.
    const SLICE_SHAPE: u64 = UNKNOWN;
}

const fn join(first: u64, second: u64) -> u64 {
    if first == UNKNOWN || second == UNKNOWN || first.leading_zeros() < second.ilog2() {
        return UNKNOWN;
    }
    ((first - 1) << second.ilog2()) + second
}

/// The shape of an enum's key, from those of its variants.
#[must_use]
pub const fn common_shape(shapes: &[u64]) -> u64 {
    let [first, others @ ..] = shapes else { return UNKNOWN };
    let mut others = others;
    while let [other, rest @ ..] = others {
        if *other != *first {
            return UNKNOWN;
        }
        others = rest;
    }
    *first
}

macro_rules! integers {
    ($($integer:ty),+) => {$(
        impl Shaped for $integer {
            const SHAPE: u64 = INTEGER;
            const SLICE_SHAPE: u64 = SLICE + size_of::<Self>().ilog2() as u64;
        }

        impl Shaped for NonZero<$integer> {
            const SHAPE: u64 = INTEGER;
        }
    )+};
}

integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

macro_rules! shapes {
    ($([$($generics:tt)*] $type:ty = $shape:expr;)+) => {$(
        impl<$($generics)*> Shaped for $type {
            const SHAPE: u64 = $shape;
        }
    )+};
}

shapes! {
    [] bool = INTEGER;
    [] char = INTEGER;
    [] str = TEXT;
    [] String = TEXT;
    [] bytes::Bytes = SLICE;
    [T: Shaped] [T] = T::SLICE_SHAPE;
    [T: Shaped] Vec<T> = T::SLICE_SHAPE;
    // The length does not count, as a `Vec` can hash like an array of any.
    [T: Shaped, const N: usize] [T; N] = T::SLICE_SHAPE;
    [T: Shaped] Option<T> = join(INTEGER, T::SHAPE);
    [T: Shaped + ?Sized] &T = T::SHAPE;
    [T: Shaped + ?Sized] Box<T> = T::SHAPE;
    [T: Shaped + ?Sized] Arc<T> = T::SHAPE;
    [T: Shaped + ToOwned + ?Sized] Cow<'_, T> = T::SHAPE;
    [] () = NOTHING;
    [A: Shaped] (A,) = A::SHAPE;
    [A: Shaped, B: Shaped] (A, B) = join(A::SHAPE, B::SHAPE);
    [A: Shaped, B: Shaped, C: Shaped] (A, B, C) = <((A, B), C)>::SHAPE;
    [A: Shaped, B: Shaped, C: Shaped, D: Shaped] (A, B, C, D) = <((A, B), (C, D))>::SHAPE;
}
