//! The `flows` program, run as its users run it.

mod build;
mod failures;
mod formats;
mod outside;
mod process;
mod protocols;

use std::io::Write;
use std::process::{Command, Output, Stdio};
use std::thread;

const CSV_HEADER: &str = "protocol,source,source_port,destination,destination_port,packets,bytes";

fn flows(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flows"));
    command.args(arguments);
    command
}

fn piped(command: &mut Command) -> &mut Command {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped())
}

fn run_on(command: &mut Command, input: &[u8]) -> Output {
    let mut child = piped(command).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    thread::scope(|scope| {
        // The program may stop reading at a mistake.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    })
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

/// The rows under the header, sorted.
fn rows(csv: &[u8]) -> Vec<String> {
    let mut lines = text(csv).lines().map(String::from);
    assert_eq!(lines.next().as_deref(), Some(CSV_HEADER));
    let mut rows: Vec<_> = lines.collect();
    rows.sort();
    rows
}

/// The rows for a capture that must be read without complaint.
#[track_caller]
fn csv(capture: &[u8]) -> Vec<String> {
    let output = run_on(&mut flows(&["-", "--csv"]), capture);
    assert_eq!((text(&output.stderr), output.status.code()), ("", Some(0)));
    rows(&output.stdout)
}
