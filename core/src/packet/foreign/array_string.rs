//! `ArrayString`, which is read and written as a `&str` that must fit.

use arrayvec::ArrayString;

use super::check_capacity;
use crate::packet::derived::{Padded, Plain, Sequence};
use crate::packet::describe::Description;
use crate::packet::explain::observer::{Observe, Observer};
use crate::packet::items::Extent;
use crate::packet::types::strings::View;
use crate::packet::varint::read_count;
use crate::packet::{
    ByteOrder, Codec, Decode, Decoded, Encode, Encoded, HasLayout, Reader, WireLayout, Writer,
};

#[inline]
fn copy<const CAPACITY: usize>(text: &str, offset: usize) -> Decoded<ArrayString<CAPACITY>> {
    check_capacity(text.len(), CAPACITY, offset)?;
    let mut copy = ArrayString::new();
    copy.push_str(text);
    Ok(copy)
}

#[diagnostic::do_not_recommend]
impl<const CAPACITY: usize> HasLayout for ArrayString<CAPACITY> {
    const LAYOUT: WireLayout = str::LAYOUT;

    fn __describe() -> Description {
        str::__describe().at_most(CAPACITY)
    }
}

#[diagnostic::do_not_recommend]
impl<const CAPACITY: usize> Decode<'_> for ArrayString<CAPACITY> {
    #[inline]
    fn decode_from(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<Self> {
        let extent = Extent::Count(read_count(reader)?);
        Self::read_items(reader, extent, order, ())
    }

    #[inline]
    fn decode_filling(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<Self> {
        Self::read_items(reader, Extent::Rest, order, ())
    }

    #[inline]
    fn decode_filling_in_place(
        &mut self,
        reader: &mut Reader<'_>,
        order: ByteOrder,
    ) -> Decoded<()> {
        self.read_items_into(reader, Extent::Rest, order, ())
    }
}

#[diagnostic::do_not_recommend]
impl<const CAPACITY: usize> Encode for ArrayString<CAPACITY> {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
        self.as_str().encode_to(writer, order)
    }

    #[inline]
    fn encode_filling(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
        self.as_str().encode_filling(writer, order)
    }
}

#[diagnostic::do_not_recommend]
impl<'de, const CAPACITY: usize> Sequence<'de, Plain> for ArrayString<CAPACITY> {
    type Context = ();
    const ITEM: WireLayout = <&str as Sequence<'de, Plain>>::ITEM;

    #[inline]
    fn item_count(&self) -> usize {
        self.len()
    }

    #[inline]
    fn read_items(
        reader: &mut Reader<'de>,
        extent: Extent,
        order: ByteOrder,
        (): (),
    ) -> Decoded<Self> {
        let start = reader.offset();
        // A stream then need not wait for bytes that will not fit.
        if let Extent::Count(len) = extent {
            check_capacity(len, CAPACITY, start)?;
        }
        copy(<&str as Sequence<'de, Plain>>::read_items(reader, extent, order, ())?, start)
    }

    #[inline]
    fn read_items_into(
        &mut self,
        reader: &mut Reader<'de>,
        extent: Extent,
        order: ByteOrder,
        (): (),
    ) -> Decoded<()> {
        Self::read_items(reader, extent, order, ()).map(|text| *self = text)
    }

    #[inline]
    fn write_items(
        &self,
        writer: &mut Writer<'_>,
        extent: Extent,
        order: ByteOrder,
        (): (),
    ) -> Encoded {
        Sequence::<Plain>::write_items(&self.as_str(), writer, extent, order, ())
    }

    fn describe_items() -> Description {
        Self::__describe()
    }
}

#[diagnostic::do_not_recommend]
impl<'de, const CAPACITY: usize, const N: usize> Codec<'de, ArrayString<CAPACITY>> for Padded<N> {
    type Context = u8;
    const LAYOUT: WireLayout = <Self as Codec<'de, &str>>::LAYOUT;

    fn read(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        fill: u8,
    ) -> Decoded<ArrayString<CAPACITY>> {
        let start = reader.offset();
        copy(<Self as Codec<'de, &str>>::read(reader, order, fill)?, start)
    }

    fn write(
        text: &ArrayString<CAPACITY>,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        fill: u8,
    ) -> Encoded {
        <Self as Codec<'_, &str>>::write(&text.as_str(), writer, order, fill)
    }

    fn __describe_codec() -> Description {
        ArrayString::<CAPACITY>::__describe()
    }

    fn __read<O: Observer>(
        reader: &mut Reader<'de>,
        order: ByteOrder,
        fill: u8,
        observer: O,
    ) -> Decoded<ArrayString<CAPACITY>> {
        let text: ArrayString<CAPACITY> = Self::read(reader, order, fill)?;
        observer.padded(reader, str::BYTE, text.as_bytes());
        Ok(text)
    }
}
