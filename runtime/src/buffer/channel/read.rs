//! A rope's reads, repeated as more bytes arrive.

use std::future::poll_fn;
use std::task::{Context, Poll};

use super::{ByteReader, ByteWriter};
use crate::buffer::progress::{Pacer, Progress};
use crate::buffer::{BufferError, Integer, Number, Result, Rope, SignedInteger, TextMode};
use crate::packet::{ByteOrder, Decode, DecodeError, Reader};

/// Makes an async and a blocking method of each read.
macro_rules! reads {
    ($(
        $(#[$attribute:meta])*
        $name:ident, $blocking:ident [$($generics:tt)*] ($($argument:ident: $type:ty),*) -> $output:ty
            = $read:expr;
    )+) => {$(
        #[doc = concat!("As [`Rope::", stringify!($name), "`], once enough bytes have come.")]
        /// It is cancel-safe: it consumes nothing until it completes.
        ///
        /// # Errors
        ///
        /// As for the rope's method, and if the writer fails first.
        $(#[$attribute])*
        #[inline]
        pub async fn $name<$($generics)*>(&mut self, $($argument: $type),*) -> Result<$output> {
            self.repeat($read).await
        }

        blocking! {
            $(#[$attribute])*
            $blocking = $name[$($generics)*]($($argument: $type),*) -> $output;
        }
    )+};
}

/// The reads of a rope.
impl ByteReader {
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
            progress.ended = !self.wait_for(self.rope.len().saturating_add(missing)).await?;
        }
    }
}

/// The reads that differ from a rope's.
impl ByteReader {
    /// The byte that is `offset` bytes ahead, or `None` if the writer closes before it. It is
    /// cancel-safe.
    ///
    /// # Errors
    ///
    /// If the writer fails first.
    pub async fn peek(&mut self, offset: usize) -> Result<Option<u8>> {
        self.wait_for(offset.saturating_add(1)).await.map(|_| self.rope.peek(offset))
    }

    /// Waits for one byte, fills as much of `bytes` as it then can, and returns how much that is.
    /// That is 0 at the end. It is cancel-safe.
    ///
    /// # Errors
    ///
    /// If the writer fails first.
    #[inline]
    pub async fn read_available(&mut self, bytes: &mut [u8]) -> Result<usize> {
        self.wait_for(bytes.len().min(1)).await.map(|_| self.rope.read_available(bytes))
    }

    /// Waits for the writer to close, and takes all the bytes. It is cancel-safe.
    ///
    /// # Errors
    ///
    /// As soon as there are more than `limit`, and if the writer fails.
    pub async fn read_remaining(&mut self, limit: usize) -> Result<Rope> {
        self.read_to_delimiter(&[], limit).await
    }

    /// Drops `len` bytes as they come, or fewer if the writer closes, and returns how many.
    ///
    /// It is not cancel-safe: some may have been dropped.
    ///
    /// # Errors
    ///
    /// If the writer fails first.
    pub async fn discard(&mut self, len: u64) -> Result<u64> {
        let mut left = len;
        while left > 0 && self.wait_for(1).await? {
            left -= self.rope.discard(left.try_into().unwrap_or(usize::MAX)) as u64;
        }
        Ok(len - left)
    }

    /// Drops the bytes before the first of `delimiters`, or else all, and returns how many.
    ///
    /// It is cancel-safe, except that the count is lost.
    ///
    /// # Errors
    ///
    /// If the writer fails first.
    pub async fn discard_to_delimiter(&mut self, delimiters: &[u8]) -> Result<u64> {
        let mut count = self.rope.discard_to_delimiter(delimiters) as u64;
        while self.rope.is_empty() && self.wait_for(1).await? {
            count += self.rope.discard_to_delimiter(delimiters) as u64;
        }
        Ok(count)
    }

    /// Passes `len` bytes on to `writer`, or fewer if this channel's writer closes, and returns how
    /// many. It links their chunks and flushes as it goes, and leaves `writer` open.
    ///
    /// It is cancel-safe, except that the count is lost.
    ///
    /// # Errors
    ///
    /// If the far end of either channel fails.
    pub async fn copy_to(&mut self, writer: &mut ByteWriter, len: u64) -> Result<u64> {
        let mut left = len;
        while left > 0 && self.wait_for(1).await? {
            let room = writer.wait_for_room().await?.min(left.try_into().unwrap_or(usize::MAX));
            let piece = self.rope.take_front(room.min(self.rope.len()));
            writer.pending.write_rope(&piece);
            writer.flush()?;
            left -= piece.len() as u64;
        }
        Ok(len - left)
    }

    /// As [`Rope::decode`], once enough bytes have come. The packet must
    /// [delimit itself](crate::buffer::Framing). It is cancel-safe.
    ///
    /// # Errors
    ///
    /// If it is invalid or longer than `limit` bytes, or the writer ends first.
    pub async fn decode<T: for<'de> Decode<'de>>(&mut self, limit: usize) -> Result<T> {
        self.wait_for(T::LAYOUT.min_len().min(limit)).await?;
        self.decode_with(limit, |reader| T::decode_from(reader, ByteOrder::Big)).await
    }

    /// As [`decode`](Self::decode), over `value`, whose strings and vectors are reused. It is
    /// cancel-safe, but unless it succeeds `value` may be partly overwritten.
    ///
    /// # Errors
    ///
    /// As for `decode`.
    pub async fn decode_into<T: for<'de> Decode<'de>>(
        &mut self,
        value: &mut T,
        limit: usize,
    ) -> Result {
        self.wait_for(T::LAYOUT.min_len().min(limit)).await?;
        self.decode_with(limit, |reader| value.decode_in_place(reader, ByteOrder::Big)).await
    }

    blocking! {
        peek_blocking = peek[](offset: usize) -> Option<u8>;
        read_available_blocking = read_available[](bytes: &mut [u8]) -> usize;
        read_remaining_blocking = read_remaining[](limit: usize) -> Rope;
        discard_blocking = discard[](len: u64) -> u64;
        discard_to_delimiter_blocking = discard_to_delimiter[](delimiters: &[u8]) -> u64;
        copy_to_blocking = copy_to[](writer: &mut ByteWriter, len: u64) -> u64;
        decode_blocking = decode[T: for<'de> Decode<'de>](limit: usize) -> T;
        decode_into_blocking = decode_into[T: for<'de> Decode<'de>](value: &mut T, limit: usize) -> ();
    }

    async fn decode_with<T>(
        &mut self,
        limit: usize,
        mut decode: impl FnMut(&mut Reader<'_>) -> Result<T, DecodeError>,
    ) -> Result<T> {
        let (mut pacer, mut ended) = (Pacer::default(), false);
        loop {
            match self.rope.decode_with(limit, &mut decode) {
                Err(BufferError::Truncated { missing }) if !ended => {
                    pacer.fell_short(self.rope.len(), missing);
                }
                result => return result,
            }
            ended = poll_fn(|task| self.poll_attempt(&mut pacer, limit, task)).await?;
        }
    }

    /// Completes when it is time to decode again, and says whether the writer has closed.
    fn poll_attempt(
        &mut self,
        pacer: &mut Pacer,
        limit: usize,
        task: &mut Context<'_>,
    ) -> Poll<Result<bool>> {
        while !pacer.is_due(self.rope.len()) && self.rope.len() <= limit {
            match self.poll_fetch(task) {
                Poll::Ready(Ok(true)) => {}
                // The bytes that came before the failure may complete the packet.
                Poll::Ready(Err(_)) if self.rope.len() >= pacer.needed() => break,
                Poll::Ready(end) => return Poll::Ready(end.map(|_| true)),
                Poll::Pending => {
                    return pacer.poll_overdue(self.rope.len(), task).map(|()| Ok(false));
                }
            }
        }
        Poll::Ready(Ok(false))
    }
}
