//! Link types, IP headers, and what counts as a flow.

use crate::build::{
    MICROSECONDS, Order, RAW, TCP, UDP, ether_type, ethernet, ipv4, ipv4_with, ipv6, ipv6_with,
    pcap, segment,
};
use crate::{csv, flows, run_on, text};

/// Puts a link's header before an IP packet.
pub type Framing = fn(&[u8]) -> Vec<u8>;

fn family(packet: &[u8], of_ipv6: u32) -> u32 {
    if packet[0] >> 4 == 4 { 2 } else { of_ipv6 }
}

pub const LINKS: [(u16, Framing); 9] = [
    (1, |packet| ethernet(&[], packet)),
    (1, |packet| ethernet(&[0x88a8, 0x9100, 0x8100], packet)),
    (0, |packet| [&family(packet, 30).to_le_bytes(), packet].concat()),
    (0, |packet| [&family(packet, 28).to_be_bytes(), packet].concat()),
    (0, |packet| [&[0x0f, 0], &ether_type(packet)[..], packet].concat()),
    (108, |packet| [&family(packet, 24).to_be_bytes(), packet].concat()),
    (RAW, <[u8]>::to_vec),
    (113, |packet| [&[0, 0, 0, 1, 0, 6][..], &[2; 8], &ether_type(packet), packet].concat()),
    (276, |packet| {
        [&ether_type(packet)[..], &[0, 0, 0, 0, 0, 1, 0, 1, 0, 6], &[2; 8], packet].concat()
    }),
];

#[test]
fn every_link_type_carries_both_versions_of_ip() {
    for (link, frame) in LINKS {
        let frames = [frame(&ipv4(TCP, 1)), frame(&ipv6(UDP, 2))];
        let expected = [
            format!("tcp,10.0.0.1,1,10.0.0.2,50000,1,{}", frames[0].len()),
            format!("udp,fd00::1,2,fd00::2,50000,1,{}", frames[1].len()),
        ];
        assert_eq!(csv(&pcap(link, &frames)), expected, "link type {link}");
    }
    assert_eq!(csv(&pcap(228, &[ipv4(UDP, 1)])), ["udp,10.0.0.1,1,10.0.0.2,50000,1,40"]);
    assert_eq!(csv(&pcap(229, &[ipv6(TCP, 1)])), ["tcp,fd00::1,1,fd00::2,50000,1,60"]);
}

/// Packets with options, extension headers and first fragments, all from port 1.
pub fn decorated() -> Vec<Vec<u8>> {
    let (tcp, udp) = (segment(TCP, 1), segment(UDP, 1));
    let padding = |next: u8| [next, 0, 1, 4, 0, 0, 0, 0];
    let routing = [&[60, 1, 253, 0][..], &[0; 12]].concat();
    vec![
        ipv4_with(TCP, 0, &[1; 40], &tcp),
        ipv4_with(TCP, 0, &[1, 131, 7, 4, 10, 9, 9, 9], &tcp),
        ipv4_with(TCP, 0, &[137, 7, 8, 10, 9, 9, 9, 0], &tcp),
        ipv4_with(UDP, 0x2000, &[], &udp),
        ipv6_with(0, &[&padding(43)[..], &routing, &padding(TCP), &tcp].concat()),
        ipv6_with(44, &[&[UDP, 0, 0, 1, 0, 0, 0, 9][..], &udp].concat()),
    ]
}

#[test]
fn options_extension_headers_and_first_fragments_count() {
    let expected = [
        "tcp,10.0.0.1,1,10.0.0.2,50000,2,128",
        "tcp,10.0.0.1,1,10.9.9.9,50000,1,48",
        "tcp,fd00::1,1,fd00::2,50000,1,92",
        "udp,10.0.0.1,1,10.0.0.2,50000,1,40",
        "udp,fd00::1,1,fd00::2,50000,1,68",
    ];
    assert_eq!(csv(&pcap(RAW, &decorated())), expected);
}

#[test]
fn later_fragments_tunnels_and_rubbish_are_totalled_as_other() {
    let udp = segment(UDP, 1);
    let frames = [
        ipv4_with(UDP, 185, &[], &udp),
        ipv6_with(44, &[&[UDP, 0, 0, 8, 0, 0, 0, 9][..], &udp].concat()),
        ipv4_with(4, 0, &[], &ipv4(TCP, 1)),
        ipv4_with(1, 0, &[], &[&[3; 8][..], &ipv4(UDP, 1)].concat()),
        // The ports would come from the link's padding.
        [ipv4_with(UDP, 0, &[], &[]), udp].concat(),
        vec![0x42; 24],
        vec![],
    ];
    let output = run_on(&mut flows(&["-"]), &pcap(RAW, &frames));
    let words: Vec<_> = text(&output.stdout).split_whitespace().skip(6).collect();
    assert_eq!(words.join(" "), "other 7 300 100.0% total 0 flows 7 300 100.0%");
}

#[test]
fn a_frame_cut_by_the_snap_length_counts_if_its_ports_are_there() {
    let (order, packet) = (Order::Little, ipv4(TCP, 1));
    let records = [23, 24].map(|captured| order.record(&packet[..captured], 1500 + captured));
    let file = [order.pcap_header(MICROSECONDS, RAW), records.concat()].concat();
    assert_eq!(csv(&file), ["tcp,10.0.0.1,1,10.0.0.2,50000,1,1524"]);
}

#[test]
fn an_unknown_link_type_is_named_and_is_not_fatal() {
    let output = run_on(&mut flows(&["-", "--csv"]), &pcap(105, &[ipv4(TCP, 1)]));
    assert!(output.status.success() && crate::rows(&output.stdout).is_empty());
    assert!(text(&output.stderr).contains("link type 105 is not decoded"));
}
