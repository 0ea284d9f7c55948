//! A crate of its own under `target`, and cargo's time on it.

use std::collections::BTreeSet;
use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, io};

const RUNS: usize = 3;

pub(crate) struct Project(PathBuf);

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// The manifest line for this checkout's library.
pub(crate) fn eventwire() -> String {
    format!("eventwire = {{ path = '{}' }}", workspace().join("runtime").display())
}

fn median(mut time: impl FnMut() -> io::Result<Duration>) -> io::Result<Duration> {
    let mut times = (0..RUNS).map(|_| time()).collect::<io::Result<Vec<_>>>()?;
    times.sort();
    Ok(times[RUNS / 2])
}

impl Project {
    pub(crate) fn new(name: &str, dependencies: &str) -> io::Result<Self> {
        let folder = workspace().join("target/build_cost").join(name);
        fs::create_dir_all(folder.join("src"))?;
        let package = format!("[package]\nname = \"{name}\"\nedition = \"2024\"");
        let manifest = format!("[workspace]\n{package}\n[dependencies]\n{dependencies}\n");
        fs::write(folder.join("Cargo.toml"), manifest)?;
        fs::copy(workspace().join("Cargo.lock"), folder.join("Cargo.lock"))?;
        Ok(Self(folder))
    }

    /// The median time of a cargo command over `source`, whose dependencies are done already.
    pub(crate) fn time_again(&self, command: &str, source: &str) -> io::Result<Duration> {
        let once = || {
            fs::write(self.0.join("src/main.rs"), source)?;
            self.cargo(command)
        };
        once()?;
        median(once)
    }

    /// The median time to build `source` and all its dependencies, and how many crates those are.
    pub(crate) fn time_clean(&self, source: &str) -> io::Result<(Duration, usize)> {
        fs::write(self.0.join("src/main.rs"), source)?;
        self.cargo("fetch")?;
        let time = median(|| self.cargo("clean").and_then(|_| self.cargo("build")))?;
        let mut tree = Command::new(env!("CARGO"));
        let tree =
            tree.args(["tree", "--prefix", "none", "--no-dedupe"]).current_dir(&self.0).output()?;
        let crates: BTreeSet<_> = tree.stdout.lines().skip(1).collect::<io::Result<_>>()?;
        Ok((time, crates.len()))
    }

    fn cargo(&self, command: &str) -> io::Result<Duration> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args([command, "--quiet"]).env("CARGO_TARGET_DIR", "target");
        let start = Instant::now();
        let status = cargo.env("CARGO_INCREMENTAL", "0").current_dir(&self.0).status()?;
        let failed = || io::Error::other(format!("`cargo {command}` failed"));
        status.success().then(|| start.elapsed()).ok_or_else(failed)
    }
}
