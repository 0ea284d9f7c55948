//! Reading UTF-8.

use std::mem;

use super::Rope;
use crate::buffer::error::require;
use crate::buffer::progress::Progress;
use crate::buffer::{BufferError, Result};
use crate::packet::validate_utf8;

const BOM: &[u8] = "\u{feff}".as_bytes();

/// What to do about text that is invalid in its encoding.
///
/// ```
/// use eventwire::buffer::{Rope, TextMode};
///
/// let mut rope = Rope::from(b"caf\xe9");
/// let error = rope.read_text(4, TextMode::Strict).unwrap_err();
/// assert_eq!(error.to_string(), "invalid UTF-8 at byte 3");
/// assert_eq!(rope.read_text(4, TextMode::Lossy)?, "caf\u{fffd}");
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TextMode {
    /// Fail, and say where.
    #[default]
    Strict,
    /// Replace it: by U+FFFD in reading, as `String::from_utf8_lossy` does, and by `?` in writing.
    Lossy,
}

/// Text.
impl Rope {
    /// Reads `len` bytes of UTF-8.
    ///
    /// # Errors
    ///
    /// If there are fewer, or they are invalid.
    pub fn read_text(&mut self, len: usize, mode: TextMode) -> Result<String> {
        require(len, self.len())?;
        let mut text = String::new();
        self.peek_text(0, len, &mut text, mode)?;
        self.skip(len);
        Ok(text)
    }

    /// Reads `count` characters.
    ///
    /// # Errors
    ///
    /// If there are fewer, or they are invalid.
    pub fn read_chars(&mut self, count: usize, mode: TextMode) -> Result<String> {
        self.resume_chars(count, true, mode, &mut Progress::new(true))
    }

    /// Reads `count` characters, or all if there are fewer.
    ///
    /// # Errors
    ///
    /// If they are invalid.
    pub fn read_chars_up_to(&mut self, count: usize, mode: TextMode) -> Result<String> {
        self.resume_chars(count, false, mode, &mut Progress::new(true))
    }

    /// Reads the text before the first of `delimiters`, or else all. The delimiter is the next
    /// character to be read.
    ///
    /// # Errors
    ///
    /// If that is more than `limit` bytes, or invalid.
    pub fn read_text_to_delimiter(
        &mut self,
        delimiters: &[char],
        limit: usize,
        mode: TextMode,
    ) -> Result<String> {
        self.resume_text_to_delimiter(delimiters, limit, mode, &mut Progress::new(true))
    }

    /// Reads a line without its ending, which is LF, CR LF, CR or the end of the bytes. Returns
    /// `None` if no bytes remain.
    ///
    /// A byte-order mark before the line is dropped, so a file that has one reads like any other.
    ///
    /// # Errors
    ///
    /// If the line is longer than `limit` bytes, or invalid.
    pub fn read_line(&mut self, limit: usize, mode: TextMode) -> Result<Option<String>> {
        let mut line = String::new();
        Ok(self.read_line_into(&mut line, limit, mode)?.then_some(line))
    }

    /// As [`read_line`](Self::read_line), over `line`, whose memory is reused. Returns whether there
    /// was a line.
    ///
    /// # Errors
    ///
    /// If the line is longer than `limit` bytes, or invalid.
    #[inline]
    pub fn read_line_into(
        &mut self,
        line: &mut String,
        limit: usize,
        mode: TextMode,
    ) -> Result<bool> {
        self.resume_line(line, limit, mode, &mut Progress::new(true))
    }

    /// Drops the byte-order mark of UTF-8 if it is next, and returns whether it was.
    pub fn skip_bom(&mut self) -> bool {
        let found = self.starts_with(BOM);
        if found {
            self.skip(BOM.len());
        }
        found
    }

    /// The length of the byte-order mark that is next, or 0, as soon as that is certain.
    pub(in crate::buffer) fn bom_len(&self, progress: &Progress) -> Result<usize> {
        if !progress.ended && self.len() < BOM.len() && *self == BOM[..self.len()] {
            return Err(BufferError::Truncated { missing: 1 });
        }
        Ok(if self.starts_with(BOM) { BOM.len() } else { 0 })
    }

    #[inline]
    pub(in crate::buffer) fn resume_line(
        &mut self,
        line: &mut String,
        limit: usize,
        mode: TextMode,
        progress: &mut Progress,
    ) -> Result<bool> {
        // Most lines are valid, and lie in the first chunk with the byte after their ending.
        let front = self.front();
        let searched = &front[..front.len().saturating_sub(1).min(limit)];
        if progress.scanned == 0
            && let Some(len) = memchr::memchr2(b'\n', b'\r', searched)
            && !front.starts_with(BOM)
            && let Ok(text) = validate_utf8(&front[..len])
        {
            text.clone_into(line);
            self.skip(len + 1 + usize::from(front[len..].starts_with(b"\r\n")));
            return Ok(true);
        }
        self.resume_any_line(line, limit, mode, progress)
    }

    #[cold]
    fn resume_any_line(
        &mut self,
        line: &mut String,
        limit: usize,
        mode: TextMode,
        progress: &mut Progress,
    ) -> Result<bool> {
        let start = self.bom_len(progress)?;
        if progress.ended && self.len() == start {
            self.skip(start);
            line.clear();
            return Ok(false);
        }
        let end = match self.len_before(b"\n\r", limit.saturating_add(start), progress) {
            Err(BufferError::TooLong { .. }) => return Err(BufferError::TooLong { limit }),
            end => end?,
        };
        self.peek_text(start, end, line, mode)?;
        let ending = (self.peek(end), self.peek(end + 1));
        progress.after_cr = ending == (Some(b'\r'), None);
        self.discard(end + if ending == (Some(b'\r'), Some(b'\n')) { 2 } else { 1 });
        Ok(true)
    }

    pub(in crate::buffer) fn resume_chars(
        &mut self,
        count: usize,
        exact: bool,
        mode: TextMode,
        progress: &mut Progress,
    ) -> Result<String> {
        let has_all = progress.chars == count
            || self.scan_chars(mode, progress, |_, _, chars| {
                Ok(if chars + 1 == count { Step::Last } else { Step::Next })
            })?;
        if has_all {
            return self.read_text(progress.scanned, mode);
        }
        // What is left is nothing, or the start of a character.
        let is_replaced = mode == TextMode::Lossy && progress.scanned < self.len();
        if !progress.ended {
            return Err(BufferError::Truncated { missing: 1 });
        }
        match count - progress.chars - usize::from(is_replaced) {
            missing @ 1.. if exact => Err(BufferError::Truncated { missing }),
            _ => self.read_text(self.len(), mode),
        }
    }

    pub(in crate::buffer) fn resume_text_to_delimiter(
        &mut self,
        delimiters: &[char],
        limit: usize,
        mode: TextMode,
        progress: &mut Progress,
    ) -> Result<String> {
        let mut ascii = [0; 3];
        if delimiters.len() <= ascii.len() && delimiters.iter().all(char::is_ascii) {
            ascii.iter_mut().zip(delimiters).for_each(|(to, from)| *to = *from as u8);
            let len = self.len_before(&ascii[..delimiters.len()], limit, progress)?;
            return self.read_text(len, mode);
        }
        // Invalid bytes are left to `read_text`, so that both ways give the same error.
        let found =
            self.scan_chars(TextMode::Lossy, progress, |character, end, _| match character {
                Some(character) if delimiters.contains(&character) => Ok(Step::Stop),
                _ if end > limit => Err(BufferError::TooLong { limit }),
                _ => Ok(Step::Next),
            })?;
        match (found, progress.ended) {
            (true, _) => self.read_text(progress.scanned, mode),
            (false, false) => Err(BufferError::Truncated { missing: 1 }),
            (false, true) if self.len() > limit => Err(BufferError::TooLong { limit }),
            (false, true) => self.read_text(self.len(), mode),
        }
    }

    /// Moves `progress` over whole characters, and returns whether `visit` ended that.
    ///
    /// `visit` is given each character or `None` for invalid bytes, its end, and its index.
    fn scan_chars(
        &self,
        mode: TextMode,
        progress: &mut Progress,
        mut visit: impl FnMut(Option<char>, usize, usize) -> Result<Step>,
    ) -> Result<bool> {
        let mut bytes = self.slices_from(progress.scanned).flatten().copied();
        while let Some(first) = bytes.next() {
            let (character, len) = if first.is_ascii() {
                (Some(char::from(first)), 1)
            } else {
                let Some(decoded) = decode_char(first, bytes.clone()) else { break };
                bytes.by_ref().take(decoded.1 - 1).for_each(drop);
                decoded
            };
            if character.is_none() && mode == TextMode::Strict {
                // The next byte tells the byte-order mark of UTF-16 from other invalid text.
                if !progress.ended && self.len() == 1 && first >= 0xfe {
                    break;
                }
                return Err(self.invalid_at(progress.scanned));
            }
            let step = visit(character, progress.scanned + len, progress.chars)?;
            if step != Step::Stop {
                progress.scanned += len;
                progress.chars += 1;
            }
            if step != Step::Next {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes `text` the bytes in `start..end`, which exist.
    fn peek_text(&self, start: usize, end: usize, text: &mut String, mode: TextMode) -> Result {
        if let Some(Ok(valid)) = self.front().get(start..end).map(validate_utf8) {
            valid.clone_into(text);
            return Ok(());
        }
        let mut bytes = mem::take(text).into_bytes();
        bytes.resize(end - start, 0);
        self.copy_from(start, &mut bytes);
        *text = match (String::from_utf8(bytes), mode) {
            (Ok(valid), _) => valid,
            (Err(error), TextMode::Lossy) => String::from_utf8_lossy(error.as_bytes()).into_owned(),
            (Err(error), TextMode::Strict) => {
                let (valid, bytes) = (error.utf8_error().valid_up_to(), error.as_bytes());
                return Err(invalid(start + valid, &bytes[valid..]));
            }
        };
        Ok(())
    }

    #[cold]
    fn invalid_at(&self, offset: usize) -> BufferError {
        let mut bytes = [0; 2];
        self.copy_from(offset, &mut bytes);
        invalid(offset, &bytes)
    }
}

#[derive(PartialEq)]
enum Step {
    Next,
    /// The scan ends after this character.
    Last,
    /// The scan ends before it.
    Stop,
}

fn invalid(offset: usize, bytes: &[u8]) -> BufferError {
    match (offset, bytes) {
        (0, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) => BufferError::Utf16,
        _ => BufferError::InvalidText { offset, encoding: "UTF-8" },
    }
}

/// A character, or `None` for invalid bytes, and the length. Fails if the bytes end inside it.
fn decode_char(first: u8, mut rest: impl Iterator<Item = u8>) -> Option<(Option<char>, usize)> {
    let (mut bytes, mut len) = ([first, 0, 0, 0], 1);
    loop {
        match str::from_utf8(&bytes[..len]).map_err(|error| error.error_len()) {
            Ok(text) => return Some((text.chars().next(), len)),
            Err(Some(len)) => return Some((None, len)),
            Err(None) => bytes[len] = rest.next()?,
        }
        len += 1;
    }
}
