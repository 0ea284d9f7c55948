//! Input that is not a whole capture.

use fastrand::Rng;

use crate::build::Order::Little;
use crate::build::{RAW, TCP, ipv4, pcap};
use crate::protocols::decorated;
use crate::{flows, rows, run_on, text};

/// Standard output and the message, for input that must be refused.
#[track_caller]
fn refused(input: &[u8]) -> (Vec<u8>, String) {
    let output = run_on(&mut flows(&["-", "--csv"]), input);
    assert_eq!(output.status.code(), Some(1));
    let message = text(&output.stderr).strip_prefix("flows: standard input: ").unwrap();
    (output.stdout, message.trim_end().into())
}

#[test]
fn what_is_no_capture_is_called_so() {
    let cases: [(&[u8], &str); 6] = [
        (b"", "not a capture: it is empty"),
        (b"hi", "not a capture: it is neither pcap nor pcapng"),
        (b"\n\r\r\nsome text after blank lines", "not a capture: it is neither pcap nor pcapng"),
        (b"\x1f\x8b\x08\0\0\0", "compressed with gzip; try `gzip -dc FILE | flows -`"),
        (b"\x28\xb5\x2f\xfd\0", "compressed with zstd; try `zstd -dc FILE | flows -`"),
        (b"PK\x03\x04\0", "compressed in a zip archive; unpack it first"),
    ];
    for (input, message) in cases {
        assert_eq!(refused(input), (vec![], message.into()));
    }
}

#[test]
fn a_missing_file_is_named() {
    let output = flows(&["no-such.pcap"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stderr).starts_with("flows: no-such.pcap: "));
}

#[test]
fn a_file_cut_in_mid_record_prints_what_was_read_and_names_the_offset() {
    let packet = ipv4(TCP, 1);
    let block = Little.enhanced(0, &packet);
    let pcapng = [Little.section(), Little.interface(RAW, 0), block.clone(), block].concat();
    for (file, record) in [(pcap(RAW, &[packet.clone(), packet]), 80), (pcapng, 120)] {
        for end in [record + 1, record + 30, file.len() - 1] {
            let (csv, message) = refused(&file[..end]);
            assert_eq!(rows(&csv), ["tcp,10.0.0.1,1,10.0.0.2,50000,1,40"]);
            let place = format!("inside the record that starts at offset {record}");
            assert_eq!(message, format!("cut off at offset {end}, {place}"));
        }
    }
}

#[test]
fn an_absurd_length_or_interface_is_refused_with_its_offset() {
    let file = [pcap(RAW, &[]), vec![0xff; 16]].concat();
    let expected = "the record at offset 24 is damaged: it claims a frame of 4294967295 bytes";
    assert_eq!(refused(&file).1, expected);
    let file = [Little.section(), Little.enhanced(3, &[])].concat();
    let expected = "the record at offset 28 is damaged: interface 3 has not been described";
    assert_eq!(refused(&file).1, expected);
}

#[test]
fn random_damage_never_crashes_it() {
    let blocks = decorated().into_iter().flat_map(|packet| Little.enhanced(0, &packet));
    let pcapng = [Little.section(), Little.interface(RAW, 0), blocks.collect()].concat();
    let rng = &mut Rng::with_seed(3);
    for original in [pcap(RAW, &decorated()), pcapng] {
        for _ in 0..150 {
            let mut file = original.clone();
            for _ in 0..4 {
                let at = rng.usize(..file.len());
                file[at] = [0, 0xff, rng.u8(..)][rng.usize(..3)];
            }
            let output = run_on(&mut flows(&["-"]), &file);
            let message = text(&output.stderr);
            assert!(matches!(output.status.code(), Some(0 | 1)), "{message}");
            assert!(!message.contains("panicked"), "{message}");
        }
    }
}
