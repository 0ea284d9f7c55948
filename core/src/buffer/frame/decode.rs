//! One attempt at the frame that the bytes so far start with, for the reader and the codec.
//!
//! The outcome is [`Fault::Incomplete`], or else the one that any longer part of the same stream
//! would give. So what is yielded does not depend on how the bytes arrive.

use super::skip::Skip;
use super::{Framing, LengthPrefix};
use crate::buffer::BufferError;
use crate::packet::{DecodeError, DecodeErrorKind, Ending, Line, Reader, WireLayout};

/// The bytes that have arrived, from the start of a frame. There is at least one.
#[derive(Clone, Copy)]
pub(super) struct Arrived<'de> {
    pub(super) bytes: &'de [u8],
    /// No more will come.
    pub(super) ended: bool,
}

/// Why there is no packet.
pub(super) enum Fault {
    /// At least this many more bytes are needed. It is never said of a stream that has ended.
    Incomplete(usize),
    /// This many bytes end the stream, and hold no frame.
    Blank(usize),
    /// The frame is invalid, and the next starts after this many bytes.
    Invalid(usize, BufferError),
    /// The end of the frame was not reached. It is the end of the skip, if there is one.
    Unfinished(Option<Skip>, BufferError),
}

impl Framing {
    /// Decodes a frame, and also returns its length. `reader_of` makes a reader of a part of the
    /// bytes. `skip` is set if bytes that have yet to arrive may belong to this frame.
    #[inline]
    pub(super) fn decode<'de, T>(
        &self,
        arrived: Arrived<'de>,
        layout: &WireLayout,
        skip: &mut Option<Skip>,
        reader_of: impl Fn(&'de [u8]) -> Reader<'de>,
        mut decode: impl FnMut(&mut Reader<'de>) -> Result<T, DecodeError>,
    ) -> Result<(T, usize), Fault> {
        let Arrived { bytes, ended } = arrived;
        let (start, end) = match self.prefix {
            Some(prefix) => self.extent(prefix, arrived)?,
            None => (0, bytes.len().min(self.max_len)),
        };
        // A peer that ends its lines with CR may send no more until it has an answer. So a packet
        // that lacks only the byte after its last CR is decoded again, as if the stream ended there.
        let mut at_cr = false;
        loop {
            let reader = reader_of(&bytes[start..end]).with_limits(self.limits);
            let mut reader = match self.prefix {
                Some(_) => reader.bounded(),
                None if ended && end == bytes.len() => reader.ended(),
                None if at_cr => reader.paused_at_cr(),
                None => reader.open_ended(),
            };
            // One call serves every kind of frame, so that the decoder is inlined.
            let result = decode(&mut reader);
            if self.prefix.is_some() {
                let whole = result.and_then(|packet| reader.finish().map(|()| (packet, end)));
                return whole.map_err(|error| Fault::Invalid(end, BufferError::Decode(error)));
            }
            match result {
                Ok(packet) if at_cr && reader.offset() == end => {
                    let (line_feed, left) = Skip::LineFeed.over(&bytes[end..]);
                    *skip = left;
                    return Ok((packet, end + line_feed));
                }
                Ok(packet) if reader.offset() > 0 => return Ok((packet, reader.offset())),
                Ok(_) => return Err(no_bytes()),
                Err(error)
                    if ends_in_line(layout) && !at_cr && stops_at_cr(&error, &bytes[..end]) =>
                {
                    at_cr = true;
                }
                Err(error) => return Err(self.refusal(error, arrived, layout)),
            }
        }
    }

    /// Where the packet after the prefix starts and ends, if all of it is there.
    #[inline]
    fn extent(&self, prefix: LengthPrefix, arrived: Arrived<'_>) -> Result<(usize, usize), Fault> {
        let (len, width) = match prefix.read(arrived.bytes, self.prefix_order) {
            Ok(read) => read,
            Err(BufferError::Truncated { missing }) => {
                return Err(short(arrived, missing, arrived.bytes.len() as u64));
            }
            Err(error) => return Err(Fault::Unfinished(None, error)),
        };
        let whole = || len.saturating_add(width as u64);
        let Some(len) = usize::try_from(len).ok().filter(|len| *len <= self.max_len) else {
            return Err(Fault::Unfinished(Some(Skip::Bytes(whole())), self.too_long()));
        };
        let end = len.saturating_add(width);
        if end > arrived.bytes.len() {
            return Err(short(arrived, end - arrived.bytes.len(), whole()));
        }
        Ok((width, end))
    }

    /// What the decoder's `error` means for a frame without a prefix.
    #[cold]
    fn refusal(
        &self,
        error: DecodeError,
        Arrived { bytes, ended }: Arrived<'_>,
        layout: &WireLayout,
    ) -> Fault {
        let unfinished = |error| Fault::Unfinished(skip_to_ending(layout), error);
        let Some(room) = self.max_len.checked_sub(bytes.len()) else {
            let is_cut = matches!(error.kind(), DecodeErrorKind::Truncated { .. });
            return unfinished(if is_cut { self.too_long() } else { BufferError::Decode(error) });
        };
        let DecodeErrorKind::Truncated { missing } = *error.kind() else {
            return unfinished(BufferError::Decode(error));
        };
        if ended {
            return match error.terminator() {
                _ if is_lone_bom(bytes, layout) => Fault::Blank(bytes.len()),
                _ if missing > room => unfinished(self.too_long()),
                Some(terminator) => unfinished(BufferError::Unterminated { terminator }),
                None => unfinished(BufferError::Truncated { missing }),
            };
        }
        let from_item = missing.saturating_sub(error.missing_later());
        // The end of the stream could still complete a value of exactly `max_len` bytes.
        let may_await_end =
            from_item == 1 && error.terminator().is_none() && layout.fixed_len().is_none();
        if missing <= room {
            Fault::Incomplete(missing)
        } else if from_item <= room || may_await_end {
            // Even if the frame is too long, an item within the limit may prove invalid first.
            Fault::Incomplete(room.max(1))
        } else {
            unfinished(self.too_long())
        }
    }

    const fn too_long(&self) -> BufferError {
        BufferError::TooLong { limit: self.max_len }
    }
}

/// A frame of `len` bytes with its prefix lacks `missing` of them.
#[inline]
const fn short(arrived: Arrived<'_>, missing: usize, len: u64) -> Fault {
    if arrived.ended {
        Fault::Unfinished(Some(Skip::Bytes(len)), BufferError::Truncated { missing })
    } else {
        Fault::Incomplete(missing)
    }
}

#[cold]
fn no_bytes() -> Fault {
    let reason = "a packet of no bytes cannot delimit itself, and needs a length prefix";
    Fault::Unfinished(None, BufferError::Decode(DecodeError::invalid(0, reason)))
}

fn skip_to_ending(layout: &WireLayout) -> Option<Skip> {
    match layout.ending() {
        Ending::Bytes(terminator @ [_, ..]) => Some(Skip::Through { terminator, matched: 0 }),
        Ending::Line => Some(Skip::Line),
        _ => None,
    }
}

#[inline]
const fn ends_in_line(layout: &WireLayout) -> bool {
    matches!(layout.ending(), Ending::Line)
}

/// An empty text file may still have a byte-order mark, and that is no line.
fn is_lone_bom(bytes: &[u8], layout: &WireLayout) -> bool {
    ends_in_line(layout) && layout.min_len() <= 1 && bytes == Line::BOM
}

/// Whether the decoder has read all of `bytes`, which end in a CR, and asks for more.
#[cold]
fn stops_at_cr(error: &DecodeError, bytes: &[u8]) -> bool {
    bytes.ends_with(b"\r")
        && error.offset() == bytes.len()
        && matches!(error.kind(), DecodeErrorKind::Truncated { .. })
}
