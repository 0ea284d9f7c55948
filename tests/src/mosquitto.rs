//! A Mosquitto broker of the test's own, on loopback.

use std::fs;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use crate::eventually;

/// A running `mosquitto`. Dropping it kills the process.
pub struct Mosquitto {
    /// The process.
    pub process: Child,
    /// Where it listens.
    pub address: SocketAddr,
}

impl Mosquitto {
    /// Starts one on a free port, with these further lines of configuration.
    pub fn start(settings: &str) -> Self {
        let address = TcpListener::bind("127.0.0.1:0").and_then(|free| free.local_addr()).unwrap();
        let port = address.port();
        let file = std::env::temp_dir().join(format!("eventwire-mosquitto-{port}.conf"));
        fs::write(&file, format!("listener {port} 127.0.0.1\nallow_anonymous true\n{settings}\n"))
            .unwrap();
        let process = Command::new("mosquitto").arg("-c").arg(&file).stderr(Stdio::null()).spawn();
        let mut broker = Self { process: process.expect("mosquitto is on the PATH"), address };
        eventually(|| {
            assert!(broker.process.try_wait().unwrap().is_none(), "mosquitto has ended");
            TcpStream::connect(address).is_ok()
        });
        fs::remove_file(file).unwrap();
        broker
    }
}

impl Drop for Mosquitto {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}
