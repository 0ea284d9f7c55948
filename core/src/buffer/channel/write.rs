//! A builder's writes, made as there is room.

use super::ByteWriter;
#[cfg(feature = "encoding")]
use crate::buffer::TextMode;
use crate::buffer::{Integer, Number, Result, Rope, SignedInteger};
use crate::packet::{ByteOrder, Encode};

/// Makes an async and a blocking method of each write. `$safety` ends their first paragraph.
macro_rules! writes {
    ($safety:literal $(
        $(#[$attribute:meta])*
        $name:ident, $blocking:ident [$($generics:tt)*] ($($argument:ident: $type:ty),*)
            |$writer:ident| $write:block
    )+) => {$(
        #[doc = concat!("As [`RopeBuilder::", stringify!($name), "`](crate::buffer::RopeBuilder::", stringify!($name), "),")]
        #[doc = $safety]
        ///
        /// # Errors
        ///
        /// If the reader has gone, or the builder's method fails.
        $(#[$attribute])*
        #[inline]
        pub async fn $name<$($generics)*>(&mut self, $($argument: $type),*) -> Result {
            let $writer = self;
            $write
            $writer.written()
        }

        blocking! {
            $(#[$attribute])*
            $blocking = $name[$($generics)*]($($argument: $type),*) -> ();
        }
    )+};
}

/// The writes of a builder.
impl ByteWriter {
    writes! {
        "once there is room. It is cancel-safe: it writes nothing until it completes."

        write_number, write_number_blocking[T: Number](number: T, order: ByteOrder) |writer| {
            writer.wait_for_room().await?;
            writer.pending.write_number(number, order);
        }
        write_varint, write_varint_blocking[T: Integer](number: T) |writer| {
            writer.wait_for_room().await?;
            writer.pending.write_varint(number);
        }
        write_zigzag, write_zigzag_blocking[T: SignedInteger](number: T) |writer| {
            writer.wait_for_room().await?;
            writer.pending.write_zigzag(number);
        }
        encode, encode_blocking[T: Encode](value: &T) |writer| {
            writer.wait_for_room().await?;
            // A packet that fails has still been written over the lent bytes.
            writer.loan.end();
            writer.pending.encode(value)?;
        }
        #[cfg(feature = "encoding")]
        write_bom, write_bom_blocking[](encoding: &'static encoding_rs::Encoding) |writer| {
            writer.wait_for_room().await?;
            writer.pending.write_bom(encoding);
        }
    }

    writes! {
        "in as many pieces as the room requires. It is not cancel-safe: a part may have been written."

        write_bytes, write_bytes_blocking[](bytes: &[u8]) |writer| {
            writer.put(bytes).await?;
        }
        write_numbers, write_numbers_blocking[T: Number](numbers: &[T], order: ByteOrder) |writer| {
            let mut rest = numbers;
            while !rest.is_empty() {
                let count = writer.wait_for_room().await?.div_ceil(size_of::<T>()).min(rest.len());
                writer.pending.write_numbers(&rest[..count], order);
                rest = &rest[count..];
            }
        }
        write_text, write_text_blocking[](text: &str) |writer| {
            writer.put(text.as_bytes()).await?;
        }
        write_line, write_line_blocking[](text: &str) |writer| {
            writer.put(text.as_bytes()).await?;
            writer.put(b"\n").await?;
        }
        write_rope, write_rope_blocking[](rope: &Rope) |writer| {
            writer.link(rope.clone()).await?;
        }
        #[cfg(feature = "encoding")]
        write_encoded, write_encoded_blocking[](text: &str, encoding: &'static encoding_rs::Encoding, mode: TextMode) |writer| {
            writer.link(Rope::try_build(|builder| builder.write_encoded(text, encoding, mode))?).await?;
        }
    }

    #[inline]
    async fn put(&mut self, mut bytes: &[u8]) -> Result {
        while !bytes.is_empty() {
            let (piece, rest) = bytes.split_at(self.wait_for_room().await?.min(bytes.len()));
            self.pending.write_bytes(piece);
            bytes = rest;
        }
        Ok(())
    }

    /// Moves up to `most` bytes from `rope` once there is room, flushes, and returns how many.
    pub(in crate::buffer) async fn pass_on(
        &mut self,
        rope: &mut Rope,
        most: usize,
    ) -> Result<usize> {
        let len = self.wait_for_room().await?.min(most).min(rope.len());
        self.pending.write_rope(&rope.take_front(len));
        self.flush().map(|()| len)
    }

    async fn link(&mut self, mut rope: Rope) -> Result {
        while !rope.is_empty() {
            let room = self.wait_for_room().await?;
            self.pending.write_rope(&rope.take_front(room.min(rope.len())));
        }
        Ok(())
    }
}
