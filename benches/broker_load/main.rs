//! The example broker beside Mosquitto, under one load generator on loopback. Needs Linux.

mod client;
mod load;

use std::io::{self, BufRead, BufReader};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use eventwire_tests::Mosquitto;

const RUNS: usize = 3;
/// It neither drops nor holds back messages, and logs nothing.
const UNHINDERED: &str = "max_queued_messages 0\nmax_inflight_messages 0\nlog_dest none";

/// A broker's process, which is killed when this is dropped.
enum Running {
    Ours(Child, SocketAddr),
    Theirs(Mosquitto),
}

impl Running {
    fn ours() -> io::Result<Self> {
        let program = std::env::current_exe()?.with_file_name("broker");
        let mut process =
            Command::new(program).args(["--port", "0"]).stderr(Stdio::piped()).spawn()?;
        let first = process.stderr.take().and_then(|log| BufReader::new(log).lines().next()?.ok());
        let address = first.and_then(|line| line.rsplit(' ').next()?.parse().ok());
        Ok(Self::Ours(
            process,
            address.ok_or_else(|| io::Error::other("the broker did not start"))?,
        ))
    }

    fn theirs(no_delay: bool) -> Self {
        Self::Theirs(Mosquitto::start(&format!("{UNHINDERED}\nset_tcp_nodelay {no_delay}")))
    }

    const fn parts(&self) -> (&Child, SocketAddr) {
        match self {
            Self::Ours(process, address) | Self::Theirs(Mosquitto { process, address }) => {
                (process, *address)
            }
        }
    }

    fn resident_kib(&self) -> io::Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.parts().0.id()))?;
        let size =
            status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next());
        size.and_then(|size| size.parse().ok()).ok_or_else(|| io::Error::other("no VmRSS"))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Self::Ours(process, _) = self {
            let _may_have_ended = process.kill().and_then(|()| process.wait());
        }
    }
}

/// Prints the median of each broker. They take turns, each time as a new process.
fn compare<const N: usize>(
    names: [&str; N],
    measure: impl Fn(&Running) -> io::Result<[f64; N]>,
) -> io::Result<()> {
    let mut runs = Vec::new();
    for _ in 0..RUNS {
        let ours = measure(&Running::ours()?)?;
        let plain = measure(&Running::theirs(false))?;
        let prompt = measure(&Running::theirs(true))?;
        runs.push([ours, plain, prompt]);
    }
    for (figure, name) in names.iter().enumerate() {
        let [ours, plain, prompt] = [0, 1, 2].map(|broker| {
            let mut values: Vec<_> = runs.iter().map(|run| run[broker][figure]).collect();
            values.sort_by(f64::total_cmp);
            values[RUNS / 2]
        });
        println!("| {name} | {ours:.0} | {plain:.0} | {prompt:.0} |");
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
    println!(
        "| Figure | eventwire | Mosquitto | Mosquitto with `set_tcp_nodelay` |\n|---|---|---|---|"
    );
    for (name, qos) in [("Deliveries a second, QoS 0", 0), ("Deliveries a second, QoS 1", 1)] {
        compare([name], |broker| Ok([load::flood(broker.parts().1, qos, span)?]))?;
    }
    for rate in [1000, 10_000] {
        let names =
            [format!("Median latency at {rate} a second, µs"), "Its 99th percentile, µs".into()];
        compare(names.each_ref().map(String::as_str), |broker| {
            load::pace(broker.parts().1, rate, 2 * span)
        })?;
    }
    for count in [1000, 10_000] {
        compare([&format!("Resident KiB with {count} idle connections")], |broker| {
            let connect =
                |number| client::subscribe(broker.parts().1, &format!("idle/{number}"), 0);
            let _idle = (0..count).map(connect).collect::<io::Result<Vec<_>>>()?;
            Ok([broker.resident_kib()?])
        })?;
    }
    Ok(())
}
