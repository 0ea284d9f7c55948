//! Writes 1 MiB of numbers and short runs of bytes, makes that shareable, and reads it back.
//!
//! `BytesMut` has its whole capacity from the start, and gets it back for each round.

use std::hint::black_box;

use bytes::{Buf, BufMut, BytesMut};
use eventwire::buffer::{BufferError, Rope, RopeBuilder};
use eventwire::packet::ByteOrder::{Big, Little};

use crate::suite::Suite;

const TEXT: &[u8; 64] = &[b'x'; 64];
/// A record has 23 bytes of numbers, and on average 23.5 of text.
const RECORDS: u16 = 22_550;

fn text_len(index: u16) -> u8 {
    index.to_le_bytes()[0] % 32 + 8
}

#[inline(never)]
fn write_rope(builder: &mut RopeBuilder, text: &[u8; 64]) -> Rope {
    for index in 0..RECORDS {
        builder.write_number(index, Big);
        builder.write_number(u32::from(index), Little);
        builder.write_number(u64::from(index), Big);
        builder.write_number(f64::from(index), Big);
        builder.write_number(text_len(index), Big);
        builder.write_bytes(&text[..text_len(index).into()]);
    }
    builder.build()
}

#[inline(never)]
fn read_rope(mut rope: Rope, text: &mut [u8; 256]) -> Result<u64, BufferError> {
    let mut sum = 0;
    while !rope.is_empty() {
        sum += u64::from(rope.read_number::<u16>(Big)?);
        sum += u64::from(rope.read_number::<u32>(Little)?);
        sum += rope.read_number::<u64>(Big)?;
        sum += rope.read_number::<f64>(Big)?.to_bits() >> 32;
        let len = rope.read_number::<u8>(Big)?;
        rope.read_bytes(&mut text[..len.into()])?;
    }
    Ok(sum)
}

#[inline(never)]
fn write_bytes(bytes: &mut BytesMut, text: &[u8; 64]) {
    bytes.reserve(2 << 20);
    for index in 0..RECORDS {
        bytes.put_u16(index);
        bytes.put_u32_le(index.into());
        bytes.put_u64(index.into());
        bytes.put_f64(index.into());
        bytes.put_u8(text_len(index));
        bytes.put_slice(&text[..text_len(index).into()]);
    }
}

#[inline(never)]
fn read_bytes(mut bytes: impl Buf, text: &mut [u8; 256]) -> Result<u64, bytes::TryGetError> {
    let mut sum = 0;
    while bytes.has_remaining() {
        sum += u64::from(bytes.try_get_u16()?);
        sum += u64::from(bytes.try_get_u32_le()?);
        sum += bytes.try_get_u64()?;
        sum += bytes.try_get_f64()?.to_bits() >> 32;
        let len = bytes.try_get_u8()?;
        bytes.try_copy_to_slice(&mut text[..len.into()])?;
    }
    Ok(sum)
}

pub(super) fn build_and_read(suite: &mut Suite) {
    let sum =
        (0..RECORDS).map(|index| 3 * u64::from(index) + (f64::from(index).to_bits() >> 32)).sum();
    let (mut builder, mut bytes, mut text) = (RopeBuilder::new(), BytesMut::new(), [0; 256]);
    let mut group = suite.work("mixed writes", RECORDS.into());
    group.bench("eventwire", |bencher| {
        bencher.iter(|| {
            let rope = write_rope(&mut builder, black_box(TEXT));
            assert_eq!(read_rope(rope, black_box(&mut text)).unwrap(), sum);
        });
    });
    group.bench("BytesMut", |bencher| {
        bencher.iter(|| {
            write_bytes(&mut bytes, black_box(TEXT));
            assert_eq!(read_bytes(bytes.split().freeze(), black_box(&mut text)), Ok(sum));
        });
    });
    group.bench("BytesMut read as a slice", |bencher| {
        bencher.iter(|| {
            write_bytes(&mut bytes, black_box(TEXT));
            assert_eq!(read_bytes(&bytes[..], black_box(&mut text)), Ok(sum));
            bytes.clear();
        });
    });
}
