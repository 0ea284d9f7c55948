//! `flows` beside a plain loop over `pcap-parser` and `etherparse`, on generated captures. Needs Linux.

mod capture;
mod plain;

use std::error::Error;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, io};

const RUNS: usize = 7;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The time that `command` takes, and its rows, sorted.
fn run(command: &mut Command) -> Result<(Duration, Vec<String>)> {
    let (start, output) = (Instant::now(), command.output()?);
    let time = start.elapsed();
    let text = String::from_utf8(output.stdout)?;
    let mut rows: Vec<_> =
        text.lines().filter(|row| !row.starts_with("protocol")).map(String::from).collect();
    rows.sort();
    Ok((time, rows))
}

/// The most memory that `flows` has had when it has been given all of `file`.
fn peak_memory(flows: &Path, file: &Path) -> Result<String> {
    let mut process =
        Command::new(flows).arg("-").stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
    io::copy(&mut File::open(file)?, process.stdin.as_mut().ok_or("no pipe")?)?;
    let status = fs::read_to_string(format!("/proc/{}/status", process.id()))?;
    process.wait()?;
    Ok(status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?.trim().into())
}

fn main() -> Result<()> {
    if let Some(file) = env::args_os().nth(1) {
        return plain::print_flows(File::open(file)?);
    }
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).join("../Cargo.toml");
    let mut build = Command::new(env!("CARGO"));
    build
        .args(["build", "--quiet", "--release", "--bin", "flows", "--manifest-path"])
        .arg(manifest);
    if cfg!(debug_assertions) || !build.status()?.success() {
        return Err("run this with --release, and see that flows builds".into());
    }
    let own = env::current_exe()?;
    let (flows, file) = (own.with_file_name("flows"), own.with_file_name("generated.pcap"));
    println!("| Packets | `flows` | Plain loop | Peak memory of `flows` |\n|---|---|---|---|");
    for packets in [1_000_000, 10_000_000] {
        capture::generate(&file, packets)?;
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..RUNS {
            let ours = run(Command::new(&flows).arg(&file).arg("--csv"))?;
            let theirs = run(Command::new(&own).arg(&file))?;
            assert!(ours.1.len() == capture::FLOWS && ours.1 == theirs.1, "the results differ");
            times[0].push(ours.0);
            times[1].push(theirs.0);
        }
        let [ours, theirs] = times.map(|mut times| *times.select_nth_unstable(RUNS / 2).1);
        let (ours, theirs) = (ours.as_millis(), theirs.as_millis());
        println!("| {packets} | {ours} ms | {theirs} ms | {} |", peak_memory(&flows, &file)?);
    }
    Ok(fs::remove_file(file)?)
}
