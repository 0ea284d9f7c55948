//! A NATS server of the test's own, on loopback.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU32, Ordering};

use crate::eventually;

/// A running `nats-server` with `JetStream`. Dropping it kills the process and removes its files.
pub struct NatsServer {
    process: Child,
    folder: PathBuf,
    port: String,
}

impl NatsServer {
    /// Starts one on a free port.
    pub fn start() -> Self {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        let name = format!("eventwire-nats-{}-{serial}", std::process::id());
        let folder = std::env::temp_dir().join(name);
        fs::create_dir_all(&folder).unwrap();
        let mut server = Self { process: launch(&folder, "-1"), folder, port: String::new() };
        server.await_port();
        server
    }

    /// Where to connect.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// Kills it without warning.
    pub fn kill(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }

    /// Kills it, and starts it again with the same port and files.
    pub fn restart(&mut self) {
        self.kill();
        fs::remove_file(self.folder.join("log")).unwrap();
        self.process = launch(&self.folder, &self.port);
        self.await_port();
    }

    fn await_port(&mut self) {
        eventually(|| {
            let log = fs::read_to_string(self.folder.join("log")).unwrap_or_default();
            assert!(self.process.try_wait().unwrap().is_none(), "nats-server has ended: {log}");
            let port = log.lines().find_map(|line| line.split_once("connections on 127.0.0.1:"));
            self.port = port.unwrap_or_default().1.into();
            log.contains("Server is ready")
        });
    }
}

fn launch(folder: &std::path::Path, port: &str) -> Child {
    let mut command = Command::new("nats-server");
    command.args(["--addr", "127.0.0.1", "--port", port, "--jetstream", "--store_dir"]).arg(folder);
    command.arg("--log").arg(folder.join("log")).spawn().expect("nats-server is on the PATH")
}

impl Drop for NatsServer {
    fn drop(&mut self) {
        self.kill();
        let _only_temporary = fs::remove_dir_all(&self.folder);
    }
}
