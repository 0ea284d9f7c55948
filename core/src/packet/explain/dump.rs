//! Rows as text in three columns.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

use crate::packet::DecodeError;

/// A piece of the input and what it means.
pub(super) struct Row {
    pub(super) range: Range<usize>,
    /// The range counts from the start of bytes that a transform made, not of the input.
    pub(super) transformed: bool,
    /// The first bytes of the range, each with the mask of the bits that belong to the row.
    pub(super) bytes: Vec<(u8, u8)>,
    pub(super) label: String,
}

impl Row {
    fn cells(&self, lines: &mut Vec<[String; 3]>) {
        let in_bits = self.bytes.iter().any(|(_, mask)| *mask != 0xff);
        let spell = |&(byte, mask): &(u8, u8)| {
            let digit = |bit: u8| match (mask >> bit & 1, byte >> bit & 1) {
                (0, _) => '.',
                (_, 0) => '0',
                _ => '1',
            };
            if in_bits { (0..8).rev().map(digit).collect() } else { format!("{byte:02x}") }
        };
        let mut pieces = self
            .bytes
            .chunks(if in_bits { 3 } else { 8 })
            .map(|piece| piece.iter().map(spell).collect::<Vec<_>>().join(" "));
        let range = match (self.transformed, &self.range) {
            (false, range) => format!("{range:?}"),
            (true, range) => format!("({range:?})"),
        };
        lines.push([range, pieces.next().unwrap_or_default(), self.label.clone()]);
        lines.extend(pieces.map(|piece| [String::new(), piece, String::new()]));
        if self.bytes.len() < self.range.len() {
            let more = format!("and {} more", self.range.len() - self.bytes.len());
            lines.push([String::new(), more, String::new()]);
        }
    }
}

/// The rows that have a value, in one line.
#[cfg(feature = "journal")]
pub(super) fn summarize(rows: &[Row]) -> String {
    const LONGEST: usize = 32;
    let has_value =
        |label: &&str| label.split_once(" = ").is_some_and(|(name, _)| !name.ends_with("(length)"));
    let mut labels = rows.iter().map(|row| row.label.as_str()).filter(has_value);
    let mut shown: Vec<_> = labels.by_ref().take(LONGEST).collect();
    shown.extend(labels.next().map(|_| ".."));
    shown.join(", ")
}

pub(super) fn render(rows: &[Row], error: Option<&DecodeError>) -> String {
    let mut lines = Vec::new();
    for row in rows {
        row.cells(&mut lines);
    }
    let [ranges, digits] =
        [0, 1].map(|column| lines.iter().map(|line| line[column].len()).max().unwrap_or(0));
    let mut text = String::new();
    for [range, bytes, label] in lines {
        text += format!("{range:ranges$}  {bytes:digits$}  {label}").trim_end();
        text.push('\n');
    }
    if let Some(error) = error {
        // The reason of a conversion or a hand-written decoder can quote the input.
        text += "error: ";
        for each in error.to_string().chars() {
            match each {
                '"' | '\'' | '\\' => text.push(each),
                _ => text.extend(each.escape_debug()),
            }
        }
        text.push('\n');
    }
    text
}
