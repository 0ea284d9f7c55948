//! Types whose memory is their encoding, so that a run of them is one copy. The `mesh` benchmarks
//! justify the `unsafe`.

#![expect(unsafe_code)]

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::{ptr, slice};

use super::ByteOrder;

const NATIVE: ByteOrder =
    if cfg!(target_endian = "big") { ByteOrder::Big } else { ByteOrder::Little };

/// The inherited byte orders in which a `T` is encoded as its memory. If there is one, a `T` has no
/// padding and no destructor, and any bytes are a valid `T`.
#[derive(Debug)]
pub struct Image<T: ?Sized> {
    orders: [bool; 2],
    of: PhantomData<fn(&T) -> &T>,
}

/// A field's offset, size and orders.
#[derive(Debug)]
pub struct Piece(usize, usize, [bool; 2]);

impl<T: ?Sized> Image<T> {
    pub(super) const NONE: Self = Self { orders: [false; 2], of: PhantomData };
}

impl<T> Image<T> {
    pub(super) const fn of_number() -> Self
    where
        T: Number,
    {
        let mut orders = [size_of::<T>() == 1; 2];
        orders[NATIVE as usize] = true;
        Self { orders, of: PhantomData }
    }

    pub(super) const fn repeated<const N: usize>(self) -> Image<[T; N]> {
        Image { orders: self.orders, of: PhantomData }
    }

    /// This as the field at `offset`.
    #[must_use]
    pub const fn at(self, offset: usize) -> Piece {
        Piece(offset, size_of::<T>(), self.orders)
    }

    /// For a struct that is encoded as its `fields` in order, with `own` as its byte order.
    ///
    /// # Safety
    ///
    /// `fields` must be those of `T`, and any values of them must make a valid `T`.
    #[must_use]
    pub const unsafe fn of_struct(mut fields: &[Piece], own: Option<ByteOrder>) -> Self {
        let (mut end, mut all) = (0, [true; 2]);
        while let [Piece(offset, size, orders), rest @ ..] = fields {
            if *offset != end {
                return Self::NONE;
            }
            (end, all, fields) = (end + *size, [all[0] && orders[0], all[1] && orders[1]], rest);
        }
        if end != size_of::<T>() || core::mem::needs_drop::<T>() {
            return Self::NONE;
        }
        Self {
            orders: if let Some(own) = own { [all[own as usize]; 2] } else { all },
            of: PhantomData,
        }
    }

    /// The encoding of `items`, if it is their memory.
    #[inline]
    pub(super) fn bytes(self, items: &[T], order: ByteOrder) -> Option<&[u8]> {
        // SAFETY: a `T` has no padding, so all these bytes are initialised.
        self.orders[order as usize]
            .then(|| unsafe { slice::from_raw_parts(items.as_ptr().cast(), size_of_val(items)) })
    }

    /// Makes `items` the `count` values at the start of `bytes`, if a copy can, and returns the rest.
    #[inline]
    pub(super) fn copy<'de>(
        self,
        items: &mut Vec<T>,
        count: usize,
        bytes: &'de [u8],
        order: ByteOrder,
    ) -> Option<&'de [u8]> {
        let len = count.checked_mul(size_of::<T>()).filter(|_| self.orders[order as usize])?;
        let (bytes, rest) = bytes.split_at_checked(len)?;
        items.clear();
        items.reserve(count);
        // SAFETY: there is room for `count` items, which is `len` bytes, and any bytes are valid.
        unsafe {
            ptr::copy_nonoverlapping(bytes.as_ptr(), items.as_mut_ptr().cast(), len);
            items.set_len(count);
        }
        Some(rest)
    }
}

/// Has no padding, and is valid with any bytes.
pub(super) trait Number {}

macro_rules! numbers {
    ($($number:ty),+) => {$(impl Number for $number {})+};
}

numbers!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128, f32, f64);
