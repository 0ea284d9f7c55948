//! The options of `#[derive(Packet)]`. The first byte picks a group of them.

#![no_main]

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::SocketAddr;
use std::num::NonZeroU16;
use std::time::Duration;

use eventwire::Packet;
use eventwire::packet::ByteOrder;
use eventwire::packet::checksum::Internet;
use eventwire_fuzz::round_trip;

#[derive(Packet, Debug, PartialEq)]
enum Tree {
    Leaf(char, Duration, SocketAddr, NonZeroU16),
    Text(String, Box<str>, bytes::Bytes),
    Boxed(Option<Box<Tree>>),
    List(Vec<Tree>),
    Map(BTreeMap<String, Tree>),
    Flat(BTreeSet<i16>, VecDeque<(bool, u8)>, Vec<[u32; 2]>, Vec<()>),
}

#[derive(Packet, Debug, PartialEq)]
#[packet(lsb_first)]
struct Numbers {
    #[packet(bits = 1)]
    is_little: bool,
    #[packet(bits = 10)]
    small: i16,
    #[packet(fixed_bits = "1x", bits = 11)]
    other: u16,
    #[packet(order = if is_little { ByteOrder::Little } else { ByteOrder::Big })]
    ordered: u32,
    #[packet(varint)]
    signed: i64,
    #[packet(zigzag)]
    zigzag: i128,
    #[packet(len = u8, varint)]
    many: Vec<u16>,
    #[packet(align = 4, pad_after = 1)]
    aligned: u8,
}

#[derive(Packet, Debug, PartialEq)]
struct Lengths {
    words: u8,
    total: u8,
    #[packet(count = words * 2 - 2)]
    counted: Vec<u8>,
    #[packet(byte_count = total - words)]
    measured: Vec<String>,
    #[packet(byte_len = varint)]
    region: Tail,
    #[packet(rest_len = u8, len = u24)]
    wide: String,
    #[packet(rest)]
    rest: Vec<u16>,
}

#[derive(Packet, Debug, PartialEq)]
struct Tail {
    has_id: bool,
    #[packet(when = has_id)]
    id: Option<u16>,
    #[packet(trailing)]
    more: Option<u8>,
}

#[derive(Packet, Debug, PartialEq)]
struct Terminated {
    #[packet(until = "\r\n")]
    line: String,
    #[packet(until = 0)]
    items: Vec<(u8, u8)>,
    #[packet(last = |byte: &u8| *byte < 0x80)]
    chain: Vec<u8>,
    #[packet(padded = 4)]
    name: String,
    #[packet(padded = 3, fill = b' ')]
    code: String,
}

#[derive(Packet, Debug, PartialEq)]
#[packet(tag = u8, byte_len = u8)]
enum Choice {
    #[packet(tag = 1)]
    One(#[packet(default)] u8),
    #[packet(tag = 2..=9)]
    Some(u8, Vec<Choice>),
    #[packet(other)]
    Other(u8, #[packet(rest)] Vec<u8>),
}

#[derive(Packet, Debug, PartialEq)]
#[packet(magic = b"S")]
struct Summed {
    kind: u8,
    #[packet(checksum = Internet, over = ..=data)]
    sum: u16,
    #[packet(len = u8)]
    data: Vec<u8>,
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((pick, bytes)) = input.split_first() else { return };
    match pick % 6 {
        0 => round_trip::<Tree>(bytes),
        1 => round_trip::<Numbers>(bytes),
        2 => round_trip::<Lengths>(bytes),
        3 => round_trip::<Terminated>(bytes),
        4 => round_trip::<Choice>(bytes),
        _ => round_trip::<Summed>(bytes),
    }
});
