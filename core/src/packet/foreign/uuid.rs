//! A UUID, as the 16 bytes of RFC 9562. No byte order changes them.

use alloc::string::{String, ToString};

use uuid::Uuid;

use crate::packet::describe::Description;
use crate::packet::{
    ByteOrder, Decode, Decoded, Encode, Encoded, HasLayout, Reader, WireLayout, Writer,
};

#[diagnostic::do_not_recommend]
impl HasLayout for Uuid {
    const LAYOUT: WireLayout = <[u8; 16]>::LAYOUT.noting("uuid");

    fn __describe() -> Description {
        Description::builtin("uuid", &[])
    }

    fn __show(&self) -> Option<String> {
        Some(self.to_string())
    }
}

#[diagnostic::do_not_recommend]
impl Decode<'_> for Uuid {
    #[inline]
    fn decode_from(reader: &mut Reader<'_>, _: ByteOrder) -> Decoded<Self> {
        reader.read_array().map(|bytes| Self::from_bytes(*bytes))
    }
}

#[diagnostic::do_not_recommend]
impl Encode for Uuid {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Encoded {
        writer.write_bytes(self.as_bytes());
        Ok(())
    }
}
