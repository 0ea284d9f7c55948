//! Bytes, numbers and packets, from every source.

use eventwire::Packet;
use eventwire::buffer::{BufferError, Rope};
use eventwire::packet::ByteOrder::{Big, Little};
use eventwire::packet::DecodeErrorKind;

use crate::Watched;
use crate::sources::{Source, for_every_source};

#[test]
fn every_number_round_trips_in_both_orders() {
    macro_rules! check {
        ($($number:expr),+) => {$({
            let (number, pool) = ($number, Watched::new(3));
            let mut builder = pool.builder();
            builder.write_number(number, Big);
            builder.write_numbers(&[number; 2], Little);
            builder.write_numbers(&[number; 2], Big);
            builder.write_number(number, Little);
            let (big, little) = (number.to_be_bytes(), number.to_le_bytes());
            let bytes = [big, little, little, big, big, little].concat();
            assert_eq!(builder.build(), bytes);

            for_every_source(&bytes, |source| {
                let mut read = [number - number; 7];
                read[6] = read!(source, peek_number / peek_number_blocking(big.len(), Little)).unwrap();
                read[0] = read!(source, read_number / read_number_blocking(Big)).unwrap();
                read!(source, read_numbers / read_numbers_blocking(&mut read[1..3], Little)).unwrap();
                read!(source, read_numbers / read_numbers_blocking(&mut read[3..5], Big)).unwrap();
                read[5] = read!(source, read_number / read_number_blocking(Little)).unwrap();
                assert_eq!(read.map(|number| number.to_be_bytes()), [big; 7]);
                assert_eq!(source.rest(), [0_u8; 0]);
            });
        })+};
    }
    check!(0xfe_u8, 0x0102_u16, 0x0102_0304_u32, u64::MAX / 7, u128::MAX / 11);
    check!(-2_i8, -300_i16, -70_000_i32, i64::MIN / 7, i128::MIN / 11, 1.5e-3_f32, -2.5e100_f64);
}

#[test]
fn a_read_that_lacks_bytes_consumes_nothing() {
    for_every_source(&[0x81, 0x82, 0x83], |source| {
        let number: Result<u32, _> = read!(source, read_number / read_number_blocking(Big));
        assert_fails!(number, Truncated { missing: 1 });
        let varint: Result<u64, _> = read!(source, read_varint / read_varint_blocking());
        assert_fails!(varint, Truncated { missing: 1 });
        assert_fails!(
            read!(source, read_numbers / read_numbers_blocking(&mut [0_u16; 4], Big)),
            Truncated { missing: 5 }
        );
        assert_fails!(
            read!(source, read_bytes / read_bytes_blocking(&mut [0; 5])),
            Truncated { missing: 2 }
        );
        assert_fails!(
            read!(source, peek_bytes / peek_bytes_blocking(usize::MAX, &mut [0; 5])),
            Truncated { .. }
        );
        assert_fails!(read!(source, read_rope / read_rope_blocking(usize::MAX)), Truncated { .. });
        assert_fails!(
            read!(source, discard_exact / discard_exact_blocking(4)),
            Truncated { missing: 1 }
        );
        assert_eq!(source.rest(), [0x81, 0x82, 0x83]);
    });
}

#[test]
fn varints_have_the_bytes_of_leb128_and_protobuf() {
    let pool = Watched::new(2);
    let mut builder = pool.builder();
    builder.write_varint(624_485_u32);
    builder.write_varint(-123_456_i64);
    builder.write_zigzag(i32::MIN);
    builder.write_varint(u128::MAX);
    let bytes = [&b"\xe5\x8e\x26\xc0\xbb\x78\xff\xff\xff\xff\x0f"[..], &[0xff; 18], &[3]].concat();
    assert_eq!(builder.build(), bytes);

    for_every_source(&bytes, |source| {
        let narrow: Result<u16, _> = read!(source, read_varint / read_varint_blocking());
        assert!(
            matches!(narrow, Err(BufferError::Decode(error)) if *error.kind() == DecodeErrorKind::OutOfRange)
        );
        assert_eq!(read!(source, read_varint / read_varint_blocking()).ok(), Some(624_485_u32));
        assert_eq!(read!(source, read_varint / read_varint_blocking()).ok(), Some(-123_456_i64));
        assert_eq!(read!(source, read_zigzag / read_zigzag_blocking()).ok(), Some(i32::MIN));
        assert_eq!(read!(source, read_varint / read_varint_blocking()).ok(), Some(u128::MAX));
    });
}

#[test]
fn bytes_are_peeked_read_and_discarded() {
    let peek = |source: &mut Source, at| {
        read!(source, peek / peek_blocking(at), |rope| Ok(rope.peek(at))).unwrap()
    };
    let discard = |source: &mut Source, len: usize| {
        read!(source, discard / discard_blocking(len as u64), |rope| Ok(rope.discard(len) as u64))
            .unwrap()
    };
    for_every_source(b"0123456789", |source| {
        assert_eq!(
            [0, 9, 10, usize::MAX].map(|at| peek(source, at)),
            [Some(b'0'), Some(b'9'), None, None]
        );
        let mut bytes = [0; 6];
        read!(source, peek_bytes / peek_bytes_blocking(7, &mut bytes[..3])).unwrap();
        read!(source, read_bytes / read_bytes_blocking(&mut bytes[3..])).unwrap();
        assert_eq!(&bytes, b"789012");
        read!(source, discard_exact / discard_exact_blocking(1)).unwrap();
        assert_eq!(read!(source, read_rope / read_rope_blocking(2)).unwrap(), "45");
        assert_eq!([1, 0, 100, 1].map(|len| discard(source, len)), [1, 0, 3, 0]);
    });
}

#[test]
fn what_is_available_adds_up_to_everything() {
    for_every_source(b"0123456789", |source| {
        let (mut all, mut bytes) = (Vec::new(), [0; 4]);
        while let len @ 1.. =
            read!(source, read_available / read_available_blocking(&mut bytes), |rope| Ok(
                rope.read_available(&mut bytes)
            ))
            .unwrap()
        {
            all.extend_from_slice(&bytes[..len]);
        }
        assert_eq!(all, b"0123456789");
    });
}

#[test]
fn reading_and_discarding_stop_before_a_delimiter() {
    let until = |source: &mut Source, delimiters: &[u8], limit| {
        read!(source, read_to_delimiter / read_to_delimiter_blocking(delimiters, limit))
    };
    let discard = |source: &mut Source, delimiters: &[u8]| {
        read!(source, discard_to_delimiter / discard_to_delimiter_blocking(delimiters), |rope| Ok(
            rope.discard_to_delimiter(delimiters) as u64
        ))
        .unwrap()
    };
    for_every_source(b"key=value;next,last", |source| {
        assert_fails!(until(source, b"=", 2), TooLong { limit: 2 });
        assert_eq!(until(source, b"=", 3).unwrap(), "key");
        assert_eq!(until(source, b"=;,", 0).unwrap(), "");
        assert_eq!(discard(source, b",;"), 6);
        assert_eq!(until(source, b"1234,", usize::MAX).unwrap(), ";next");
        assert_fails!(until(source, b"!", 4), TooLong { limit: 4 });
        assert_eq!(until(source, b"!", 5).unwrap(), ",last");
        assert_eq!(discard(source, b"!"), 0);
    });
}

#[derive(Packet, Debug, Default, PartialEq)]
struct Record {
    id: u16,
    names: Vec<String>,
    payload: Rope,
}

#[test]
fn packets_decode_wherever_they_are_cut() {
    let record =
        |id, len| Record { id, names: vec!["né".into(), "x".repeat(len)], payload: "body".into() };
    let mut bytes = Rope::try_build(|builder| {
        builder.encode(&record(1, 3))?;
        builder.encode(&record(2, 300))
    })
    .unwrap()
    .to_vec();
    bytes.extend(b"\0\x03\x01\x09abc");
    for_every_source(&bytes, |source| {
        let mut read: Record =
            read!(source, decode / decode_blocking(999), |rope| rope.decode()).unwrap();
        assert_eq!(read, record(1, 3));
        let mut next = |read: &mut Record| {
            read!(source, decode_into / decode_into_blocking(read, 999), |rope| rope
                .decode_into(read))
        };
        next(&mut read).unwrap();
        assert_eq!(read, record(2, 300));
        assert_fails!(next(&mut read), Truncated { missing: 6 });
        assert_eq!(source.rest(), b"\0\x03\x01\x09abc");
    });
}

#[test]
fn an_invalid_packet_is_told_from_an_incomplete_one() {
    for_every_source(b"\0\x01\x01\x02a\xff\0", |source| {
        let read: Result<Record, _> =
            read!(source, decode / decode_blocking(99), |rope| rope.decode());
        assert_eq!(read.unwrap_err().to_string(), "Record.names[0] at byte 5: invalid UTF-8");
        assert_eq!(source.rest().len(), 7);
    });
}
