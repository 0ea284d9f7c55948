//! The table, pipes and memory.

use std::io::Write;

use crate::build::{RAW, TCP, UDP, ipv4, ipv6, pcap};
use crate::{flows, piped, rows, run_on, text};

#[test]
fn without_an_argument_it_reads_the_built_in_capture() {
    assert_eq!(rows(&flows(&["--csv"]).output().unwrap().stdout).len(), 7);
    let table = flows(&[]).output().unwrap().stdout;
    let total: Vec<_> = text(&table).lines().last().unwrap().split_whitespace().collect();
    assert_eq!(total, ["total", "7", "flows", "76", "112,662", "100.0%"]);
}

#[test]
fn the_manual_shows_its_graph() {
    let graph = flows(&["--graph"]).output().unwrap().stdout;
    let block = format!("```mermaid\n{}```", text(&graph));
    assert!(include_str!("../../../docs/flows.md").contains(&block), "{block}");
}

#[test]
fn the_table_has_the_busiest_first_and_sums_the_rest() {
    let frames = [vec![ipv4(TCP, 1); 2], vec![ipv6(UDP, 2); 20], vec![ipv4(UDP, 3), vec![0; 80]]];
    let output = run_on(&mut flows(&["-", "--top", "2"]), &pcap(RAW, &frames.concat()));
    let expected = "\
PROTOCOL  SOURCE       DESTINATION      PACKETS  BYTES   SHARE
udp       [fd00::1]:2  [fd00::2]:50000       20  1,200   85.7%
tcp       10.0.0.1:1   10.0.0.2:50000         2     80    5.7%
more      1 flow                              1     40    2.9%
other                                         1     80    5.7%
total     3 flows                            24  1,400  100.0%
";
    assert_eq!(text(&output.stdout), expected);
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let mut child = piped(&mut flows(&["-", "--csv"])).spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(&pcap(RAW, &[ipv4(TCP, 1)])).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((text(&output.stderr), output.status.code()), ("", Some(0)));
}

#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_follow_the_size_of_the_input() {
    let frame = [ipv4(TCP, 1), vec![0; 960]].concat();
    let file = pcap(RAW, &vec![frame; 1000]);
    let mut child = piped(&mut flows(&["-", "--csv"])).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&file).unwrap();
    (1..200).for_each(|_| stdin.write_all(&file[24..]).unwrap());

    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let peak_kib: u32 = peak.trim_end_matches("kB").trim().parse().unwrap();
    assert!(peak_kib < 20 << 10, "{peak_kib} KiB for 200 MB");
    drop(stdin);
    let output = child.wait_with_output().unwrap();
    assert_eq!(rows(&output.stdout), ["tcp,10.0.0.1,1,10.0.0.2,50000,200000,200000000"]);
}
