//! Text in encodings other than UTF-8.

use std::fmt;

use encoding_rs::{Decoder, DecoderResult, EncoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{BufferError, Result, Rope, RopeBuilder, TextMode};
use crate::packet::ByteOrder;

/// More room than a converter needs for any one character.
const STEP: usize = 16;

/// Converts text in any encoding to UTF-8, a piece at a time, so that it can be read by line.
///
/// A byte-order mark at the start overrides the encoding that it was given, and is dropped. So one
/// decoder reads the UTF-8 and UTF-16 that Windows marks, and the code page that it does not. The
/// offset in an error counts from the first piece.
///
/// ```
/// use eventwire::buffer::{Rope, TextDecoder, TextMode};
///
/// let mut decoder = TextDecoder::new(encoding_rs::WINDOWS_1252, TextMode::Strict);
/// let mut text = decoder.decode(&Rope::from(b"\xff\xfe\xe9\0\r"))?; // UTF-16, cut short
/// text.append(decoder.decode(&Rope::from(b"\0\n\0"))?);
/// text.append(decoder.finish()?);
/// assert_eq!(text.read_line(80, TextMode::Strict)?.unwrap(), "é");
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
pub struct TextDecoder {
    decoder: Decoder,
    mode: TextMode,
    offset: usize,
}

impl TextDecoder {
    /// A decoder for text that is in `encoding` unless it says otherwise.
    #[must_use]
    pub fn new(encoding: &'static Encoding, mode: TextMode) -> Self {
        Self { decoder: encoding.new_decoder(), mode, offset: 0 }
    }

    /// Converts the next bytes. A character that they end inside comes with the next piece.
    ///
    /// # Errors
    ///
    /// If they are invalid. The rest of the piece is then lost.
    pub fn decode(&mut self, bytes: &Rope) -> Result<Rope> {
        Rope::try_build(|text| {
            bytes.slices().try_for_each(|slice| self.convert(slice, false, text))
        })
    }

    /// Ends the input, and returns what was held back.
    ///
    /// # Errors
    ///
    /// If it ends inside a character.
    pub fn finish(mut self) -> Result<Rope> {
        Rope::try_build(|text| self.convert(&[], true, text))
    }

    fn convert(&mut self, mut bytes: &[u8], last: bool, text: &mut RopeBuilder) -> Result {
        loop {
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(bytes, text.spare(STEP), last);
            text.commit(written);
            bytes = &bytes[read..];
            self.offset = self.offset.saturating_add(read);
            match (result, self.mode) {
                (DecoderResult::InputEmpty, _) => return Ok(()),
                (DecoderResult::OutputFull, _) => {}
                (DecoderResult::Malformed(..), TextMode::Lossy) => text.write_text("\u{fffd}"),
                (DecoderResult::Malformed(invalid, after), TextMode::Strict) => {
                    let offset = self.offset.saturating_sub(usize::from(invalid + after));
                    let encoding = self.decoder.encoding().name();
                    return Err(BufferError::InvalidText { offset, encoding });
                }
            }
        }
    }
}

impl fmt::Debug for TextDecoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("TextDecoder").field(&self.decoder.encoding().name()).finish()
    }
}

/// Other encodings.
impl Rope {
    /// Reads `len` bytes of text in `encoding`, or in the one that their byte-order mark names.
    ///
    /// # Errors
    ///
    /// If there are fewer, or they are invalid.
    pub fn read_encoded(
        &mut self,
        len: usize,
        encoding: &'static Encoding,
        mode: TextMode,
    ) -> Result<String> {
        super::error::require(len, self.len())?;
        let (bytes, mut decoder) = (self.take_front(len), TextDecoder::new(encoding, mode));
        let text = decoder.decode(&bytes).and_then(|mut text| {
            text.append(decoder.finish()?);
            text.read_text(text.len(), mode)
        });
        text.inspect_err(|_| *self = [bytes, std::mem::take(self)].into_iter().collect())
    }
}

/// Other encodings.
impl RopeBuilder {
    /// Writes `text` in `encoding`, which may be UTF-16, with no byte-order mark.
    ///
    /// # Errors
    ///
    /// If the encoding lacks a character. None of the text has then been written.
    pub fn write_encoded(
        &mut self,
        text: &str,
        encoding: &'static Encoding,
        mode: TextMode,
    ) -> Result {
        // The encoder of `encoding_rs` would write UTF-8 for these.
        if encoding == UTF_16LE || encoding == UTF_16BE {
            let order = if encoding == UTF_16LE { ByteOrder::Little } else { ByteOrder::Big };
            text.encode_utf16().for_each(|unit| self.write_number(unit, order));
            return Ok(());
        }
        let (mut encoder, mut bytes, mut rest) = (encoding.new_encoder(), Self::new(), text);
        loop {
            let (result, read, written) =
                encoder.encode_from_utf8_without_replacement(rest, bytes.spare(STEP), true);
            bytes.commit(written);
            rest = &rest[read..];
            match (result, mode) {
                (EncoderResult::InputEmpty, _) => break,
                (EncoderResult::OutputFull, _) => {}
                (EncoderResult::Unmappable(_), TextMode::Lossy) => bytes.write_text("?"),
                (EncoderResult::Unmappable(character), TextMode::Strict) => {
                    return Err(BufferError::Unmappable { character, encoding: encoding.name() });
                }
            }
        }
        self.write_rope(&bytes.build());
        Ok(())
    }

    /// Writes the byte-order mark of UTF-8 or UTF-16. Other encodings have none.
    pub fn write_bom(&mut self, encoding: &'static Encoding) {
        let marks: [(_, &[u8]); _] =
            [(UTF_8, b"\xef\xbb\xbf"), (UTF_16LE, b"\xff\xfe"), (UTF_16BE, b"\xfe\xff")];
        if let Some((_, mark)) = marks.iter().find(|(marked, _)| *marked == encoding) {
            self.write_bytes(mark);
        }
    }
}
