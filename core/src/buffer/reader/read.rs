//! A rope's reads, repeated as more bytes arrive.

use std::future::poll_fn;
use std::io::Read;

use super::{Async, Blocking, ByteReader, Mode};
use crate::buffer::blocking::finish;
use crate::buffer::progress::Progress;
use crate::buffer::{
    AsyncSource, BufferError, ByteWriter, Integer, Number, Result, Rope, SignedInteger, TextMode,
};
use crate::packet::{ByteOrder, Decode};

/// Makes an async and a blocking method of each body. The bounds are on the methods, where the
/// compiler shows the trait's own message.
macro_rules! methods {
    ($(
        $(#[doc = $doc:expr])*
        $(#[cfg($condition:meta)])?
        fn $name:ident, $blocking:ident [$($generics:tt)*] ($($argument:ident: $type:ty),*) -> $output:ty
            = |$reader:ident, $mode:ident| $body:expr;
    )+) => {$(
        $(#[doc = $doc])*
        $(#[cfg($condition)])?
        #[inline]
        pub async fn $name<$($generics)*>(&mut self, $($argument: $type),*) -> Result<$output>
        where
            R: AsyncSource,
        {
            let ($reader, $mode) = (self, Async);
            $body
        }

        #[doc = concat!("As [`", stringify!($name), "`](Self::", stringify!($name), "), blocking this thread.")]
        ///
        /// # Errors
        ///
        #[doc = concat!("As for `", stringify!($name), "`.")]
        $(#[cfg($condition)])?
        #[inline]
        pub fn $blocking<$($generics)*>(&mut self, $($argument: $type),*) -> Result<$output>
        where
            R: Read,
        {
            let ($reader, $mode) = (self, Blocking);
            finish(async move { $body })
        }
    )+};
}

/// Makes the methods for each read of a rope.
macro_rules! reads {
    ($(
        $(#[cfg($condition:meta)])?
        $name:ident, $blocking:ident [$($generics:tt)*] ($($argument:ident: $type:ty),*) -> $output:ty
            = $read:expr;
    )+) => {
        methods! {$(
            #[doc = concat!("As [`Rope::", stringify!($name), "`], once enough bytes have come.")]
            /// It is cancel-safe: it consumes nothing until it completes.
            ///
            /// # Errors
            ///
            /// As for the rope's method, and if the source fails first.
            $(#[cfg($condition)])?
            fn $name, $blocking[$($generics)*]($($argument: $type),*) -> $output
                = |reader, source_mode| reader.repeat(source_mode, $read).await;
        )+}
    };
}

/// The reads of a rope.
impl<R> ByteReader<R> {
    reads! {
        peek_bytes, peek_bytes_blocking[](offset: usize, bytes: &mut [u8]) -> ()
            = |rope, _| rope.peek_bytes(offset, bytes);
        peek_number, peek_number_blocking[T: Number](offset: usize, order: ByteOrder) -> T
            = |rope, _| rope.peek_number(offset, order);
        read_bytes, read_bytes_blocking[](bytes: &mut [u8]) -> ()
            = |rope, _| rope.read_bytes(bytes);
        read_rope, read_rope_blocking[](len: usize) -> Rope
            = |rope, _| rope.read_rope(len);
        read_to_delimiter, read_to_delimiter_blocking[](delimiters: &[u8], limit: usize) -> Rope
            = |rope, progress| rope.resume_to_delimiter(delimiters, limit, progress);
        discard_exact, discard_exact_blocking[](len: usize) -> ()
            = |rope, _| rope.discard_exact(len);
        read_number, read_number_blocking[T: Number](order: ByteOrder) -> T
            = |rope, _| rope.read_number(order);
        read_numbers, read_numbers_blocking[T: Number](numbers: &mut [T], order: ByteOrder) -> ()
            = |rope, _| rope.read_numbers(numbers, order);
        read_varint, read_varint_blocking[T: Integer]() -> T
            = |rope, _| rope.read_varint();
        read_zigzag, read_zigzag_blocking[T: SignedInteger]() -> T
            = |rope, _| rope.read_zigzag();
        read_text, read_text_blocking[](len: usize, mode: TextMode) -> String
            = |rope, _| rope.read_text(len, mode);
        read_chars, read_chars_blocking[](count: usize, mode: TextMode) -> String
            = |rope, progress| rope.resume_chars(count, true, mode, progress);
        read_chars_up_to, read_chars_up_to_blocking[](count: usize, mode: TextMode) -> String
            = |rope, progress| rope.resume_chars(count, false, mode, progress);
        read_text_to_delimiter, read_text_to_delimiter_blocking[](delimiters: &[char], limit: usize, mode: TextMode) -> String
            = |rope, progress| rope.resume_text_to_delimiter(delimiters, limit, mode, progress);
        read_line, read_line_blocking[](limit: usize, mode: TextMode) -> Option<String>
            = |rope, progress| {
                let mut line = String::new();
                Ok(rope.resume_line(&mut line, limit, mode, progress)?.then_some(line))
            };
        read_line_into, read_line_into_blocking[](line: &mut String, limit: usize, mode: TextMode) -> bool
            = |rope, progress| rope.resume_line(line, limit, mode, progress);
        skip_bom, skip_bom_blocking[]() -> bool
            = |rope, progress| rope.bom_len(progress).map(|_| rope.skip_bom());
        #[cfg(feature = "encoding")]
        read_encoded, read_encoded_blocking[](len: usize, encoding: &'static encoding_rs::Encoding, mode: TextMode) -> String
            = |rope, _| rope.read_encoded(len, encoding, mode);
    }

    #[inline]
    async fn repeat<T>(
        &mut self,
        mode: impl Mode<R>,
        mut read: impl FnMut(&mut Rope, &mut Progress) -> Result<T>,
    ) -> Result<T> {
        let mut progress = Progress::new(false);
        loop {
            let missing = match read(&mut self.rope, &mut progress) {
                Err(BufferError::Truncated { missing }) if !progress.ended => missing,
                result => {
                    self.after_cr |= progress.after_cr;
                    return result;
                }
            };
            progress.ended = !self.fill(mode, self.rope.len().saturating_add(missing)).await?;
        }
    }
}

/// The reads that differ from a rope's.
impl<R> ByteReader<R> {
    methods! {
        /// Waits until `len` bytes can be read, and returns `true`, or `false` if the input ends
        /// before that. It is cancel-safe.
        ///
        /// # Errors
        ///
        /// If the source fails before that.
        fn wait_for, wait_for_blocking[](len: usize) -> bool
            = |reader, mode| reader.fill(mode, len).await;

        /// The byte that is `offset` bytes ahead, or `None` if the input ends before it. It is
        /// cancel-safe.
        ///
        /// # Errors
        ///
        /// If the source fails first.
        fn peek, peek_blocking[](offset: usize) -> Option<u8> = |reader, mode| {
            reader.fill(mode, offset.saturating_add(1)).await?;
            Ok(reader.rope.peek(offset))
        };

        /// Waits for one byte, fills as much of `bytes` as it then can, and returns how much that
        /// is. That is 0 at the end. It is cancel-safe.
        ///
        /// # Errors
        ///
        /// If the source fails first.
        fn read_available, read_available_blocking[](bytes: &mut [u8]) -> usize = |reader, mode| {
            reader.fill(mode, bytes.len().min(1)).await?;
            Ok(reader.rope.read_available(bytes))
        };

        /// Waits for the input to end, and takes all the bytes. It is cancel-safe.
        ///
        /// # Errors
        ///
        /// As soon as there are more than `limit`, and if the source fails.
        fn read_remaining, read_remaining_blocking[](limit: usize) -> Rope = |reader, mode| {
            reader.repeat(mode, |rope, progress| rope.resume_to_delimiter(&[], limit, progress)).await
        };

        /// If the last line ended in a CR that was the last byte so far, waits for the next byte and
        /// drops it if it is an LF. It is cancel-safe.
        ///
        /// Every read drops that LF by itself. This is for [`into_parts`](Self::into_parts) and
        /// [`total_read`](Self::total_read), which cannot wait for it.
        ///
        /// # Errors
        ///
        /// If the source fails first.
        fn finish_line, finish_line_blocking[]() -> () = |reader, mode| {
            if reader.after_cr {
                poll_fn(|task| reader.poll_fetch(mode, task)).await?;
            }
            Ok(())
        };

        /// Drops `len` bytes as they come, or fewer if the input ends, and returns how many.
        ///
        /// It is not cancel-safe: some may have been dropped. [`total_read`](Self::total_read)
        /// counts them.
        ///
        /// # Errors
        ///
        /// If the source fails first.
        fn discard, discard_blocking[](len: u64) -> u64 = |reader, mode| {
            let mut left = len;
            while left > 0 && reader.fill(mode, 1).await? {
                left -= reader.rope.discard(left.try_into().unwrap_or(usize::MAX)) as u64;
            }
            Ok(len - left)
        };

        /// Drops the bytes before the first of `delimiters`, or else all, and returns how many.
        ///
        /// It is cancel-safe, except that the count is lost.
        ///
        /// # Errors
        ///
        /// If the source fails first.
        fn discard_to_delimiter, discard_to_delimiter_blocking[](delimiters: &[u8]) -> u64 = |reader, mode| {
            let mut count = reader.rope.discard_to_delimiter(delimiters) as u64;
            while reader.rope.is_empty() && reader.fill(mode, 1).await? {
                count += reader.rope.discard_to_delimiter(delimiters) as u64;
            }
            Ok(count)
        };

        /// Passes `len` bytes on to `writer`, or fewer if the input ends, and returns how many. It
        /// links their chunks and flushes as it goes, and leaves `writer` open.
        ///
        /// It is cancel-safe, except that the count is lost.
        ///
        /// # Errors
        ///
        /// If the source fails, or the reader of `writer` has gone.
        fn copy_to, copy_to_blocking[](writer: &mut ByteWriter, len: u64) -> u64 = |reader, mode| {
            let mut left = len;
            while left > 0 && reader.fill(mode, 1).await? {
                let most = left.try_into().unwrap_or(usize::MAX);
                left -= writer.pass_on(&mut reader.rope, most).await? as u64;
            }
            Ok(len - left)
        };

        /// As [`Rope::decode`], once enough bytes have come. A field that is `rest`, `trailing` or
        /// `default` waits for its bytes or for the end of the input. It is cancel-safe.
        ///
        /// # Errors
        ///
        /// If it is invalid or longer than `limit` bytes, or the source fails or ends first.
        fn decode, decode_blocking[T: for<'de> Decode<'de>](limit: usize) -> T = |reader, mode| {
            let lens = (T::LAYOUT.min_len(), limit);
            reader.decode_with(mode, lens, |bytes| T::decode_from(bytes, ByteOrder::Big)).await
        };

        /// As [`decode`](Self::decode), over `value`, whose strings and vectors are reused. It is
        /// cancel-safe, but unless it succeeds `value` may be partly overwritten.
        ///
        /// # Errors
        ///
        /// As for `decode`.
        fn decode_into, decode_into_blocking[T: for<'de> Decode<'de>](value: &mut T, limit: usize) -> () = |reader, mode| {
            let lens = (T::LAYOUT.min_len(), limit);
            reader.decode_with(mode, lens, |bytes| value.decode_in_place(bytes, ByteOrder::Big)).await
        };
    }
}
