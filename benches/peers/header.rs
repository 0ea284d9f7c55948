//! Decoding an IPv4 header (RFC 791), derived and by hand, with the same checks and the same result.

use std::hint::black_box;
use std::net::Ipv4Addr;

use criterion::{Criterion, Throughput};
use eventwire::Packet;

const HEADERS: u16 = 1000;

#[derive(Packet, Debug, PartialEq)]
struct Ipv4<'a> {
    #[packet(bits = 4, assert = version == 4)]
    version: u8,
    #[packet(bits = 4)]
    header_words: u8,
    #[packet(bits = 6)]
    dscp: u8,
    #[packet(bits = 2)]
    ecn: u8,
    total_len: u16,
    id: u16,
    #[packet(bits = 3)]
    flags: u8,
    #[packet(bits = 13)]
    fragment_offset: u16,
    ttl: u8,
    protocol: u8,
    checksum: u16,
    source: Ipv4Addr,
    destination: Ipv4Addr,
    #[packet(count = header_words * 4 - 20)]
    options: &'a [u8],
}

#[inline]
fn by_hand(bytes: &[u8]) -> Option<(Ipv4<'_>, &[u8])> {
    let (fixed, rest) = bytes.split_first_chunk::<20>()?;
    let word = |at: usize| u16::from_be_bytes([fixed[at], fixed[at + 1]]);
    let address = |at: usize| Ipv4Addr::new(fixed[at], fixed[at + 1], fixed[at + 2], fixed[at + 3]);
    let (version, header_words) = (fixed[0] >> 4, fixed[0] & 0xf);
    if version != 4 {
        return None;
    }
    let (options, rest) =
        rest.split_at_checked((usize::from(header_words) * 4).checked_sub(20)?)?;
    let header = Ipv4 {
        version,
        header_words,
        dscp: fixed[1] >> 2,
        ecn: fixed[1] & 3,
        total_len: word(2),
        id: word(4),
        flags: fixed[6] >> 5,
        fragment_offset: word(6) & 0x1fff,
        ttl: fixed[8],
        protocol: fixed[9],
        checksum: word(10),
        source: address(12),
        destination: address(16),
        options,
    };
    Some((header, rest))
}

#[inline]
fn derived(bytes: &[u8]) -> Option<(Ipv4<'_>, &[u8])> {
    Ipv4::decode_prefix(bytes).ok()
}

/// Headers that all differ; one in sixteen has options.
fn packets() -> Vec<Vec<u8>> {
    let packet = |id: u16| {
        let [high, low] = id.to_be_bytes();
        let first = if id.is_multiple_of(16) { 0x46 } else { 0x45 };
        let mut bytes = vec![first, low, 0, 60, high, low, 0x40 | high, low, 64, 6, low, high];
        bytes.extend([10, 0, high, low, 192, 168, low, high]);
        bytes.resize(60, 1);
        bytes
    };
    (0..HEADERS).map(packet).collect()
}

#[inline]
fn decode_all(packets: &[Vec<u8>], decode: impl Fn(&[u8]) -> Option<(Ipv4<'_>, &[u8])>) {
    for packet in black_box(packets) {
        black_box(&decode(packet).unwrap());
    }
}

pub(crate) fn decode_ipv4(criterion: &mut Criterion) {
    let packets = packets();
    for packet in &packets {
        assert_eq!(derived(packet).unwrap(), by_hand(packet).unwrap());
    }
    let mut group = criterion.benchmark_group("decode an IPv4 header");
    group.throughput(Throughput::Elements(HEADERS.into()));
    group.bench_function("eventwire", |bencher| bencher.iter(|| decode_all(&packets, derived)));
    group.bench_function("by hand", |bencher| bencher.iter(|| decode_all(&packets, by_hand)));
}
