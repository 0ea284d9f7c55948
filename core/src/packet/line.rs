//! A line of text.

use alloc::borrow::ToOwned;
use alloc::string::String;
use core::fmt;

use memchr::memchr2;

use super::describe::Description;
use super::explain::observer::spell_string;
use super::{
    ByteOrder, Decode, DecodeError, DecodeErrorKind, Decoded, Encode, EncodeError, Encoded, Ending,
    HasLayout, Packet, Reader, WireLayout, Writer, utf8,
};
use crate::reset::{Footprint, Reset};

/// A line of UTF-8 text, without its ending.
///
/// It is read up to an LF, a CR LF, a CR or the end of the input, and a byte-order mark before it
/// is dropped. Where no text and no ending are left, there is no line.
///
/// It is written with an LF, whatever it was read with. So other endings and the mark do not come
/// back, as an overlong varint does not, but the text always does. For a protocol that fixes the
/// ending, use `#[packet(until = "\r\n")]`. Text that holds a CR or an LF is refused.
///
/// A `String` field is read and written as a line with `#[packet(via = Line)]`.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::Line;
///
/// let (first, rest) = Line::decode_prefix("\u{feff}one\r\ntwo".as_bytes())?;
/// assert_eq!(first.0, "one");
/// assert_eq!(Line::decode(rest)?.0, "two");
/// assert_eq!(first.encode_to_vec()?, b"one\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line(pub String);

impl Line {
    /// The byte-order mark of UTF-8.
    pub(crate) const BOM: &[u8] = "\u{feff}".as_bytes();
}

#[inline]
fn read_text<'de>(reader: &mut Reader<'de>) -> Decoded<&'de str> {
    let mark = if reader.rest().starts_with(Line::BOM) { Line::BOM.len() } else { 0 };
    let (start, rest) = (reader.offset() + mark, &reader.rest()[mark..]);
    let len = match memchr2(b'\n', b'\r', rest) {
        Some(len) => len,
        None if rest.is_empty() => return Err(reader.too_short(mark + 1)),
        None => reader.rest_to_end()?.len() - mark,
    };
    let (text, after) = rest.split_at(len);
    let text = utf8::validate(text).map_err(|valid| not_utf8(text, start, valid))?;
    match after {
        [b'\r'] => {
            // On a stream, only the next byte tells a CR from a CR LF.
            reader.seek(&after[1..]);
            reader.rest_to_end()?;
        }
        [b'\r', b'\n', next @ ..] | [_, next @ ..] | next => reader.seek(next),
    }
    Ok(text)
}

#[cold]
fn not_utf8(text: &[u8], start: usize, valid: usize) -> DecodeError {
    if matches!(text, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) {
        DecodeError::invalid(start, "the text is UTF-16, not UTF-8")
    } else {
        DecodeError::new(start + valid, DecodeErrorKind::InvalidUtf8)
    }
}

#[diagnostic::do_not_recommend]
impl HasLayout for Line {
    const LAYOUT: WireLayout = WireLayout::at_least("line of text", 1).ending_in(Ending::Line);

    fn __describe() -> Description {
        Description::builtin("line", &[])
    }

    fn __show(&self) -> Option<String> {
        Some(spell_string(self.0.as_bytes(), true))
    }
}

#[diagnostic::do_not_recommend]
impl Decode<'_> for Line {
    #[inline]
    fn decode_from(reader: &mut Reader<'_>, _: ByteOrder) -> Decoded<Self> {
        read_text(reader).map(Self::from)
    }

    #[inline]
    fn decode_in_place(&mut self, reader: &mut Reader<'_>, _: ByteOrder) -> Decoded<()> {
        read_text(reader).map(|text| text.clone_into(&mut self.0))
    }
}

#[diagnostic::do_not_recommend]
impl Encode for Line {
    #[inline]
    fn encode_to(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Encoded {
        let text = self.0.as_bytes();
        if memchr2(b'\n', b'\r', text).is_some() {
            return Err(EncodeError::invalid("the line holds a CR or an LF, which would end it"));
        }
        // A reader drops one mark, which must not be the first character of the text.
        if text.starts_with(Self::BOM) {
            writer.write_bytes(Self::BOM);
        }
        writer.write_bytes(text);
        writer.write_bytes(b"\n");
        Ok(())
    }
}

impl Packet for Line {}

#[diagnostic::do_not_recommend]
impl Reset for Line {
    #[inline]
    fn reset(&mut self) {
        self.0.reset();
    }

    #[inline]
    fn reset_footprint(&self) -> Footprint {
        self.0.reset_footprint()
    }
}

impl From<String> for Line {
    #[inline]
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl From<&str> for Line {
    #[inline]
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<Line> for String {
    #[inline]
    fn from(line: Line) -> Self {
        line.0
    }
}

/// The text, without an ending.
impl fmt::Display for Line {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
