//! A NATS server of the test's own, on loopback.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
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
        Self::start_with(|_| String::new())
    }

    /// Starts one with the configuration from `write`, which gets a folder for any files that it needs.
    pub fn start_with(write: impl FnOnce(&Path) -> String) -> Self {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        let name = format!("eventwire-nats-{}-{serial}", std::process::id());
        let folder = std::env::temp_dir().join(name);
        fs::create_dir_all(&folder).unwrap();
        // Newer servers refuse an empty file.
        fs::write(folder.join("config"), format!("debug: false\n{}", write(&folder))).unwrap();
        let mut server = Self { process: launch(&folder, "-1"), folder, port: String::new() };
        server.await_port();
        server
    }

    /// Starts a cluster of three, named `0`, `1` and `2`.
    pub fn cluster() -> [Self; 3] {
        // The others find each other through the first.
        let seed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        std::array::from_fn(|index| {
            let port = if index == 0 { seed.port().into() } else { -1 };
            let cluster =
                format!(r#"name: test, listen: "127.0.0.1:{port}", routes: ["nats://{seed}"]"#);
            Self::start_with(|_| format!("server_name: \"{index}\"\ncluster {{ {cluster} }}"))
        })
    }

    /// The id of its process.
    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// The folder of its files.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Gives it another configuration, without a restart.
    pub fn reconfigure(&self, config: &str) {
        let reloads = || self.log().matches("Reloaded server configuration").count();
        let before = reloads();
        fs::write(self.folder.join("config"), config).unwrap();
        self.signal("reload");
        eventually(|| reloads() > before);
    }

    /// What it has logged since its last start.
    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.join("log")).unwrap_or_default()
    }

    /// Where to connect.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// Kills it without warning.
    pub fn kill(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }

    /// Lets it shut down in order, and tell its cluster so.
    pub fn stop(&mut self) {
        self.signal("quit");
        self.process.wait().unwrap();
    }

    /// Kills it, and starts it again with the same port and files.
    pub fn restart(&mut self) {
        self.kill();
        fs::remove_file(self.folder.join("log")).unwrap();
        self.process = launch(&self.folder, &self.port);
        self.await_port();
    }

    fn signal(&self, name: &str) {
        let signal = format!("{name}={}", self.process.id());
        assert!(
            Command::new("nats-server").args(["--signal", &signal]).status().unwrap().success()
        );
    }

    fn await_port(&mut self) {
        eventually(|| {
            let log = self.log();
            assert!(self.process.try_wait().unwrap().is_none(), "nats-server has ended: {log}");
            let port =
                log.lines().find_map(|line| line.split_once("client connections on 127.0.0.1:"));
            self.port = port.unwrap_or_default().1.into();
            log.contains("Server is ready")
        });
    }
}

fn launch(folder: &Path, port: &str) -> Child {
    let mut command = Command::new("nats-server");
    command.args(["--addr", "127.0.0.1", "--port", port, "--jetstream", "--store_dir"]).arg(folder);
    command.arg("--config").arg(folder.join("config"));
    command.arg("--log").arg(folder.join("log")).spawn().expect("nats-server is on the PATH")
}

impl Drop for NatsServer {
    fn drop(&mut self) {
        self.kill();
        let _only_temporary = fs::remove_dir_all(&self.folder);
    }
}
