//! What a decoder has read so far.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::mem::replace;
use core::ops::Range;

use super::dump::Row;
use crate::packet::{ByteOrder, Reader};

const MAX_ROWS: usize = 10_000;
/// The most bytes of one row that are shown.
const MAX_BYTES: usize = 2048;

/// Rows, each of which takes the bytes from the end of the one before to the reader's position.
#[derive(Default)]
pub struct Log {
    rows: Vec<Row>,
    /// How many there would be without `MAX_ROWS`.
    count: usize,
    /// The parts of the input that rows have taken.
    covered: Vec<Range<usize>>,
    /// The way to the field that is being read, as in an error.
    path: String,
    /// The index of the next item of the innermost list.
    pub(super) next_item: usize,
    /// Where the next row starts.
    cursor: usize,
    /// The reader's input is what a transform made.
    transformed: bool,
    run: Run,
}

/// The last run of bit fields, which is read as one number.
#[derive(Clone, Default)]
struct Run {
    start: usize,
    bytes: Vec<u8>,
    order: ByteOrder,
}

/// What to restore after a field or an item.
#[derive(Clone, Copy, Default)]
pub(super) struct Outer {
    path: usize,
    count: usize,
    next_item: usize,
}

impl Log {
    pub(super) fn enter(&mut self, reader: &Reader<'_>, step: &str) -> Outer {
        let outer = Outer { path: self.path.len(), count: self.count, next_item: self.next_item };
        self.path += step;
        (self.cursor, self.next_item) = (reader.offset(), 0);
        outer
    }

    pub(super) fn leave(&mut self, reader: &Reader<'_>, outer: Outer) {
        if self.count == outer.count {
            self.take(reader, "", "", None);
        }
        self.path.truncate(outer.path);
        (self.cursor, self.next_item) = (reader.offset(), outer.next_item);
    }

    /// The next row starts at the reader's position.
    pub(crate) fn seek(&mut self, reader: &Reader<'_>) {
        self.cursor = reader.offset();
    }

    /// Returns what `leave_transformed` needs.
    pub(super) fn enter_transformed(&mut self) -> bool {
        self.cursor = 0;
        replace(&mut self.transformed, true)
    }

    /// Shows what is left of `plain`, since the input shows it only as it is on the wire.
    pub(super) fn leave_transformed(&mut self, plain: &[u8], outer: bool) {
        if self.cursor < plain.len() {
            self.push(self.cursor..plain.len(), whole(plain), "(not decoded)".into());
        }
        self.transformed = outer;
    }

    /// Adds a row for what has been read since the last. `role` says how that serves the field.
    pub(super) fn take(
        &mut self,
        reader: &Reader<'_>,
        step: &str,
        role: &str,
        value: Option<&str>,
    ) {
        let range = self.cursor.min(reader.offset())..reader.offset();
        let is_blank = range.is_empty() && role.is_empty() && value.is_none();
        let label = self.label(step, if is_blank { "no bytes" } else { role }, value);
        self.cursor = range.end;
        self.push(range, whole(reader.input()), label);
    }

    /// Adds a row for the next `len` bytes, so that they are shown even if they are refused.
    pub(crate) fn take_ahead(&mut self, reader: &Reader<'_>, len: usize, value: &str) {
        self.cursor = reader.offset() + len;
        let label = self.label("", "", Some(value));
        self.push(reader.offset()..self.cursor, whole(reader.input()), label);
    }

    /// Adds a row without bytes, for a value that the field at the offset `at` should have had.
    pub(crate) fn remark(&mut self, at: usize, step: &str, role: &str, value: Option<String>) {
        if let Some(value) = value {
            self.push(at..at, |_| None, self.label(step, role, Some(&value)));
        }
    }

    /// As `take`, but adds no row for no bytes.
    pub(super) fn take_any(
        &mut self,
        reader: &Reader<'_>,
        step: &str,
        role: &str,
        value: Option<&str>,
    ) {
        if self.cursor < reader.offset() {
            self.take(reader, step, role, value);
        }
    }

    /// Adds a row for a length, if it had a prefix.
    pub(crate) fn take_length(&mut self, reader: &Reader<'_>, step: &str, len: usize) {
        self.take_any(reader, step, "length", Some(&len.to_string()));
    }

    /// Adds a row for a tag, and returns what `name_variant` needs.
    pub(crate) fn take_tag(&mut self, reader: &Reader<'_>, tag: i128) -> Option<usize> {
        let row = self.rows.len();
        self.take(reader, "", "tag", Some(&tag.to_string()));
        (row < self.rows.len()).then_some(row)
    }

    pub(crate) fn name_variant(&mut self, row: Option<usize>, name: &str) {
        if let Some(row) = row {
            self.rows[row].label += &spell_variant(name);
        }
    }

    /// Adds a row for text or bytes that are followed by a terminator of `end` bytes.
    pub(super) fn take_string(&mut self, reader: &Reader<'_>, is_text: bool, end: usize) {
        let bytes = reader.input().get(self.cursor..reader.offset().saturating_sub(end));
        self.take(reader, "", "", Some(&spell_string(bytes.unwrap_or_default(), is_text)));
    }

    /// The last `len` bytes are a run of bit fields.
    pub(crate) fn begin_run(&mut self, reader: &Reader<'_>, len: usize, order: ByteOrder) {
        self.cursor = reader.offset();
        let start = self.cursor - len;
        self.run = Run { start, bytes: reader.input()[start..self.cursor].into(), order };
    }

    /// Adds a row for `width` bits of the run, which have `shift` bits below them.
    pub(crate) fn take_from_run(
        &mut self,
        shift: u32,
        width: u32,
        step: &str,
        role: &str,
        value: Option<&str>,
    ) {
        let (Run { start, bytes, order }, bits) =
            (self.run.clone(), shift as usize..(shift + width) as usize);
        let (end, low, high) = (start + bytes.len(), bits.start / 8, bits.end.div_ceil(8));
        let little = order == ByteOrder::Little;
        let range = if little { start + low..start + high } else { end - high..end - low };
        let byte = |offset: usize| {
            let lowest = 8 * if little { offset - start } else { end - 1 - offset };
            Some((bytes[offset - start], mask(|bit| bits.contains(&(lowest + bit)))))
        };
        self.push(range, byte, self.label(step, role, value));
    }

    /// Adds a row for the next `width` bits of a stream.
    pub(crate) fn take_from_stream(
        &mut self,
        reader: &Reader<'_>,
        width: u8,
        lsb_first: bool,
        role: &str,
        value: Option<&str>,
    ) {
        let start = reader.__byte_of_next_bit();
        let used = usize::from(8 - reader.spare_bits) % 8;
        let bits = used..used + usize::from(width);
        let byte = |offset: usize| {
            let place = |bit: usize| 8 * (offset - start) + if lsb_first { bit } else { 7 - bit };
            Some((*reader.input().get(offset)?, mask(|bit| bits.contains(&place(bit)))))
        };
        self.cursor = start + bits.end.div_ceil(8);
        self.push(start..self.cursor, byte, self.label("", role, value));
    }

    fn label(&self, step: &str, role: &str, value: Option<&str>) -> String {
        if self.count >= MAX_ROWS {
            return String::new();
        }
        let role = if role.is_empty() { String::new() } else { format!(" ({role})") };
        let value = value.map(|value| format!(" = {value}")).unwrap_or_default();
        format!("{}{step}{role}{value}", self.path).trim_start_matches(['.', ':', ' ']).into()
    }

    fn push(
        &mut self,
        range: Range<usize>,
        byte: impl Fn(usize) -> Option<(u8, u8)>,
        label: String,
    ) {
        match self.covered.last_mut() {
            _ if self.transformed => {}
            Some(last) if (last.start..=last.end).contains(&range.start) => {
                last.end = last.end.max(range.end);
            }
            _ => self.covered.push(range.clone()),
        }
        self.count += 1;
        if self.count <= MAX_ROWS {
            self.rows.push(Row { transformed: self.transformed, ..row(range, byte, label) });
        }
    }

    /// The rows, and after them the parts of `input` that none has taken.
    pub(super) fn into_rows(self, input: &[u8]) -> Vec<Row> {
        let Self { mut rows, count, mut covered, .. } = self;
        if let Some(last) = rows.last_mut().filter(|_| count > MAX_ROWS) {
            last.label = format!("{}, and {} more rows", last.label, count - MAX_ROWS);
        }
        covered.retain(|range| !range.is_empty());
        covered.sort_unstable_by_key(|range| range.start);
        covered.push(input.len()..input.len());
        let mut next = 0;
        for range in covered {
            if next < range.start && rows.len() < 2 * MAX_ROWS {
                rows.push(row(next..range.start, whole(input), "(not decoded)".into()));
            }
            next = next.max(range.end);
        }
        rows
    }
}

/// `byte` gives the byte at an offset, and the mask of the bits that belong to the row.
fn row(range: Range<usize>, byte: impl Fn(usize) -> Option<(u8, u8)>, label: String) -> Row {
    let bytes = range.clone().take(MAX_BYTES).filter_map(byte).collect();
    Row { range, transformed: false, bytes, label }
}

fn whole(input: &[u8]) -> impl Fn(usize) -> Option<(u8, u8)> {
    |offset| Some((*input.get(offset)?, 0xff))
}

fn mask(belongs: impl Fn(usize) -> bool) -> u8 {
    (0..8).filter(|bit| belongs(*bit)).map(|bit| 1_u8 << bit).sum()
}

/// What follows a tag. `step` is the variant's part of a path.
pub(super) fn spell_variant(step: &str) -> String {
    format!(", {}", step.trim_start_matches(':'))
}

/// Text in quotes, with whatever is not printable escaped. Bytes only if they look like text.
pub(crate) fn spell_string(bytes: &[u8], is_text: bool) -> String {
    let shown = &bytes[..bytes.len().min(MAX_BYTES)];
    let more = if shown.len() < bytes.len() { "…" } else { "" };
    let is_readable = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    if is_text {
        format!("{:?}{more}", shown.utf8_chunks().next().map_or("", |chunk| chunk.valid()))
    } else if !shown.is_empty() && shown.iter().all(is_readable) {
        format!("b\"{}\"{more}", shown.escape_ascii())
    } else {
        format!("{} byte{}", bytes.len(), if bytes.len() == 1 { "" } else { "s" })
    }
}
