//! A crate of its own under `target`, and cargo's time on it.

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

    /// The median time to check `source` from scratch, with its dependencies checked already.
    pub(crate) fn time_recheck(&self, source: &str) -> io::Result<Duration> {
        let check = || {
            fs::write(self.0.join("src/main.rs"), source)?;
            self.cargo("check")
        };
        check()?;
        let mut times = (0..RUNS).map(|_| check()).collect::<io::Result<Vec<_>>>()?;
        times.sort();
        Ok(times[RUNS / 2])
    }

    fn cargo(&self, command: &str) -> io::Result<Duration> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args([command, "--quiet", "--target-dir", "target"]);
        let start = Instant::now();
        let status = cargo.env("CARGO_INCREMENTAL", "0").current_dir(&self.0).status()?;
        let failed = || io::Error::other(format!("`cargo {command}` failed"));
        status.success().then(|| start.elapsed()).ok_or_else(failed)
    }
}
