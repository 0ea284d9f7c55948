//! Decoding packets, which need their bytes in one piece.

use super::Rope;
use crate::buffer::memory::Segment;
use crate::buffer::origin::Lender;
use crate::buffer::{BufferError, Result};
use crate::packet::{ByteOrder, Decode, DecodeError, Reader};

/// The fewest bytes that are copied together for a packet that spans chunks.
const LEAST_WINDOW: usize = 256;
/// A rope that is certain to be too short is copied to find its exact error only up to this length.
/// Copying a longer one would make it quadratic to append to it and decode in turns.
const LONGEST_VAIN_COPY: usize = 4096;

/// What follows the bytes of a rope.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::buffer) enum Supply {
    /// Nothing. The rope is the whole input, and decodes as a slice of its bytes does.
    Whole,
    /// A stream that may bring more.
    Open,
    /// The end of a stream.
    Ended,
    /// The failure of a stream, which must not be taken for the end of a packet.
    Failed,
}

/// Packets.
impl Rope {
    /// Reads a packet, or any value that can be the field of one.
    ///
    /// Fields of type `Rope` and `Bytes` share the chunk that they are in. A packet is first
    /// copied if it reaches the end of a chunk that others follow.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few.
    pub fn decode<T: for<'de> Decode<'de>>(&mut self) -> Result<T> {
        self.decode_with(usize::MAX, Supply::Whole, |reader| T::decode_from(reader, ByteOrder::Big))
    }

    /// As [`decode`](Self::decode), over `value`, whose strings and vectors are reused.
    ///
    /// # Errors
    ///
    /// If the bytes are invalid or too few. The value is then valid, but partly overwritten.
    pub fn decode_into<T: for<'de> Decode<'de>>(&mut self, value: &mut T) -> Result {
        self.decode_with(usize::MAX, Supply::Whole, |reader| {
            value.decode_in_place(reader, ByteOrder::Big)
        })
    }

    /// Runs `decode` on ever more of the bytes, until the others cannot change its result.
    pub(in crate::buffer) fn decode_with<T>(
        &mut self,
        limit: usize,
        supply: Supply,
        mut decode: impl FnMut(&mut Reader<'_>) -> Result<T, DecodeError>,
    ) -> Result<T> {
        let all = self.len().min(limit.saturating_add(1));
        let may_wait =
            supply == Supply::Open || (supply == Supply::Whole && all > LONGEST_VAIN_COPY);
        let mut window = self.head.slice(0..all);
        loop {
            let len = window.len();
            let after = if len == self.len() { supply } else { Supply::Open };
            let (result, used) = attempt(window, after, &mut decode);
            // A hand-written decoder may see where the window ends. So only a value that stops
            // short of that is sure, and no error is.
            let missing = match result {
                Ok(_) if used > limit => return Err(BufferError::TooLong { limit }),
                Ok(value) if used < len || len == all => {
                    self.skip(used);
                    return Ok(value);
                }
                Err(BufferError::Truncated { missing }) if len == all => {
                    return Err(self.shortfall(missing, limit, decode));
                }
                Err(error) if len == all => return Err(self.fault(error, used, limit, decode)),
                // Copying can wait for the bytes that are missing anyway.
                Err(BufferError::Truncated { missing })
                    if missing > all - len && len.saturating_add(missing) <= limit && may_wait =>
                {
                    return Err(BufferError::Truncated { missing: missing - (all - len) });
                }
                Err(BufferError::Truncated { missing }) => missing,
                _ => 0,
            };
            let wanted = len.saturating_add(missing).saturating_add(1);
            window = self.gather(wanted.max(2 * len).max(LEAST_WINDOW).min(all));
        }
    }

    /// The error for a packet that needs `missing` bytes more than there are, or than it may have.
    #[cold]
    fn shortfall<T>(
        &self,
        missing: usize,
        limit: usize,
        decode: impl FnMut(&mut Reader<'_>) -> Result<T, DecodeError>,
    ) -> BufferError {
        let Some(spare) = limit.checked_sub(self.len()) else {
            return BufferError::TooLong { limit };
        };
        if missing <= spare {
            return BufferError::Truncated { missing };
        }
        // A field that takes the rest asks for more even when it has as many bytes as it may. The
        // packet is only too long if the end of the stream would not complete it either.
        match attempt(self.window(self.len()), Supply::Ended, decode).0 {
            Err(BufferError::Truncated { missing }) if missing > spare => {
                BufferError::TooLong { limit }
            }
            _ => BufferError::Truncated { missing: 1 },
        }
    }

    /// The error for a packet that was found to be invalid after `used` bytes.
    ///
    /// Had the bytes come one by one, it might have been refused for its length before that showed.
    /// It then is here too.
    #[cold]
    fn fault<T>(
        &self,
        error: BufferError,
        used: usize,
        limit: usize,
        mut decode: impl FnMut(&mut Reader<'_>) -> Result<T, DecodeError>,
    ) -> BufferError {
        if limit == usize::MAX {
            return error;
        }
        for len in [used.saturating_sub(1), limit] {
            if len < self.len()
                && let (Err(BufferError::Truncated { missing }), _) =
                    attempt(self.window(len), Supply::Open, &mut decode)
                && len.saturating_add(missing) > limit
            {
                return BufferError::TooLong { limit };
            }
        }
        error
    }

    /// The first `len` bytes in one piece.
    fn window(&self, len: usize) -> Segment {
        if len <= self.head.len() { self.head.slice(0..len) } else { self.gather(len) }
    }
}

/// Decodes from `window`, which `after` follows, and also returns how many bytes that took.
#[inline]
fn attempt<T>(
    window: Segment,
    after: Supply,
    mut decode: impl FnMut(&mut Reader<'_>) -> Result<T, DecodeError>,
) -> (Result<T>, usize) {
    let lender = Lender::new(window);
    let reader = lender.reader(lender.segment().bytes());
    let mut reader = match after {
        Supply::Whole => reader,
        Supply::Open | Supply::Failed => reader.open_ended(),
        Supply::Ended => reader.ended(),
    };
    (decode(&mut reader).map_err(BufferError::from), reader.offset())
}
