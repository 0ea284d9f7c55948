//! The file formats.

use crate::build::Order::{Big, Little};
use crate::build::{MICROSECONDS, NANOSECONDS, RAW, TCP, UDP, ethernet, ipv4, ipv6, pcap};
use crate::csv;

#[test]
fn pcap_is_read_in_both_byte_orders_and_resolutions() {
    for order in [Big, Little] {
        for magic in [MICROSECONDS, NANOSECONDS] {
            let record = order.record(&ipv4(TCP, 1), 40);
            let file = [order.pcap_header(magic, RAW), record.clone(), record].concat();
            assert_eq!(csv(&file), ["tcp,10.0.0.1,1,10.0.0.2,50000,2,80"]);
        }
    }
}

#[test]
fn each_pcapng_section_has_its_own_byte_order_and_interfaces() {
    let (raw, framed) = (ipv4(TCP, 1), ethernet(&[], &ipv6(UDP, 2)));
    let file = [
        Little.section(),
        Little.interface(RAW, 0),
        Little.enhanced(0, &raw),
        Little.block(0x0bad, &[1, 2, 3], b"a custom block"),
        Little.interface(1, 0),
        Little.enhanced(1, &framed),
        Big.section(),
        Big.interface(1, 0),
        Big.interface(RAW, 0),
        Big.enhanced(0, &framed),
        Big.obsolete(1, &raw),
        Big.block(3, &[74], &framed),
    ];
    let expected = ["tcp,10.0.0.1,1,10.0.0.2,50000,2,80", "udp,fd00::1,2,fd00::2,50000,3,222"];
    assert_eq!(csv(&file.concat()), expected);
}

#[test]
fn a_simple_packet_block_is_cut_at_the_snap_length() {
    let block = Little.block(3, &[1500], &ipv4(UDP, 1)[..24]);
    let file = [Little.section(), Little.interface(RAW, 24), block].concat();
    assert_eq!(csv(&file), ["udp,10.0.0.1,1,10.0.0.2,50000,1,1500"]);
}

#[test]
fn a_capture_without_frames_has_no_flows() {
    assert!(csv(&pcap(1, &[])).is_empty());
    assert!(csv(&Big.section()).is_empty());
}

#[test]
fn flows_are_summed_across_many_batches_and_shards() {
    let frames: Vec<_> = (0..21_000).map(|index| ipv4(UDP, 1000 + index % 7000)).collect();
    let expected = (1000..8000).map(|port| format!("udp,10.0.0.1,{port},10.0.0.2,50000,3,120"));
    assert_eq!(csv(&pcap(RAW, &frames)), expected.collect::<Vec<_>>());
}
