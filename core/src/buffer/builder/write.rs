//! Writing bytes, numbers, text and packets.

use std::fmt;

use super::RopeBuilder;
use crate::buffer::number::sealed::LEB128_MAX;
use crate::buffer::number::{encode_run, encode_varint};
use crate::buffer::{Integer, Number, Result, SignedInteger};
use crate::packet::{ByteOrder, Encode, EncodeError, Writer};

/// Writing.
impl RopeBuilder {
    /// Copies `bytes` to the end.
    #[inline]
    pub fn write_bytes(&mut self, bytes: &[u8]) {
        if !self.space.put(bytes) {
            self.write_across(bytes);
        }
    }

    #[cold]
    fn write_across(&mut self, mut bytes: &[u8]) {
        while !self.space.put(bytes) {
            let (fitting, rest) = bytes.split_at(self.space.room());
            self.space.put(fitting);
            self.grow(1, rest.len());
            bytes = rest;
        }
    }

    /// Writes an integer or a float.
    #[inline]
    pub fn write_number<T: Number>(&mut self, number: T, order: ByteOrder) {
        if !self.space.put(number.to_bytes(order).as_ref()) {
            self.write_across(number.to_bytes(order).as_ref());
        }
    }

    /// Writes each of `numbers`, with no count before them.
    pub fn write_numbers<T: Number>(&mut self, mut numbers: &[T], order: ByteOrder) {
        loop {
            let (run, rest) =
                numbers.split_at(numbers.len().min(self.space.room() / size_of::<T>()));
            encode_run(run, self.space.spare(), order);
            self.space.commit(size_of_val(run));
            let Some((astride, rest)) = rest.split_first() else { return };
            self.write_number(*astride, order);
            numbers = rest;
        }
    }

    /// Writes a LEB128 varint, which is signed if `T` is.
    #[inline]
    pub fn write_varint<T: Integer>(&mut self, number: T) {
        self.write_leb128::<T, false>(number);
    }

    /// Writes a zigzag varint, as protobuf's `sint64` is.
    #[inline]
    pub fn write_zigzag<T: SignedInteger>(&mut self, number: T) {
        self.write_leb128::<T, true>(number);
    }

    #[inline]
    fn write_leb128<T: Integer, const ZIGZAG: bool>(&mut self, number: T) {
        if let Some(spare) = self.space.spare().first_chunk_mut() {
            let len = encode_varint::<T, ZIGZAG>(number, spare);
            return self.space.commit(len);
        }
        let mut bytes = [0; LEB128_MAX];
        let len = encode_varint::<T, ZIGZAG>(number, &mut bytes);
        self.write_bytes(&bytes[..len]);
    }

    /// Writes `text` as UTF-8, with no length before it.
    #[inline]
    pub fn write_text(&mut self, text: &str) {
        self.write_bytes(text.as_bytes());
    }

    /// Writes `text` and an LF.
    #[inline]
    pub fn write_line(&mut self, text: &str) {
        self.write_text(text);
        self.write_bytes(b"\n");
    }

    /// Writes a packet, or any value that can be the field of one. It lies in one chunk.
    ///
    /// # Errors
    ///
    /// If it does not fit its layout. None of it has then been written.
    #[inline]
    pub fn encode<T: Encode>(&mut self, value: &T) -> Result<(), EncodeError> {
        let mut len = T::LAYOUT.min_len();
        loop {
            let spare = self.spare(len);
            let (room, result);
            (room, (result, len)) = (spare.len(), Writer::fill(spare, value));
            result?;
            if len <= room {
                self.commit(len);
                return Ok(());
            }
        }
    }
}

impl fmt::Write for RopeBuilder {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.write_text(text);
        Ok(())
    }
}
