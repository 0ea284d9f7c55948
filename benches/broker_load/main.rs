//! The example broker beside its peers, under one load generator on loopback. Needs Linux.
//!
//! A first argument selects the figures whose names contain it, and a second the brokers.

mod brokers;
mod client;
mod load;

use std::io;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use self::brokers::{ALL, Broker, Start};

const RUNS: usize = 5;

fn is_selected(name: &str, argument: usize) -> bool {
    std::env::args().nth(argument).is_none_or(|wanted| name.contains(&wanted))
}

fn brokers() -> Vec<(&'static str, Start)> {
    ALL.into_iter().filter(|(name, _)| is_selected(name, 2)).collect()
}

/// Prints the median of each broker. They take turns, each time as a new process.
fn compare<const N: usize>(
    names: [&str; N],
    decimals: usize,
    measure: impl Fn(&Broker) -> io::Result<[f64; N]>,
) -> io::Result<()> {
    if !is_selected(names[0], 1) {
        return Ok(());
    }
    let brokers = brokers();
    let mut runs = vec![Vec::new(); brokers.len()];
    for _ in 0..RUNS {
        for ((name, start), runs) in brokers.iter().zip(&mut runs) {
            let figures = start().and_then(|broker| measure(&broker));
            runs.push(figures.map_err(|error| io::Error::other(format!("{name}: {error}")))?);
        }
    }
    for (figure, name) in names.iter().enumerate() {
        let medians = runs.iter_mut().map(|runs| {
            runs.sort_by(|left, right| left[figure].total_cmp(&right[figure]));
            format!("{:.decimals$}", runs[RUNS / 2][figure])
        });
        println!("| {name} | {} |", medians.collect::<Vec<_>>().join(" | "));
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).join("../Cargo.toml");
    let mut build = Command::new(env!("CARGO"));
    build
        .args(["build", "--quiet", "--release", "--bin", "broker", "--manifest-path"])
        .arg(manifest);
    if cfg!(debug_assertions) || !build.status()?.success() {
        return Err(io::Error::other("run this with --release, and see that the broker builds"));
    }
    let span = Duration::from_secs(1);
    let names: Vec<_> = brokers().into_iter().map(|(name, _)| name).collect();
    println!("| Figure | {} |\n|---|{}", names.join(" | "), "---|".repeat(names.len()));
    for qos in [0, 1] {
        let name = format!("Thousands of deliveries a second, QoS {qos}");
        compare([&name], 0, |broker| Ok([load::flood(broker.address, qos, span)? / 1e3]))?;
    }
    for rate in [1000, 10_000] {
        let name = format!("Median latency at {rate} a second, µs");
        compare([&name, "Its 99th percentile"], 0, |broker| {
            load::pace(broker.address, rate, 2 * span)
        })?;
    }
    for count in [1000, 10_000] {
        compare([&format!("Resident MB with {count} idle connections")], 1, |broker| {
            let connect = |number| client::subscribe(broker.address, &format!("idle/{number}"), 0);
            let _idle = (0..count).map(connect).collect::<io::Result<Vec<_>>>()?;
            Ok([broker.resident_megabytes()?])
        })?;
    }
    Ok(())
}
