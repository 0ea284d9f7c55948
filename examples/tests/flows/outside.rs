//! Tests that need other programs or files.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use fastrand::Rng;

use crate::build::{Order, RAW, TCP, UDP, ipv4, ipv6, pcap};
use crate::protocols::{LINKS, decorated};
use crate::{csv, flows, rows, run_on, text};

#[test]
#[ignore = "needs EVENTWIRE_CAPTURES, a folder of captures that each have a .csv beside them"]
fn public_captures_match_their_tables() {
    let folder = env::var_os("EVENTWIRE_CAPTURES").expect("EVENTWIRE_CAPTURES is set");
    let files = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let captures: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|kind| kind == "pcap" || kind == "pcapng"))
        .collect();
    assert!(!captures.is_empty());
    for capture in captures {
        let output = flows(&["--csv"]).arg(&capture).output().unwrap();
        let expected = rows(&fs::read(capture.with_extension("csv")).unwrap());
        assert!(output.status.success(), "{}", text(&output.stderr));
        assert_eq!(rows(&output.stdout), expected, "{}", capture.display());
    }
}

/// The rows that follow from what tshark sees in a capture that has no tunnels.
fn tshark(capture: &[u8]) -> Vec<String> {
    let mut command = Command::new("tshark");
    command.args("-n -r - -T fields -o ip.defragment:FALSE -o ipv6.defragment:FALSE".split(' '));
    // An ICMP error quotes the ports of another packet.
    command.args(["-Y", "not icmp"]);
    let fields = "frame.len ip.src ipv6.src ip.dst ipv6.dst tcp.srcport udp.srcport tcp.dstport \
                  udp.dstport";
    command.args(fields.split(' ').flat_map(|field| ["-e", field]));
    let output = run_on(&mut command, capture);
    assert!(output.status.success(), "{}", text(&output.stderr));

    let mut totals = BTreeMap::<String, (u64, u64)>::new();
    for line in text(&output.stdout).lines() {
        let cells: Vec<_> = line.split('\t').collect();
        let [from, to, from_port, to_port] = [1, 3, 5, 7].map(|at| cells[at..at + 2].concat());
        if !to_port.is_empty() {
            let protocol = if cells[5].is_empty() { "udp" } else { "tcp" };
            let flow = format!("{protocol},{from},{from_port},{to},{to_port}");
            let (packets, bytes) = totals.entry(flow).or_default();
            *packets += 1;
            *bytes += cells[0].parse::<u64>().unwrap();
        }
    }
    let row = |(flow, (packets, bytes))| format!("{flow},{packets},{bytes}");
    let mut rows: Vec<_> = totals.into_iter().map(row).collect();
    rows.sort();
    rows
}

#[test]
#[ignore = "needs tshark"]
fn it_agrees_with_tshark() {
    let (rng, order) = (&mut Rng::with_seed(4), Order::Big);
    let mut file = order.section();
    file.extend(LINKS.iter().flat_map(|(link, _)| order.interface(*link, 0)));
    for _ in 0..3000 {
        let (protocol, port) = ([TCP, UDP][rng.usize(..2)], rng.u16(50_001..50_020));
        let packet = match rng.u8(..5) {
            0 | 1 => ipv4(protocol, port),
            2 | 3 => ipv6(protocol, port),
            _ => rng.choice(decorated()).unwrap(),
        };
        let link = rng.u8(..9);
        file.extend(order.enhanced(link.into(), &LINKS[usize::from(link)].1(&packet)));
    }
    let sample = include_bytes!("../../src/bin/flows/sample.pcap");
    for capture in [&file[..], sample] {
        let expected = tshark(capture);
        assert!(expected.len() >= 7);
        assert_eq!(csv(capture), expected);
    }
}

#[test]
#[ignore = "needs `script` from util-linux, for a terminal"]
fn a_long_read_shows_progress_on_a_terminal() {
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("progress.pcap");
    fs::write(&file, pcap(RAW, &[ipv4(TCP, 1)])).unwrap();
    // The input stays open for longer than the half second after which progress appears.
    let line = r#"{ cat "$CAPTURE"; sleep 3; } | "$FLOWS" -"#;
    let mut script = Command::new("script");
    script.args(["-qec", line, "/dev/null"]).env("SHELL", "/bin/sh").env("CAPTURE", file);
    let output = script.env("FLOWS", env!("CARGO_BIN_EXE_flows")).output().unwrap();
    let screen = text(&output.stdout);
    assert!(screen.starts_with("\rread 0 MiB\r          \rPROTOCOL"), "{screen:?}");
}
