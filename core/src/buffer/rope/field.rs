//! A rope as the field of a packet.

use bytes::Bytes;

use super::Rope;
use crate::buffer::Result;
use crate::buffer::origin::Lender;
use crate::packet::derived::{Plain, Sequence};
use crate::packet::describe::Description;
use crate::packet::{
    ByteOrder, Decode, DecodeError, Encode, EncodeError, Extent, HasLayout, Reader, WireLayout,
    Writer,
};

impl HasLayout for Rope {
    const LAYOUT: WireLayout = Bytes::LAYOUT;

    fn __describe() -> Description {
        Bytes::__describe()
    }
}

#[diagnostic::do_not_recommend]
impl<'de> Sequence<'de, Plain> for Rope {
    type Context = ();
    const ITEM: WireLayout = u8::LAYOUT;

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
    ) -> Result<Self, DecodeError> {
        let bytes = <&[u8] as Sequence<'de, Plain>>::read_items(reader, extent, order, ())?;
        if let Some(part) = reader.origin::<Lender>().and_then(|from| from.segment().share(bytes)) {
            return Ok(Self::from_segment(part));
        }
        Ok(reader.share(bytes).map_or_else(|| bytes.into(), Self::from))
    }

    #[inline]
    fn read_items_into(
        &mut self,
        reader: &mut Reader<'de>,
        extent: Extent,
        order: ByteOrder,
        (): (),
    ) -> Result<(), DecodeError> {
        Self::read_items(reader, extent, order, ()).map(|rope| *self = rope)
    }

    #[inline]
    fn write_items(
        &self,
        writer: &mut Writer<'_>,
        extent: Extent,
        order: ByteOrder,
        (): (),
    ) -> Result<(), EncodeError> {
        if let Extent::Until(_) = extent {
            // The terminator must not be among the bytes, not even across two chunks.
            let mut whole = self.clone();
            let bytes = whole.make_contiguous();
            return Sequence::<Plain>::write_items(&bytes, writer, extent, order, ());
        }
        match self.as_slice() {
            Some(bytes) => writer.write_bytes(bytes),
            None => self.slices().for_each(|slice| writer.write_bytes(slice)),
        }
        Ok(())
    }

    fn describe_items() -> Description {
        Self::__describe()
    }
}

impl<'de> Decode<'de> for Rope {
    #[inline]
    fn decode_from(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
        let len = crate::packet::read_count(reader)?;
        Self::read_items(reader, Extent::Count(len), order, ())
    }

    #[inline]
    fn decode_filling(reader: &mut Reader<'de>, order: ByteOrder) -> Result<Self, DecodeError> {
        Self::read_items(reader, Extent::Rest, order, ())
    }

    #[inline]
    fn decode_filling_in_place(
        &mut self,
        reader: &mut Reader<'de>,
        order: ByteOrder,
    ) -> Result<(), DecodeError> {
        self.read_items_into(reader, Extent::Rest, order, ())
    }
}

impl Encode for Rope {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        crate::packet::write_count(writer, self.len());
        self.encode_filling(writer, order)
    }

    #[inline]
    fn encode_filling(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Result<(), EncodeError> {
        self.write_items(writer, Extent::Rest, order, ())
    }
}
