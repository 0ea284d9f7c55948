//! Codecs for strings and collections, whose end is found apart from their items.

use alloc::vec::Vec;
use core::marker::PhantomData;

use super::{Count, Prefix};
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observe, Observed, Observer};
use crate::packet::items::{Extent, holds_terminator, read_while};
use crate::packet::types::strings::{ByteString, View, describe_string};
use crate::packet::{
    ByteOrder, Codec, Decoded, EncodeError, EncodeErrorKind, Encoded, Reader, WireLayout, Writer,
};

/// A string or a collection, whose items have the codec `I`.
pub trait Sequence<'de, I>: Sized {
    type Context: Copy;
    const ITEM: WireLayout;

    /// The number of items, or of bytes in text.
    fn item_count(&self) -> usize;

    fn read_items(
        reader: &mut Reader<'de>,
        extent: Extent,
        order: ByteOrder,
        context: Self::Context,
    ) -> Decoded<Self>;

    fn read_items_into(
        &mut self,
        reader: &mut Reader<'de>,
        extent: Extent,
        order: ByteOrder,
        context: Self::Context,
    ) -> Decoded<()>;

    /// Writes the items, and the terminator if `extent` has one.
    fn write_items(
        &self,
        writer: &mut Writer<'_>,
        extent: Extent,
        order: ByteOrder,
        context: Self::Context,
    ) -> Encoded;

    fn describe_items() -> Description;

    /// As `read_items`, telling `observer`. A collection of anything but bytes replaces it.
    fn observe_items<O: Observer>(
        reader: &mut Reader<'de>,
        extent: Extent,
        order: ByteOrder,
        context: Self::Context,
        observer: O,
    ) -> Decoded<Self> {
        Self::read_items(reader, extent, order, context)
            .inspect(|_| observer.string(reader, Self::ITEM, extent))
    }
}

/// How the end of a sequence is found.
pub trait Length {
    type Context: Copy;
    const LAYOUT: WireLayout;

    fn read_extent(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Decoded<Extent>;

    fn write_extent(
        len: usize,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        context: Self::Context,
    ) -> Encoded<Extent>;
}

impl<P: Prefix> Length for P {
    type Context = ();
    const LAYOUT: WireLayout = P::OWN;

    #[inline]
    fn read_extent(reader: &mut Reader<'_>, order: ByteOrder, (): ()) -> Decoded<Extent> {
        P::read_len(reader, order).map(Extent::Count)
    }

    #[inline]
    fn write_extent(
        len: usize,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (): (),
    ) -> Encoded<Extent> {
        P::write_len(len, writer, order).map(|()| Extent::Count(len))
    }
}

impl Length for Count {
    type Context = Self;
    const LAYOUT: WireLayout = WireLayout::fixed("given", 0);

    #[inline]
    fn read_extent(reader: &mut Reader<'_>, _: ByteOrder, count: Self) -> Decoded<Extent> {
        count.to_len(reader).map(Extent::Count)
    }

    #[inline]
    fn write_extent(len: usize, _: &mut Writer<'_>, _: ByteOrder, count: Self) -> Encoded<Extent> {
        count.check(len).map(|()| Extent::Count(len))
    }
}

/// No length: the context is a terminator, or with `None` the items take all that is left.
pub struct Open;

impl Length for Open {
    type Context = Option<&'static [u8]>;
    const LAYOUT: WireLayout = WireLayout::fixed("open", 0);

    #[inline]
    fn read_extent(_: &mut Reader<'_>, _: ByteOrder, end: Self::Context) -> Decoded<Extent> {
        Ok(end.map_or(Extent::Rest, Extent::Until))
    }

    #[inline]
    fn write_extent(
        _: usize,
        _: &mut Writer<'_>,
        _: ByteOrder,
        end: Self::Context,
    ) -> Encoded<Extent> {
        Ok(end.map_or(Extent::Rest, Extent::Until))
    }
}

/// A sequence that ends as `L` says, with the codec `I` for its items.
pub struct Items<L, I>(PhantomData<(L, I)>);

#[diagnostic::do_not_recommend]
impl<'de, T: Sequence<'de, I>, L: Length, I> Codec<'de, T> for Items<L, I> {
    type Context = (L::Context, T::Context);
    const LAYOUT: WireLayout = L::LAYOUT.then(T::ITEM.or_absent());

    #[inline]
    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (length, item): Self::Context,
    ) -> Decoded<T> {
        let extent = L::read_extent(reader, order, length)?;
        T::read_items(reader, extent, order, item)
    }

    #[inline]
    fn read_into(
        value: &mut T,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (length, item): Self::Context,
    ) -> Decoded<()> {
        let extent = L::read_extent(reader, order, length)?;
        value.read_items_into(reader, extent, order, item)
    }

    #[inline]
    fn write(
        value: &T,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (length, item): Self::Context,
    ) -> Encoded {
        let extent = L::write_extent(value.item_count(), writer, order, length)?;
        value.write_items(writer, extent, order, item)?;
        if matches!(extent, Extent::Rest) {
            writer.set_open_end(true);
        }
        Ok(())
    }

    fn __describe_codec() -> Description {
        T::describe_items()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (length, item): Self::Context,
        observer: O,
    ) -> Decoded<T> {
        let extent = L::read_extent(reader, order, length)?;
        if let Extent::Count(count) = extent {
            observer.record(|log| log.take_length(reader, "", count));
        }
        T::observe_items(reader, extent, order, item, observer)
    }
}

#[inline]
pub fn item_count<'de, I, T: Sequence<'de, I>>(value: &T) -> Count {
    Count::of(value.item_count())
}

/// A vector whose last item says that it is the last.
pub struct Last<I>(PhantomData<I>);

#[diagnostic::do_not_recommend]
impl<'de, T, I: Codec<'de, T>> Codec<'de, Vec<T>> for Last<I> {
    type Context = (fn(&T) -> bool, I::Context);
    const LAYOUT: WireLayout = I::LAYOUT.or_longer();

    fn read(reader: &mut Reader<'de>, order: ByteOrder, context: Self::Context) -> Decoded<Vec<T>> {
        let mut items = Vec::new();
        Self::read_into(&mut items, reader, order, context).map(|()| items)
    }

    fn read_into(
        items: &mut Vec<T>,
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (is_last, context): Self::Context,
    ) -> Decoded<()> {
        reader.nested(|reader| {
            read_while(
                items,
                I::LAYOUT,
                reader,
                |read, _| Ok(!read.last().is_some_and(is_last)),
                |reader| I::read(reader, order, context),
                |item, reader| I::read_into(item, reader, order, context),
            )
        })
    }

    fn write(
        items: &Vec<T>,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (is_last, context): Self::Context,
    ) -> Encoded {
        if items.iter().position(is_last).is_none_or(|at| at + 1 < items.len()) {
            return Err(EncodeError::invalid(
                "`last` must hold for the last item, and for no other",
            ));
        }
        I::write_slice(items, writer, order, context)
    }

    fn __describe_codec() -> Description {
        Description::builtin("list", &[I::__describe_codec])
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        (is_last, context): Self::Context,
        observer: O,
    ) -> Decoded<Vec<T>> {
        Last::<Observed<O, I, true>>::read(reader, order, (is_last, (observer, context)))
    }
}

/// Text or bytes in exactly `N` bytes. The context is the byte that fills the rest.
pub struct Padded<const N: usize>;

/// What follows a NUL is often left over in a C buffer, so the first one ends the text.
fn unpadded(bytes: &[u8], fill: u8) -> &[u8] {
    let len = match fill {
        0 => memchr::memchr(0, bytes).unwrap_or(bytes.len()),
        _ => bytes.iter().rposition(|byte| *byte != fill).map_or(0, |last| last + 1),
    };
    &bytes[..len]
}

fn read_padded<'de, V: View + ?Sized>(
    reader: &mut Reader<'de>,
    len: usize,
    fill: u8,
) -> Decoded<&'de V> {
    let start = reader.offset();
    V::check(unpadded(reader.read_bytes(len)?, fill), start)
}

#[diagnostic::do_not_recommend]
impl<'de, T: ByteString<'de>, const N: usize> Codec<'de, T> for Padded<N> {
    type Context = u8;
    const LAYOUT: WireLayout = T::View::BYTE.times(N).noting("padded");

    fn read(reader: &mut Reader<'de>, _: ByteOrder, fill: u8) -> Decoded<T> {
        read_padded(reader, N, fill).map(|view| T::from_view(view, reader))
    }

    fn read_into(value: &mut T, reader: &mut Reader<'de>, _: ByteOrder, fill: u8) -> Decoded<()> {
        read_padded(reader, N, fill).map(|view| value.assign(view, reader))
    }

    fn write(value: &T, writer: &mut Writer<'_>, _: ByteOrder, fill: u8) -> Encoded {
        let bytes: &[u8] = value.as_ref().as_ref();
        let too_long =
            || EncodeError::new(EncodeErrorKind::WrongCount { len: bytes.len(), count: Some(N) });
        let spare = N.checked_sub(bytes.len()).ok_or_else(too_long)?;
        if unpadded(bytes, fill).len() < bytes.len() {
            return Err(holds_terminator());
        }
        writer.write_bytes(bytes);
        writer.repeat(fill, spare);
        Ok(())
    }

    fn __describe_codec() -> Description {
        describe_string(T::View::BYTE)
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        fill: u8,
        observer: O,
    ) -> Decoded<T> {
        let value: T = Self::read(reader, order, fill)?;
        observer.padded(reader, T::View::BYTE, value.as_ref().as_ref());
        Ok(value)
    }
}
