//! The exact bytes of the options and the standard types, and what each refuses.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU8;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use eventwire::Packet;
use eventwire::packet::checksum::{Crc32, Internet};

use crate::{Just, decode_error, encode_error, golden};

#[test]
fn wire_format_1_covers_the_standard_types() {
    golden(&Just(('é', 1_usize, NonZeroU8::MAX)), b"\0\0\0\xe9\0\0\0\0\0\0\0\x01\xff");
    golden(&Just(Duration::new(1, 2)), &[0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 2]);
    golden(&Just(UNIX_EPOCH + Duration::new(1, 2)), &[0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 2]);
    let before = [[0xff; 8].as_slice(), &500_000_000_u32.to_be_bytes()].concat();
    golden(&Just(UNIX_EPOCH - Duration::from_millis(500)), &before);
    golden(&Just(SocketAddr::from(([10, 0, 0, 1], 80))), &[4, 10, 0, 0, 1, 0, 80]);
    golden(&Just(IpAddr::from([6; 16])), &[6; 17]);
    golden(
        &Just((Cow::from("a"), Box::<str>::from("b"), Rc::new(1_u8), Arc::new(2_u8))),
        b"\x01a\x01b\x01\x02",
    );
    golden(
        &Just((VecDeque::from([7_u8]), LinkedList::from([7_u8]), Box::<[u8]>::from([7]))),
        &[1, 7, 1, 7, 1, 7],
    );
    golden(&Just((BTreeSet::from([2_u8, 1]), HashSet::from([7_u8]))), &[2, 1, 2, 1, 7]);
    golden(
        &Just((BTreeMap::from([(1_u8, true)]), HashMap::from([(2_u8, "a")]))),
        b"\x01\x01\x01\x01\x02\x01a",
    );
    assert_eq!(Just::<BinaryHeap<u8>>::decode(&[2, 1, 9]).unwrap().0.peek(), Some(&9));
    assert_eq!(
        decode_error::<Just<BTreeSet<u8>>>(&[2, 1, 1]),
        "Just.0 at byte 1: a key appears twice"
    );
    assert_eq!(
        decode_error::<Just<char>>(&[0, 0, 0xd8, 0]),
        "Just.0 at byte 0: the number is out of range"
    );
    assert!(decode_error::<Just<Duration>>(&[0xff; 12]).ends_with("out of range"));
    assert!(decode_error::<Just<SystemTime>>(&[0xff; 12]).ends_with("out of range"));
}

#[test]
fn varints_and_odd_widths_have_their_usual_bytes() {
    #[derive(Packet, Debug, PartialEq)]
    struct Numbers(
        #[packet(varint)] u32,
        #[packet(varint)] i32,
        #[packet(zigzag)] i8,
        #[packet(bits = 24, little)] i32,
    );

    golden(&Numbers(624_485, -123_456, -2, -2), b"\xe5\x8e\x26\xc0\xbb\x78\x03\xfe\xff\xff");
    golden(&Numbers(u32::MAX, 64, i8::MIN, 1), b"\xff\xff\xff\xff\x0f\xc0\x00\xff\x01\x01\0\0");
    assert!(decode_error::<Numbers>(b"\xff\xff\xff\xff\x1f\0\0\0\0\0").ends_with("out of range"));
}

#[test]
fn text_may_be_terminated_or_padded_but_not_hold_its_own_end() {
    #[derive(Packet, Debug, PartialEq)]
    struct Texts<'a>(
        #[packet(until = "\r\n")] &'a str,
        #[packet(padded = 3)] &'a str,
        #[packet(until = b"\0\0")] Vec<u8>,
    );

    golden(&Texts("a\r", "b", vec![0, 1]), b"a\r\r\nb\0\0\0\x01\0\0");
    assert!(
        encode_error(&Texts("a\r\nb", "", vec![])).starts_with("Texts.0: the value holds its own")
    );
    assert!(
        encode_error(&Texts("", "a\0", vec![])).starts_with("Texts.1: the value holds its own")
    );
    assert!(
        encode_error(&Texts("", "", vec![1, 0])).starts_with("Texts.2[1]: the value holds its own")
    );
    assert_eq!(
        encode_error(&Texts("", "four", vec![])),
        "Texts.1: the length is 4, but its count is 3"
    );
}

#[test]
fn both_lengths_and_the_checksum_of_an_ipv4_packet_are_computed() {
    #[derive(Packet, Debug, PartialEq)]
    struct Ipv4 {
        #[packet(fixed_bits = "0100", bits = 4)]
        words: u8,
        #[packet(pad = 1)]
        total: u16,
        middle: [u8; 6],
        #[packet(checksum = Internet, over = ..payload)]
        sum: u16,
        addresses: [u8; 8],
        #[packet(count = words * 4 - 20)]
        options: Vec<u8>,
        #[packet(byte_count = total - words * 4)]
        payload: Vec<u8>,
    }

    let (middle, addresses) = ([0, 0, 0x40, 0, 64, 17], [192, 168, 0, 1, 192, 168, 0, 199]);
    let packet = Ipv4 {
        words: 0,
        total: 0,
        middle,
        sum: 0,
        addresses,
        options: vec![],
        payload: vec![1; 95],
    };
    let mut bytes = packet.encode_to_vec().unwrap();
    assert_eq!(bytes[..12], [0x45, 0, 0, 115, 0, 0, 0x40, 0, 64, 17, 0xb8, 0x61]);
    assert_eq!(Ipv4::decode(&bytes).unwrap(), Ipv4 { words: 5, total: 115, sum: 0xb861, ..packet });
    bytes[8] -= 1;
    assert_eq!(decode_error::<Ipv4>(&bytes), "Ipv4.sum at byte 10: wrong checksum");
}

#[test]
fn a_png_chunk_has_a_crc_of_its_kind_and_data() {
    #[derive(Packet, Debug, PartialEq)]
    struct Chunk<'a> {
        len: u32,
        kind: [u8; 4],
        #[packet(count = len)]
        data: &'a [u8],
        #[packet(checksum = Crc32, over = kind..=data)]
        crc: u32,
    }

    golden(
        &Chunk { len: 0, kind: *b"IEND", data: b"", crc: 0xae42_6082 },
        b"\0\0\0\0IEND\xae\x42\x60\x82",
    );
}

#[test]
fn a_message_may_grow_at_its_end() {
    #[derive(Packet, Debug, PartialEq)]
    #[packet(magic = "v", byte_len = u8)]
    struct Hello(u8, #[packet(default = _0 + 1)] u8, #[packet(trailing)] Option<u8>);

    assert_eq!(Hello::decode_prefix(b"v\x01\x05!").unwrap(), (Hello(5, 6, None), &b"!"[..]));
    golden(&Hello(1, 2, Some(3)), b"v\x03\x01\x02\x03");
    assert_eq!(
        decode_error::<Hello>(b"w\x01\x05"),
        "Hello at byte 0: wrong magic value or fixed bits"
    );
    assert_eq!(
        decode_error::<Hello>(b"v\0\x05"),
        "Hello.0 at byte 2: runs 1 byte past the length given for it"
    );
}

#[test]
fn alignment_counts_from_the_start_of_the_type() {
    #[derive(Packet, Debug, PartialEq)]
    struct Aligned(u8, #[packet(align = 4, pad_after = 1)] u8);

    golden(&Just((9_u8, Aligned(1, 2))), &[9, 1, 0, 0, 0, 2, 0]);
    assert_eq!((Aligned::FIXED_LEN, Just::<String>::FIXED_LEN), (Some(6), None));
}

#[test]
fn a_value_that_would_be_read_as_another_is_not_written() {
    #[derive(Packet)]
    enum Item {
        #[packet(tag = 1..3)]
        Ranged(u8, #[packet(when = _0 == 1)] Option<u8>),
        #[packet(tag = 7, peek)]
        Peeked(u8),
        Narrowed(#[packet(via = u8)] u32),
    }

    assert_eq!(
        encode_error(&Item::Ranged(3, None)),
        "Item::Ranged: tag 3 does not select this variant"
    );
    assert_eq!(encode_error(&Item::Peeked(1)), "Item::Peeked: tag 1 does not select this variant");
    assert_eq!(
        encode_error(&Item::Ranged(1, None)),
        "Item::Ranged.1: the value is `None`, but its `when` holds"
    );
    assert!(encode_error(&Item::Narrowed(256)).starts_with("Item::Narrowed.0: out of range"));
}

#[test]
fn the_fingerprint_follows_the_layout_and_not_the_names() {
    macro_rules! of {
        ($($body:tt)+) => {{
            #[derive(Packet)]
            struct Probe { $($body)+ }
            Probe::FINGERPRINT
        }};
    }

    assert_eq!(
        of!(a: u8, #[packet(count = a)] b: String),
        of!(x: u8, #[packet(count = x)] y: Box<str>)
    );
    let all = [
        of!(a: u8, b: u16),
        of!(a: u16, b: u8),
        of!(a: u8, b: i16),
        of!(a: u8, #[packet(little)] b: u16),
        of!(a: u8, b: Vec<u16>),
        of!(a: u8, b: Vec<Just<u32>>),
        of!(a: u8, #[packet(len = u8)] b: Vec<u16>),
        of!(a: u8, #[packet(count = a)] b: Vec<u16>),
        of!(a: u8, #[packet(count = a + 1)] b: Vec<u16>),
    ];
    assert_eq!(HashSet::from(all).len(), all.len());
    // Peers compare this across releases.
    assert_eq!(eventwire_no_std::Everything::FINGERPRINT, 12_871_506_270_836_235_565);
}

#[test]
fn a_string_tag_keeps_its_bytes_in_any_order() {
    #[derive(Packet, Debug, PartialEq)]
    enum Chunk {
        #[packet(tag = b"fmt ")]
        Format(u16),
        #[packet(tag = "data")]
        Data,
        #[packet(other)]
        Other(u32),
    }

    #[derive(Packet, Debug, PartialEq)]
    #[packet(little)]
    struct Little(Chunk);

    #[derive(Packet, Debug, PartialEq)]
    #[packet(little, tag = u24)]
    enum Odd {
        #[packet(tag = b"ID\xff")]
        Only(u16),
    }

    #[derive(Packet, Debug, PartialEq)]
    struct Apart {
        kind: u32,
        flags: u8,
        #[packet(tag = kind)]
        chunk: Chunk,
    }

    golden(&Chunk::Format(1), b"fmt \0\x01");
    golden(&Little(Chunk::Format(1)), b"fmt \x01\0");
    golden(&Little(Chunk::Data), b"data");
    golden(&Little(Chunk::Other(u32::from_be_bytes(*b"LIST"))), b"LIST");
    golden(&Odd::Only(1), b"ID\xff\x01\0");
    golden(
        &Apart { kind: u32::from_be_bytes(*b"data"), flags: 7, chunk: Chunk::Data },
        b"data\x07",
    );
}
