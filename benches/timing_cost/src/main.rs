//! What the feature `timings` adds to a hop. It builds itself with and without that, and has the two take turns.

mod hops;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;

const ROUNDS: usize = 61;

fn main() -> Result<(), Box<dyn Error>> {
    if let Some(name) = std::env::args().nth(1) {
        let (_, run) = hops::ALL.iter().find(|hop| hop.0 == name).ok_or("there is no such case")?;
        println!("{}", run()?);
        return Ok(());
    }
    let programs = [build("")?, build("timings")?];
    println!(
        "| Work | Without, ns | With `timings`, ns | Cost | Its middle half |\n|---|---|---|---|---|"
    );
    for (name, _) in hops::ALL {
        let mut rounds = Vec::new();
        for round in 0..ROUNDS {
            let mut times = [0.0; 2];
            for which in [round % 2, 1 - round % 2] {
                let output = Command::new(&programs[which]).arg(name).output()?;
                times[which] = String::from_utf8(output.stdout)?.trim().parse()?;
            }
            rounds.push(times);
        }
        let cost = |[without, with]: [f64; 2]| (with / without - 1.0) * 100.0;
        rounds.sort_by(|one, other| cost(*one).total_cmp(&cost(*other)));
        let [low, median, high] = [1, 2, 3].map(|quarter| rounds[ROUNDS * quarter / 4]);
        let [without, with] = median;
        println!(
            "| {name} | {without:.1} | {with:.1} | {:+.1}% | {:+.0}% to {:+.0}% |",
            cost(median),
            cost(low),
            cost(high)
        );
    }
    Ok(())
}

fn build(features: &str) -> Result<PathBuf, Box<dyn Error>> {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = package.join("../../target/timing_cost");
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "--quiet", "--release", "--features", features, "--target-dir"])
        .arg(&folder);
    if !cargo.current_dir(package).status()?.success() {
        return Err("the build has failed".into());
    }
    let program = folder.join(format!("with-{features}"));
    std::fs::copy(folder.join("release").join(env!("CARGO_PKG_NAME")), &program)?;
    Ok(program)
}
