//! Magic values, assertions, padding and checksums.

use core::ops::Range;

use crate::packet::checksum::Checksum;
use crate::packet::explain::observer::Observer;
use crate::packet::{
    ByteOrder, Decode, DecodeError, DecodeErrorKind, Decoded, Encode, EncodeError, EncodeErrorKind,
    Encoded, HasLayout, Reader, WireLayout, Writer,
};

#[must_use]
pub const fn layout_of<T: HasLayout>(_: &T) -> WireLayout {
    T::LAYOUT
}

#[inline]
pub fn read_magic<'de, T: Decode<'de> + PartialEq>(
    reader: &mut Reader<'de>,
    order: ByteOrder,
    magic: &T,
) -> Decoded<()> {
    let start = reader.offset();
    check_magic(T::decode_from(reader, order)? == *magic, start)
}

#[inline]
pub fn check_fixed_bits(bits: u128, expected: u128, checked: u128, offset: usize) -> Decoded<()> {
    check_magic(bits & checked == expected, offset)
}

#[inline]
fn check_magic(matches: bool, offset: usize) -> Decoded<()> {
    if matches { Ok(()) } else { Err(DecodeError::new(offset, DecodeErrorKind::WrongMagic)) }
}

/// The field at `offset` fails its `assert`.
#[must_use]
pub fn failed_assertion(offset: usize, condition: &'static str) -> DecodeError {
    DecodeError::new(offset, DecodeErrorKind::Assertion(condition))
}

/// A field that is about to be written fails its `assert`.
#[must_use]
pub fn unmet_assertion(condition: &'static str) -> EncodeError {
    EncodeError::new(EncodeErrorKind::Assertion(condition))
}

#[inline]
pub fn write_padding(len: usize, writer: &mut Writer<'_>) {
    writer.repeat(0, len);
}

/// How many bytes take `len` to a multiple of `TO`.
#[inline]
#[must_use]
pub const fn alignment<const TO: usize>(len: usize) -> usize {
    const { assert!(TO > 0, "an alignment is at least 1") };
    (TO - len % TO) % TO
}

/// The most bytes that a checksum may take.
const ZEROS: [u8; 64] = [0; 64];

const fn checksum_len<T: HasLayout>() -> usize {
    match T::LAYOUT.fixed_len() {
        Some(len) if len <= ZEROS.len() => len,
        _ => panic!("a checksum has a fixed length of at most 64 bytes"),
    }
}

/// Checks the checksum at the offset `at`, which counts as zeros if `span` covers it.
#[inline]
pub fn verify_checksum<T: HasLayout + PartialEq>(
    checksum: &impl Checksum<T>,
    stored: &T,
    reader: &Reader<'_>,
    span: Range<usize>,
    at: usize,
    observer: impl Observer,
    step: &str,
) -> Decoded<()> {
    reader.settled_up_to(span.end)?;
    let (input, len) = (reader.input(), const { checksum_len::<T>() });
    let pieces: &[&[u8]] = match input.get(at + len..span.end) {
        Some(after) if span.start <= at => &[&input[span.start..at], &ZEROS[..len], after],
        _ => &[&input[span]],
    };
    if checksum.verify(stored, pieces) {
        return Ok(());
    }
    observer.record(|log| log.remark(at, step, "computed", checksum.compute(pieces).__show()));
    Err(DecodeError::new(at, DecodeErrorKind::WrongChecksum))
}

/// Writes zeros, for `fill_checksum` to replace.
#[inline]
pub fn reserve_checksum<T: HasLayout>(_: &T, writer: &mut Writer<'_>) {
    writer.write_bytes(&ZEROS[..const { checksum_len::<T>() }]);
}

#[inline]
pub fn fill_checksum<T: Encode + PartialEq>(
    checksum: &impl Checksum<T>,
    stored: &T,
    writer: &mut Writer<'_>,
    span: Range<usize>,
    at: usize,
    order: ByteOrder,
) -> Encoded {
    let first = span.start.min(at);
    let Some(written) = writer.written_from(first) else { return Ok(()) };
    // The offsets are off only in a pass that has moved a region, and will be repeated.
    let Some(covered) = written.get(span.start - first..span.end - first) else { return Ok(()) };
    let computed = checksum.compute(&[covered]);
    let value = if checksum.is_equivalent(stored, &computed) { stored } else { &computed };
    let field = at - first..at - first + const { checksum_len::<T>() };
    let Some(field) = written.get_mut(field) else { return Ok(()) };
    value.encode_to(&mut Writer::over(field), order)
}
