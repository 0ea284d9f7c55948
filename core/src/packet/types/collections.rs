//! Collections. Each is read as a vector, so that there is one loop and one set of limits.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::vec::Vec;
use core::mem::take;

use super::strings::counted;
use crate::packet::derived::{Plain, Sequence};
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observe, Observer, is_string, observe_sequence};
use crate::packet::items::{Extent, read_fixed, read_vec, write_each};
use crate::packet::varint::{read_count, write_count};
use crate::packet::{
    ByteOrder, Codec, Decode, DecodeError, DecodeErrorKind, Decoded, Encode, Encoded, HasLayout,
    Reader, WireLayout, Writer,
};

/// Lets `fill` change the items of a collection as a vector.
#[inline]
fn refill<'de, T, C: Collection<T>>(
    collection: &mut C,
    reader: &mut Reader<'de>,
    fill: impl FnOnce(&mut Vec<T>, &mut Reader<'de>) -> Decoded<()>,
) -> Decoded<()> {
    let (start, mut items) = (reader.offset(), collection.take_items());
    let filled = fill(&mut items, reader);
    let distinct = collection.put_items(items);
    filled?;
    distinct.then_some(()).ok_or_else(|| DecodeError::new(start, DecodeErrorKind::DuplicateKey))
}

#[inline]
fn decode<'de, T: Decode<'de>>(
    collection: &mut impl Collection<T>,
    reader: &mut Reader<'de>,
    extent: Extent,
    order: ByteOrder,
) -> Decoded<()> {
    refill(collection, reader, |items, reader| {
        read_vec(
            items,
            (extent, T::LAYOUT),
            reader,
            |items, count, reader| T::decode_run(items, count, reader, order),
            |reader| T::decode_from(reader, order),
            |item, reader| item.decode_in_place(reader, order),
        )
    })
}

/// As `decode`, telling `observer` of each item.
fn observe<'de, T: Decode<'de>, C: Collection<T> + Default>(
    reader: &mut Reader<'de>,
    extent: Extent,
    order: ByteOrder,
    observer: impl Observer,
) -> Decoded<C> {
    let read = |reader: &mut Reader<'de>| {
        observer.item(reader, |reader| T::__decode(reader, order, false, observer))
    };
    let mut collection = C::default();
    refill(&mut collection, reader, |items, reader| {
        read_vec(
            items,
            (extent, T::LAYOUT),
            reader,
            |items, count, reader| read_fixed(items, count, T::LAYOUT, reader, read),
            read,
            |item, reader| read(reader).map(|value| *item = value),
        )
    })?;
    Ok(collection)
}

trait Collection<T> {
    fn take_items(&mut self) -> Vec<T>;

    /// Fills the emptied collection, and returns whether it kept every item.
    fn put_items(&mut self, items: Vec<T>) -> bool;

    /// The items, if they lie side by side.
    #[inline]
    fn contiguous(&self) -> Option<&[T]> {
        None
    }
}

/// `vector` converts to and from a `Vec` for nothing. Anything `rebuilt` is filled item by item.
macro_rules! storage {
    (vector $($slice:ident)?) => {
        #[inline]
        fn take_items(&mut self) -> Vec<T> {
            take(self).into()
        }

        #[inline]
        fn put_items(&mut self, items: Vec<T>) -> bool {
            *self = items.into();
            true
        }

        $(
            #[inline]
            fn $slice(&self) -> Option<&[T]> {
                Some(self)
            }
        )?
    };
    (rebuilt $item:ty) => {
        fn take_items(&mut self) -> Vec<$item> {
            take(self).into_iter().collect()
        }

        fn put_items(&mut self, items: Vec<$item>) -> bool {
            let count = items.len();
            *self = items.into_iter().collect();
            self.len() == count
        }
    };
}

/// Everything but `Encode`, `HasLayout` and `Sequence`.
macro_rules! decodable {
    ($type:ty, $item:ty, [$($generics:tt)*], $($storage:tt)+) => {
        #[allow(clippy::useless_conversion)]
        impl<$($generics)*> Collection<$item> for $type {
            storage!($($storage)+);
        }

        #[diagnostic::do_not_recommend]
        impl<'de, $($generics)*> Decode<'de> for $type
        where
            $item: Decode<'de>,
            Self: HasLayout,
        {
            #[inline]
            fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
                let mut items = Self::default();
                items.decode_in_place(reader, order).map(|()| items)
            }

            #[inline]
            fn decode_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
                let count = read_count(reader)?;
                decode(self, reader, Extent::Count(count), order)
            }

            fn __decode(reader: &mut Reader<'de>, order: ByteOrder, filling: bool, observer: impl Observer) -> Decoded<Self> {
                if is_string(<$item>::LAYOUT) {
                    return observer.leaf(reader, order, filling);
                }
                let extent = observer.extent(reader, filling)?;
                observe(reader, extent, order, observer)
            }

            #[inline]
            fn decode_filling(reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<Self> {
                let mut items = Self::default();
                items.decode_filling_in_place(reader, order).map(|()| items)
            }

            #[inline]
            fn decode_filling_in_place(&mut self, reader: &mut Reader<'de>, order: ByteOrder) -> Decoded<()> {
                decode(self, reader, Extent::Rest, order)
            }
        }
    };
}

macro_rules! encodable {
    ($kind:literal, $type:ty, $item:ty, [$($part:ident),+ $(; $hasher:ident)?], |$items:ident, $writer:ident, $order:ident| $write:expr) => {
        #[diagnostic::do_not_recommend]
        impl<$($part: HasLayout),+ $(, $hasher)?> HasLayout for $type {
            const LAYOUT: WireLayout = counted(<$item>::LAYOUT);

            fn __describe() -> Description {
                Description::builtin($kind, &[$($part::__describe),+])
            }
        }

        #[diagnostic::do_not_recommend]
        impl<$($part: Encode),+ $(, $hasher)?> Encode for $type {
            #[inline]
            fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                write_count(writer, self.len());
                self.encode_filling(writer, order)
            }

            #[inline]
            fn encode_filling(&self, $writer: &mut Writer<'_>, $order: ByteOrder) -> Encoded {
                let $items = self;
                $write
            }
        }
    };
    ($kind:literal, $type:ty, $item:ty, $parts:tt) => {
        encodable!($kind, $type, $item, $parts, |items, writer, order| {
            write_each(items, None, writer, |item, writer| item.encode_to(writer, order))
        });
    };
}

/// A collection of single items, each of which may have a codec.
macro_rules! list {
    ($kind:literal, $type:ty, [$($generics:tt)*], $($storage:tt)+) => {
        decodable!($type, T, [$($generics)*], $($storage)+);

        #[diagnostic::do_not_recommend]
        impl<'de, I: Codec<'de, T>, $($generics)*> Sequence<'de, I> for $type {
            type Context = I::Context;
            const ITEM: WireLayout = I::LAYOUT;

            fn describe_items() -> Description {
                Description::builtin($kind, &[I::__describe_codec])
            }

            fn observe_items<O: Observer>(reader: &mut Reader<'de>, extent: Extent, order: ByteOrder, context: I::Context, observer: O) -> Decoded<Self> {
                observe_sequence::<Self, I, O, _>(reader, extent, order, context, observer)
            }

            #[inline]
            fn item_count(&self) -> usize {
                self.len()
            }

            #[inline]
            fn read_items(reader: &mut Reader<'de>, extent: Extent, order: ByteOrder, context: I::Context) -> Decoded<Self> {
                let mut items = Self::default();
                Sequence::<I>::read_items_into(&mut items, reader, extent, order, context).map(|()| items)
            }

            #[inline]
            fn read_items_into(
                &mut self,
                reader: &mut Reader<'de>,
                extent: Extent,
                order: ByteOrder,
                context: I::Context,
            ) -> Decoded<()> {
                refill(self, reader, |items, reader| {
                    read_vec(
                        items,
                        (extent, I::LAYOUT),
                        reader,
                        |items, count, reader| I::read_run(items, count, reader, order, context),
                        |reader| I::read(reader, order, context),
                        |item, reader| I::read_into(item, reader, order, context),
                    )
                })
            }

            #[inline]
            fn write_items(&self, writer: &mut Writer<'_>, extent: Extent, order: ByteOrder, context: I::Context) -> Encoded {
                match (self.contiguous(), extent.terminator()) {
                    (Some(items), None) => I::write_slice(items, writer, order, context),
                    (_, end) => write_each(self, end, writer, |item, writer| I::write(item, writer, order, context)),
                }
            }
        }
    };
}

macro_rules! map {
    ($type:ty, [$($generics:tt)*]) => {
        decodable!($type, (K, V), [$($generics)*], rebuilt (K, V));

        #[diagnostic::do_not_recommend]
        impl<'de, $($generics)*> Sequence<'de, Plain> for $type
        where
            K: Decode<'de> + Encode,
            V: Decode<'de> + Encode,
        {
            type Context = ();
            const ITEM: WireLayout = <(K, V)>::LAYOUT;

            fn describe_items() -> Description {
                Self::__describe()
            }

            fn observe_items<O: Observer>(reader: &mut Reader<'de>, extent: Extent, order: ByteOrder, (): (), observer: O) -> Decoded<Self> {
                observe(reader, extent, order, observer).inspect(|_| observer.terminator(reader, extent))
            }

            fn item_count(&self) -> usize {
                self.len()
            }

            fn read_items(reader: &mut Reader<'de>, extent: Extent, order: ByteOrder, (): ()) -> Decoded<Self> {
                let mut items = Self::default();
                decode(&mut items, reader, extent, order).map(|()| items)
            }

            fn read_items_into(&mut self, reader: &mut Reader<'de>, extent: Extent, order: ByteOrder, (): ()) -> Decoded<()> {
                decode(self, reader, extent, order)
            }

            fn write_items(&self, writer: &mut Writer<'_>, extent: Extent, order: ByteOrder, (): ()) -> Encoded {
                write_each(self, extent.terminator(), writer, |item, writer| item.encode_to(writer, order))
            }
        }
    };
}

list!("list", Vec<T>, [T], vector contiguous);
list!("list", Box<[T]>, [T], vector contiguous);
list!("list", VecDeque<T>, [T], vector);
list!("heap", BinaryHeap<T>, [T: Ord], vector);
list!("list", LinkedList<T>, [T], rebuilt T);
list!("set", BTreeSet<T>, [T: Ord], rebuilt T);
map!(BTreeMap<K, V>, [K: Ord, V]);

encodable!("list", [T], T, [T], |items, writer, order| T::encode_slice(items, writer, order));
encodable!("list", Vec<T>, T, [T], |items, writer, order| T::encode_slice(items, writer, order));
encodable!("list", VecDeque<T>, T, [T]);
encodable!("heap", BinaryHeap<T>, T, [T]);
encodable!("list", LinkedList<T>, T, [T]);
encodable!("set", BTreeSet<T>, T, [T]);
encodable!("map", BTreeMap<K, V>, (K, V), [K, V]);

#[cfg(feature = "std")]
const _: () = {
    use std::collections::{HashMap, HashSet};
    use std::hash::{BuildHasher, Hash};

    list!("set", HashSet<T, S>, [T: Eq + Hash, S: BuildHasher + Default], rebuilt T);
    map!(HashMap<K, V, S>, [K: Eq + Hash, V, S: BuildHasher + Default]);
    use crate::packet::unordered::write_all;

    encodable!("set", HashSet<T, S>, T, [T; S], |items, writer, order| write_all(items, writer, order));
    encodable!("map", HashMap<K, V, S>, (K, V), [K, V; S], |items, writer, order| write_all(items, writer, order));
};
