//! The `broker` program, from the other end of its sockets.

mod client;
mod faults;
mod journal;
mod outside;
mod protocol;
mod status;

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};

use eventwire_tests::{Log, eventually};

/// A running broker. Dropping it kills the process.
struct Broker {
    process: Child,
    address: SocketAddr,
    log: Log<String>,
}

fn broker() -> Command {
    Command::new(env!("CARGO_BIN_EXE_broker"))
}

impl Broker {
    fn start(arguments: &[&str]) -> Self {
        let mut process = broker()
            .args(["--port", "0", "--threads", "2"])
            .args(arguments)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines =
            BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        let first = lines.next().unwrap();
        let address = first.strip_prefix("broker: listening on ").expect(&first).parse().unwrap();
        let log = Log::default();
        let kept = log.clone();
        std::thread::spawn(move || lines.for_each(|line| kept.push(line)));
        Self { process, address, log }
    }

    #[track_caller]
    fn await_log(&self, text: &str) {
        eventually(|| self.log.entries().iter().any(|line| line.contains(text)));
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
        if std::thread::panicking() {
            eprintln!("{}", self.log.entries().join("\n"));
        }
    }
}
