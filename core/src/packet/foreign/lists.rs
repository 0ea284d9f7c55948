//! `SmallVec` and `ArrayVec`, which have the layout of `Vec` and hold their items inline.
//!
//! Reading them as a vector would allocate. So a vector's loop, with its limits, runs over a
//! `Vec<()>`, which takes no memory, while a [`Filler`] puts each item in the list.

use alloc::vec::Vec;
use core::cell::RefCell;
use core::ops::DerefMut;

use super::check_capacity;
use crate::packet::derived::{Last, Padded, Sequence};
use crate::packet::describe::Describe;
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observe, Observed, Observer, is_string, observe_sequence};
use crate::packet::items::{Extent, least_len, read_fixed, read_vec, read_while, write_each};
use crate::packet::varint::read_count;
use crate::packet::{
    ByteOrder, Codec, Decode, Decoded, Encode, EncodeError, Encoded, HasLayout, Reader, WireLayout,
    Writer,
};

trait List<T>: DerefMut<Target = [T]> {
    const MOST: usize;

    /// Adds an item, for which there is room.
    fn add(&mut self, item: T);

    fn keep(&mut self, len: usize);

    /// Prepares for `len` items in all.
    fn expect(&mut self, _len: usize) {}
}

/// Reads items into a list, over the old ones as far as they go.
struct Filler<'a, L> {
    list: &'a mut L,
    filled: usize,
}

impl<L> Filler<'_, L> {
    #[inline]
    fn next<'de, T>(
        &mut self,
        reader: &mut Reader<'de>,
        read: impl Fn(&mut Reader<'de>) -> Decoded<T>,
        read_into: impl Fn(&mut T, &mut Reader<'de>) -> Decoded<()>,
    ) -> Decoded<()>
    where
        L: List<T>,
    {
        check_capacity(self.filled + 1, L::MOST, reader.offset())?;
        match self.list.get_mut(self.filled) {
            Some(item) => read_into(item, reader)?,
            None => self.list.add(read(reader)?),
        }
        self.filled += 1;
        Ok(())
    }
}

/// Makes `list` the values up to `extent`.
#[inline]
fn read_list<'de, T, L: List<T>>(
    list: &mut L,
    (extent, layout): (Extent, WireLayout),
    reader: &mut Reader<'de>,
    read: impl Fn(&mut Reader<'de>) -> Decoded<T>,
    read_into: impl Fn(&mut T, &mut Reader<'de>) -> Decoded<()>,
) -> Decoded<()> {
    // A stream then need not wait for items that will not fit.
    if let Extent::Count(count) = extent {
        check_capacity(count, L::MOST, reader.offset())?;
    }
    let filler = RefCell::new(Filler { list, filled: 0 });
    let next = |reader: &mut Reader<'de>| filler.borrow_mut().next(reader, &read, &read_into);
    let charged =
        |reader: &mut Reader<'de>| reader.charge(size_of::<T>()).and_then(|()| next(reader));
    let run = |units: &mut Vec<()>, count: usize, reader: &mut Reader<'de>| {
        reader.charge_for(count.saturating_mul(size_of::<T>()), least_len(count, layout))?;
        filler.borrow_mut().list.expect(count);
        read_fixed(units, count, layout, reader, next)
    };
    read_vec(&mut Vec::new(), (extent, layout), reader, run, charged, |(), reader| {
        charged(reader)
    })?;
    let Filler { list, filled } = filler.into_inner();
    list.keep(filled);
    Ok(())
}

/// Makes `list` the values up to the first for which `is_last` holds.
fn read_to_last<'de, T, I: Codec<'de, T>>(
    list: &mut impl List<T>,
    reader: &mut Reader<'de>,
    order: ByteOrder,
    (is_last, context): (fn(&T) -> bool, I::Context),
) -> Decoded<()> {
    let filler = RefCell::new(Filler { list, filled: 0 });
    let more = |read: &[()], _: &mut Reader<'de>| {
        Ok(!filler.borrow().list[..read.len()].last().is_some_and(is_last))
    };
    let next = |reader: &mut Reader<'de>| {
        reader.charge(size_of::<T>())?;
        filler.borrow_mut().next(
            reader,
            |reader| I::read(reader, order, context),
            |item, reader| I::read_into(item, reader, order, context),
        )
    };
    reader.nested(|reader| {
        read_while(&mut Vec::new(), I::LAYOUT, reader, more, next, |(), reader| next(reader))
    })?;
    let Filler { list, filled } = filler.into_inner();
    list.keep(filled);
    Ok(())
}

fn check_last<T>(items: &[T], is_last: fn(&T) -> bool) -> Encoded {
    match items.iter().position(is_last) {
        Some(at) if at + 1 == items.len() => Ok(()),
        _ => Err(EncodeError::invalid("`last` must hold for the last item, and for no other")),
    }
}

/// A list of these items, which has room for `most`.
fn describe(item: Describe, most: usize) -> Description {
    let list = Description::builtin("list", &[item]);
    if most == usize::MAX { list } else { list.at_most(most) }
}

#[inline]
fn decode<'de, T: Decode<'de>>(
    list: &mut impl List<T>,
    reader: &mut Reader<'de>,
    extent: Extent,
    order: ByteOrder,
) -> Decoded<()> {
    read_list(
        list,
        (extent, T::LAYOUT),
        reader,
        |reader| T::decode_from(reader, order),
        |item, reader| item.decode_in_place(reader, order),
    )
}

/// Gives a [`List`] of `T` its layout and every option. `$bytes` is the same list, of `u8`.
macro_rules! list {
    ([$($generics:tt)*] $type:ty, [$($byte_generics:tt)*] $bytes:ty) => {
        #[diagnostic::do_not_recommend]
        impl<T: HasLayout, $($generics)*> HasLayout for $type {
            const LAYOUT: WireLayout = <[T]>::LAYOUT;

            fn __describe() -> Description {
                describe(T::__describe, Self::MOST)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<'de, T: Decode<'de>, $($generics)*> Decode<'de> for $type {
            #[inline]
            fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
                let mut list = Self::new();
                list.decode_in_place(reader, order).map(|()| list)
            }

            #[inline]
            fn decode_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
                let count = read_count(reader)?;
                decode(self, reader, Extent::Count(count), order)
            }

            #[inline]
            fn decode_filling(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
                let mut list = Self::new();
                list.decode_filling_in_place(reader, order).map(|()| list)
            }

            #[inline]
            fn decode_filling_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
                decode(self, reader, Extent::Rest, order)
            }

            fn __decode(reader: &mut Reader<'de>, order: ByteOrder, filling: bool, observer: impl Observer) -> Decoded<Self> {
                if is_string(T::LAYOUT) {
                    return observer.leaf(reader, order, filling);
                }
                let (extent, mut list) = (observer.extent(reader, filling)?, Self::new());
                let read = |reader: &mut Reader<'de>| {
                    observer.item(reader, |reader| T::__decode(reader, order, false, observer))
                };
                let read_into = |item: &mut T, reader: &mut Reader<'de>| read(reader).map(|new| *item = new);
                read_list(&mut list, (extent, T::LAYOUT), reader, read, read_into).map(|()| list)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: Encode, $($generics)*> Encode for $type {
            #[inline]
            fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                self.as_slice().encode_to(writer, order)
            }

            #[inline]
            fn encode_filling(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                self.as_slice().encode_filling(writer, order)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<'de, T, I: Codec<'de, T>, $($generics)*> Sequence<'de, I> for $type {
            type Context = I::Context;
            const ITEM: WireLayout = I::LAYOUT;

            #[inline]
            fn item_count(&self) -> usize {
                self.len()
            }

            #[inline]
            fn read_items(reader: &mut Reader<'de>, extent: Extent, order: ByteOrder, context: I::Context) -> Decoded<Self> {
                let mut list = Self::new();
                Sequence::<I>::read_items_into(&mut list, reader, extent, order, context).map(|()| list)
            }

            #[inline]
            fn read_items_into(&mut self, reader: &mut Reader<'de>, extent: Extent, order: ByteOrder, context: I::Context) -> Decoded<()> {
                read_list(
                    self,
                    (extent, I::LAYOUT),
                    reader,
                    |reader| I::read(reader, order, context),
                    |item, reader| I::read_into(item, reader, order, context),
                )
            }

            #[inline]
            fn write_items(&self, writer: &mut Writer<'_>, extent: Extent, order: ByteOrder, context: I::Context) -> Encoded {
                match extent.terminator() {
                    None => I::write_slice(self, writer, order, context),
                    end => write_each(self, end, writer, |item, writer| I::write(item, writer, order, context)),
                }
            }

            fn describe_items() -> Description {
                describe(I::__describe_codec, Self::MOST)
            }

            fn observe_items<O: Observer>(reader: &mut Reader<'de>, extent: Extent, order: ByteOrder, context: I::Context, observer: O) -> Decoded<Self> {
                observe_sequence::<Self, I, O, _>(reader, extent, order, context, observer)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<'de, T, I: Codec<'de, T>, $($generics)*> Codec<'de, $type> for Last<I> {
            type Context = (fn(&T) -> bool, I::Context);
            const LAYOUT: WireLayout = <Self as Codec<'de, Vec<T>>>::LAYOUT;

            fn read(reader: &mut Reader<'de>, order: ByteOrder, context: Self::Context) -> Decoded<$type> {
                let mut list = <$type>::new();
                read_to_last::<T, I>(&mut list, reader, order, context).map(|()| list)
            }

            fn read_into(list: &mut $type, reader: &mut Reader<'de>, order: ByteOrder, context: Self::Context) -> Decoded<()> {
                read_to_last::<T, I>(list, reader, order, context)
            }

            fn write(list: &$type, writer: &mut Writer<'_>, order: ByteOrder, context: Self::Context) -> Encoded {
                let (is_last, context) = context;
                check_last(list, is_last).and_then(|()| I::write_slice(list, writer, order, context))
            }

            fn __describe_codec() -> Description {
                describe(I::__describe_codec, <$type>::MOST)
            }

            fn __read<O: Observer>(reader: &mut Reader<'de>, order: ByteOrder, (is_last, context): Self::Context, observer: O) -> Decoded<$type> {
                Last::<Observed<O, I, true>>::read(reader, order, (is_last, (observer, context)))
            }
        }

        #[diagnostic::do_not_recommend]
        impl<'de, const N: usize, $($byte_generics)*> Codec<'de, $bytes> for Padded<N> {
            type Context = u8;
            const LAYOUT: WireLayout = <Self as Codec<'de, &[u8]>>::LAYOUT;

            fn read(reader: &mut Reader<'de>, order: ByteOrder, fill: u8) -> Decoded<$bytes> {
                let mut list = <$bytes>::new();
                Self::read_into(&mut list, reader, order, fill).map(|()| list)
            }

            fn read_into(list: &mut $bytes, reader: &mut Reader<'de>, order: ByteOrder, fill: u8) -> Decoded<()> {
                let start = reader.offset();
                let bytes: &[u8] = Self::read(reader, order, fill)?;
                check_capacity(bytes.len(), <$bytes>::MOST, start)?;
                list.clear();
                list.extend(bytes.iter().copied());
                Ok(())
            }

            fn write(list: &$bytes, writer: &mut Writer<'_>, order: ByteOrder, fill: u8) -> Encoded {
                <Self as Codec<'_, &[u8]>>::write(&list.as_slice(), writer, order, fill)
            }

            fn __describe_codec() -> Description {
                <$bytes>::__describe()
            }

            fn __read<O: Observer>(reader: &mut Reader<'de>, order: ByteOrder, fill: u8, observer: O) -> Decoded<$bytes> {
                Self::read(reader, order, fill).inspect(|list: &$bytes| observer.padded(reader, u8::LAYOUT, list))
            }
        }
    };
}

#[cfg(feature = "arrayvec")]
const _: () = {
    use arrayvec::ArrayVec;

    impl<T, const CAPACITY: usize> List<T> for ArrayVec<T, CAPACITY> {
        const MOST: usize = CAPACITY;

        #[inline]
        fn add(&mut self, item: T) {
            self.push(item);
        }

        #[inline]
        fn keep(&mut self, len: usize) {
            self.truncate(len);
        }
    }

    list!([const CAPACITY: usize] ArrayVec<T, CAPACITY>, [const CAPACITY: usize] ArrayVec<u8, CAPACITY>);
};

#[cfg(feature = "smallvec")]
const _: () = {
    use smallvec::{Array, SmallVec};

    impl<A: Array> List<A::Item> for SmallVec<A> {
        const MOST: usize = usize::MAX;

        #[inline]
        fn add(&mut self, item: A::Item) {
            self.push(item);
        }

        #[inline]
        fn keep(&mut self, len: usize) {
            self.truncate(len);
        }

        #[inline]
        fn expect(&mut self, len: usize) {
            self.reserve_exact(len.saturating_sub(self.len()));
        }
    }

    list!([A: Array<Item = T>] SmallVec<A>, [A: Array<Item = u8>] SmallVec<A>);
};
