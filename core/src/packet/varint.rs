//! LEB128: seven bits a byte, the least significant first, and the top bit set on all but the last.

use super::{DecodeErrorKind, Decoded, Reader, Writer};

/// Reads a number of at most `bits` bits. A `signed` one is extended to 128.
#[inline]
pub(super) fn read(reader: &mut Reader<'_>, bits: u32, signed: bool) -> Decoded<u128> {
    let rest = reader.rest();
    let (value, len) = match rest {
        [byte @ 0..0x80, ..] if !signed && bits >= 7 => (u128::from(*byte), 1),
        _ => parse(rest, bits, signed).map_err(|fault| match fault {
            Fault::Unfinished => reader.too_short(rest.len() + 1),
            Fault::TooWide => reader.error(DecodeErrorKind::OutOfRange),
        })?,
    };
    reader.seek(&rest[len..]);
    Ok(value)
}

enum Fault {
    Unfinished,
    TooWide,
}

fn parse(bytes: &[u8], bits: u32, signed: bool) -> Result<(u128, usize), Fault> {
    let mut value = 0;
    for (index, shift) in (0..bits).step_by(7).enumerate() {
        let byte = *bytes.get(index).ok_or(Fault::Unfinished)?;
        value |= u128::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            // The bits of the last byte that the number has no room for must repeat its sign.
            let used = (bits - shift).min(7);
            let sign = if signed && byte >> (used - 1) & 1 == 1 { u128::MAX } else { 0 };
            if u128::from(byte >> used) != (sign & 0x7f) >> used {
                break;
            }
            return Ok((value | sign << (shift + used - 1), index + 1));
        }
    }
    Err(Fault::TooWide)
}

/// Reads the count before a string or a collection.
#[inline]
pub(crate) fn read_count(reader: &mut Reader<'_>) -> Decoded<usize> {
    if let [count @ 0..0x80, rest @ ..] = reader.rest() {
        reader.seek(rest);
        return Ok(usize::from(*count));
    }
    let count = read(reader, 64, false)?;
    count.try_into().map_err(|_| reader.error(DecodeErrorKind::InvalidCount))
}

#[inline]
pub(crate) fn write_count(writer: &mut Writer<'_>, count: usize) {
    write(writer, count as u128);
}

#[inline]
pub(super) fn write(writer: &mut Writer<'_>, mut value: u128) {
    while value >= 0x80 {
        writer.write_bytes(&[value.to_le_bytes()[0] | 0x80]);
        value >>= 7;
    }
    writer.write_bytes(&[value.to_le_bytes()[0]]);
}

pub(super) fn write_signed(writer: &mut Writer<'_>, mut value: i128) {
    while !(-0x40..0x40).contains(&value) {
        writer.write_bytes(&[value.to_le_bytes()[0] | 0x80]);
        value >>= 7;
    }
    writer.write_bytes(&[value.to_le_bytes()[0] & 0x7f]);
}
