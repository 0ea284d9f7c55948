//! The brokers, each as a process of its own on loopback, with settings that let it neither drop nor hold back.

use std::io::{self, BufRead, BufReader};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use eventwire_tests::{Mosquitto, NatsServer, Scratch, eventually};

pub(crate) type Start = fn() -> io::Result<Broker>;

/// Ours are the first.
pub(crate) const ALL: [(&str, Start); 6] = [
    ("eventwire", || ours(None)),
    ("eventwire `--journal`", || ours(Some(Scratch::default()))),
    ("`nats-server`", nats_server),
    ("rumqttd", rumqttd),
    ("Mosquitto", || Ok(mosquitto(false))),
    ("With `set_tcp_nodelay`", || Ok(mosquitto(true))),
];

pub(crate) struct Broker {
    pub(crate) address: SocketAddr,
    id: u32,
    /// Dropping it kills the process.
    _process: Box<dyn Send>,
}

impl Broker {
    pub(crate) fn resident_megabytes(&self) -> io::Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.id))?;
        let size =
            status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next());
        let kib = size.and_then(|size| size.parse::<f64>().ok());
        kib.map(|kib| kib * 1024e-6).ok_or_else(|| io::Error::other("no VmRSS"))
    }
}

struct Killed(Child);

impl Drop for Killed {
    fn drop(&mut self) {
        let _may_have_ended = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn free_address() -> io::Result<SocketAddr> {
    TcpListener::bind("127.0.0.1:0")?.local_addr()
}

fn ours(journal: Option<Scratch>) -> io::Result<Broker> {
    let mut command = Command::new(env::current_exe()?.with_file_name("broker"));
    if let Some(folder) = &journal {
        command.arg("--journal").arg(folder.as_ref());
    }
    let mut process = Killed(command.args(["--port", "0"]).stderr(Stdio::piped()).spawn()?);
    let first = process.0.stderr.take().and_then(|log| BufReader::new(log).lines().next()?.ok());
    let address = first.and_then(|line| line.rsplit(' ').next()?.parse().ok());
    let address = address.ok_or_else(|| io::Error::other("the broker did not start"))?;
    Ok(Broker { address, id: process.0.id(), _process: Box::new((process, journal)) })
}

fn mosquitto(no_delay: bool) -> Broker {
    let process = Mosquitto::start(&format!(
        "max_queued_messages 0\nmax_inflight_messages 0\nlog_dest none\nset_tcp_nodelay {no_delay}"
    ));
    Broker { address: process.address, id: process.process.id(), _process: Box::new(process) }
}

fn nats_server() -> io::Result<Broker> {
    let address = free_address()?;
    let process = NatsServer::start_with(|_| {
        format!("server_name: load\nmqtt {{ listen: \"{address}\", max_ack_pending: 16000 }}")
    });
    Ok(Broker { address, id: process.id(), _process: Box::new(process) })
}

/// Its own sample listens on every address, and has a console and further listeners.
fn rumqttd() -> io::Result<Broker> {
    let address = free_address()?;
    let file = env::temp_dir().join(format!("eventwire-rumqttd-{}.toml", address.port()));
    let config = format!(
        r#"id = 0
        [router]
        max_connections = 10100
        max_outgoing_packet_count = 200
        max_segment_size = 104857600
        max_segment_count = 10
        [v4.load]
        name = "load"
        listen = "{address}"
        next_connection_delay_ms = 0
        [v4.load.connections]
        connection_timeout_ms = 60000
        max_payload_size = 20480
        max_inflight_count = 1000
        dynamic_filters = true"#
    );
    fs::write(&file, config)?;
    let process = Command::new("rumqttd")
        .arg("--quiet")
        .arg("--config")
        .arg(&file)
        .stdout(Stdio::null())
        .spawn();
    let mut process =
        Killed(process.map_err(|error| io::Error::other(format!("rumqttd: {error}")))?);
    eventually(|| {
        assert!(matches!(process.0.try_wait(), Ok(None)), "rumqttd has ended");
        TcpStream::connect(address).is_ok()
    });
    fs::remove_file(file)?;
    Ok(Broker { address, id: process.0.id(), _process: Box::new(process) })
}
