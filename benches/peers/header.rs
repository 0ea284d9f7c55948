//! An IPv4 header (RFC 791), derived and by hand, with the same checks and the same result.

#![expect(clippy::inline_always, reason = "so that neither side pays for a wrapper")]

use std::hint::black_box;
use std::io::Cursor;
use std::net::Ipv4Addr;

use binrw::BinRead;
use deku::{DekuContainerRead, DekuRead};
use eventwire::Packet;

use crate::suite::Suite;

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

#[inline(always)]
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

#[inline(always)]
fn derived(bytes: &[u8]) -> Option<(Ipv4<'_>, &[u8])> {
    Ipv4::decode_prefix(bytes).ok()
}

#[inline(always)]
fn encode_by_hand(header: &Ipv4<'_>, bytes: &mut [u8]) -> Option<usize> {
    let len = 20 + header.options.len();
    let fits =
        header.dscp < 64 && header.ecn < 4 && header.flags < 8 && header.fragment_offset < 1 << 13;
    if header.version != 4 || !fits || len > 60 || !len.is_multiple_of(4) {
        return None;
    }
    let (fixed, options) = bytes.get_mut(..len)?.split_first_chunk_mut::<20>()?;
    fixed[0] = 0x40 | u8::try_from(len / 4).ok()?;
    fixed[1] = header.dscp << 2 | header.ecn;
    fixed[2..4].copy_from_slice(&header.total_len.to_be_bytes());
    fixed[4..6].copy_from_slice(&header.id.to_be_bytes());
    fixed[6..8]
        .copy_from_slice(&(u16::from(header.flags) << 13 | header.fragment_offset).to_be_bytes());
    fixed[8..10].copy_from_slice(&[header.ttl, header.protocol]);
    fixed[10..12].copy_from_slice(&header.checksum.to_be_bytes());
    fixed[12..16].copy_from_slice(&header.source.octets());
    fixed[16..].copy_from_slice(&header.destination.octets());
    options.copy_from_slice(header.options);
    Some(len)
}

/// The bit fields stay packed, since binrw has none.
#[derive(BinRead)]
#[br(big, assert(first >> 4 == 4))]
#[expect(dead_code, reason = "only decoded")]
struct BinrwIpv4 {
    first: u8,
    service: u8,
    total_len: u16,
    id: u16,
    fragment: u16,
    ttl: u8,
    protocol: u8,
    checksum: u16,
    source: u32,
    destination: u32,
    #[br(count = (first & 0xf) * 4 - 20)]
    options: Vec<u8>,
}

#[derive(DekuRead)]
#[deku(endian = "big")]
#[expect(dead_code, reason = "only decoded")]
struct DekuIpv4 {
    #[deku(bits = 4, assert_eq = "4")]
    version: u8,
    #[deku(bits = 4)]
    header_words: u8,
    #[deku(bits = 6)]
    dscp: u8,
    #[deku(bits = 2)]
    ecn: u8,
    total_len: u16,
    id: u16,
    #[deku(bits = 3)]
    flags: u8,
    #[deku(bits = 13)]
    fragment_offset: u16,
    ttl: u8,
    protocol: u8,
    checksum: u16,
    source: Ipv4Addr,
    destination: Ipv4Addr,
    #[deku(count = "header_words * 4 - 20")]
    options: Vec<u8>,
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

pub(crate) fn decode_ipv4(suite: &mut Suite) {
    let packets = packets();
    for packet in &packets {
        assert_eq!(derived(packet).unwrap(), by_hand(packet).unwrap());
    }
    let mut group = suite.work("decode an IPv4 header", HEADERS.into());
    group.bench("eventwire", |bencher| bencher.iter(|| decode_all(&packets, derived)));
    group.bench("by hand", |bencher| bencher.iter(|| decode_all(&packets, by_hand)));
    let binrw = |packet: &Vec<u8>| BinrwIpv4::read(&mut Cursor::new(packet)).unwrap();
    let deku = |packet: &Vec<u8>| DekuIpv4::from_bytes((packet, 0)).unwrap().1;
    assert!(packets.iter().all(|packet| binrw(packet).id == deku(packet).id));
    group.bench("binrw", |bencher| {
        bencher
            .iter(|| black_box(&packets).iter().for_each(|packet| _ = black_box(&binrw(packet))));
    });
    group.bench("deku", |bencher| {
        bencher.iter(|| black_box(&packets).iter().for_each(|packet| _ = black_box(&deku(packet))));
    });
}

#[inline]
fn encode_all(headers: &[Ipv4<'_>], encode: impl Fn(&Ipv4<'_>, &mut [u8]) -> Option<usize>) {
    let mut bytes = [0; 60];
    for header in black_box(headers) {
        black_box(encode(header, black_box(&mut bytes)).unwrap());
    }
}

pub(crate) fn encode_ipv4(suite: &mut Suite) {
    let packets = packets();
    let headers: Vec<_> = packets.iter().map(|packet| by_hand(packet).unwrap().0).collect();
    for (header, packet) in headers.iter().zip(&packets) {
        let mut bytes = [0; 60];
        let len = encode_by_hand(header, &mut bytes).unwrap();
        assert_eq!(
            (&bytes[..len], &header.encode_to_vec().unwrap()[..]),
            (&packet[..len], &packet[..len])
        );
    }
    let mut group = suite.work("encode an IPv4 header", HEADERS.into());
    group.bench("eventwire", |bencher| {
        bencher.iter(|| encode_all(&headers, |header, bytes| header.encode_to_slice(bytes).ok()));
    });
    group.bench("by hand", |bencher| bencher.iter(|| encode_all(&headers, encode_by_hand)));
}
