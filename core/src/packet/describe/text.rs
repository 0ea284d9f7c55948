//! The words and strings of a description.

use core::fmt::{self, Display, Formatter, Write};

pub(crate) const fn is_in_word(each: char) -> bool {
    each.is_ascii_alphanumeric()
        || matches!(each, '_' | '#')
        || !(each.is_ascii() || each.is_whitespace())
}

/// Bytes as a string that holds no bracket, quote or semicolon, so the parser can ignore strings.
pub(crate) struct Quoted<'a>(pub(crate) &'a [u8]);

impl Display for Quoted<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_char('"')?;
        for &byte in self.0 {
            if (b' '..=b'~').contains(&byte) && !br#"()[]{};"\$"#.contains(&byte) {
                out.write_char(byte.into())?;
            } else {
                write!(out, "\\x{byte:02x}")?;
            }
        }
        out.write_char('"')
    }
}
