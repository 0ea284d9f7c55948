//! Types that hold a fixed number of others: arrays, tuples, `Option` and `Box`.

use alloc::boxed::Box;
use core::marker::PhantomData;

use super::derived::sum;
use super::{ByteOrder, Decode, DecodeError, Encode, EncodeError, Reader, Writer};

pub(super) fn decode_array<'de, T: Decode<'de>, const N: usize>(
    reader: &mut Reader<'de>,
    order: ByteOrder,
) -> Result<[T; N], DecodeError> {
    let mut items = [const { None }; N];
    for (index, item) in items.iter_mut().enumerate() {
        *item = Some(T::decode_from(reader, order).map_err(|error| error.in_item(index))?);
    }
    Ok(items.map(|item| item.expect("filled above")))
}

#[diagnostic::do_not_recommend]
impl<'de, T: Decode<'de>, const N: usize> Decode<'de> for [T; N] {
    const MIN_LEN: usize = T::MIN_LEN.saturating_mul(N);

    #[inline]
    fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
        T::decode_array(reader, order)
    }

    #[inline]
    fn decode_in_place(
        &mut self,
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        if !core::mem::needs_drop::<T>() {
            return T::decode_array(reader, order).map(|items| *self = items);
        }
        self.iter_mut().enumerate().try_for_each(|(index, item)| {
            item.decode_in_place(reader, order).map_err(|error| error.in_item(index))
        })
    }
}

#[diagnostic::do_not_recommend]
impl<T: Encode, const N: usize> Encode for [T; N] {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        T::encode_slice(self, writer, order)
    }
}

#[diagnostic::do_not_recommend]
impl<'a, 'de: 'a, const N: usize> Decode<'de> for &'a [u8; N] {
    const MIN_LEN: usize = N;

    #[inline]
    fn decode_from(reader: &mut Reader<'de>, _: ByteOrder) -> Result<Self, DecodeError> {
        reader.read_array()
    }
}

#[diagnostic::do_not_recommend]
impl<T: Encode + ?Sized> Encode for &T {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        T::encode_to(self, writer, order)
    }
}

#[diagnostic::do_not_recommend]
impl<'de, T: Decode<'de>> Decode<'de> for Option<T> {
    const MIN_LEN: usize = 1;

    #[inline]
    fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
        bool::decode_from(reader, order)?.then(|| T::decode_from(reader, order)).transpose()
    }

    #[inline]
    fn decode_in_place(
        &mut self,
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        match (bool::decode_from(reader, order)?, &mut *self) {
            (false, _) => *self = None,
            (true, None) => *self = Some(T::decode_from(reader, order)?),
            (true, Some(value)) => value.decode_in_place(reader, order)?,
        }
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<T: Encode> Encode for Option<T> {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        self.is_some().encode_to(writer, order)?;
        self.as_ref().map_or(Ok(()), |value| value.encode_to(writer, order))
    }
}

#[diagnostic::do_not_recommend]
impl<'de, T: Decode<'de>> Decode<'de> for Box<T> {
    const MIN_LEN: usize = T::MIN_LEN;

    fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
        reader.nested(|reader| T::decode_from(reader, order).map(Self::new))
    }

    fn decode_in_place(
        &mut self,
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        reader.nested(|reader| T::decode_in_place(self, reader, order))
    }
}

#[diagnostic::do_not_recommend]
impl<T: Encode + ?Sized> Encode for Box<T> {
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        T::encode_to(self, writer, order)
    }
}

macro_rules! empty {
    ($($type:ty $(where $parameter:ident)?),+) => {$(
        #[diagnostic::do_not_recommend]
        impl$(<$parameter: ?Sized>)? Decode<'_> for $type {
            #[inline]
            fn decode_from(_: &mut Reader<'_>, _: ByteOrder) -> Result<Self, DecodeError> {
                Ok(Default::default())
            }
        }

        #[diagnostic::do_not_recommend]
        impl$(<$parameter: ?Sized>)? Encode for $type {
            #[inline]
            fn encode_to(&self, _: &mut Writer<'_>, _: ByteOrder) -> Result<(), EncodeError> {
                Ok(())
            }
        }
    )+};
}

empty!((), PhantomData<T> where T);

macro_rules! tuples {
    ($(($($item:ident $index:tt),+)),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<'de, $($item: Decode<'de>),+> Decode<'de> for ($($item,)+) {
            const MIN_LEN: usize = sum(&[$($item::MIN_LEN),+]);

            #[inline]
            fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
                Ok(($($item::decode_from(reader, order)
                    .map_err(|error| error.in_field("", concat!(".", $index)))?,)+))
            }

            #[inline]
            fn decode_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Result<(), DecodeError> {
                $(self.$index.decode_in_place(reader, order)
                    .map_err(|error| error.in_field("", concat!(".", $index)))?;)+
                Ok(())
            }
        }

        #[diagnostic::do_not_recommend]
        impl<$($item: Encode),+> Encode for ($($item,)+) {
            #[inline]
            fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
                $(self.$index.encode_to(writer, order)
                    .map_err(|error| error.in_field("", concat!(".", $index)))?;)+
                Ok(())
            }
        }
    )+};
}

tuples!((A 0), (A 0, B 1), (A 0, B 1, C 2), (A 0, B 1, C 2, D 3));
