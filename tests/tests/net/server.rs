//! A server of lines that keeps a record of all that it hears.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::OnceLock;
use std::time::Duration;

use eventwire::net::{
    Backlog, Close, CloseReason, Closed, Listener, MaxSilence, MemoryPeer, MemoryPort, OpenFailed,
    Opened, Received, Transmit,
};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire::wiring::Inline;
use eventwire_tests::{Latch, Log};
use tokio::runtime::{Builder, Runtime};

pub(crate) use self::echo::Echo;

pub(crate) const LINGER: Duration = Duration::from_secs(2);
pub(crate) const MOMENT: Duration = Duration::from_millis(1);

#[reactor(emits(Transmit<Line>, Close))]
pub mod echo {
    use super::*;

    #[state]
    #[derive(Clone, Default)]
    pub struct Echo {
        /// All but the packets.
        pub log: Log<String>,
        pub latch: Latch,
    }

    /// Sends each line back. Some make it wait first, or close the connection after.
    #[on]
    async fn line(echo: &mut Echo, Received(from, line): Received<Line>, cx: &mut Cx) {
        match &*line.0 {
            "wait" => echo.latch.wait().await,
            "sleep" => eventwire::time::sleep(Duration::from_mins(1)).await,
            _ => {}
        }
        let is_last = line.0 == "quit";
        cx.emit(Transmit::to(from, line));
        if is_last {
            cx.emit(Close(from));
        }
    }

    #[on]
    fn opened(echo: &Echo, opened: Opened<Line>) {
        echo.log.push(format!("{} opened", opened.connection));
    }

    #[on]
    fn closed(echo: &Echo, closed: Closed<Line>) {
        let reason = match closed.reason {
            CloseReason::BadFrame(error) => format!("BadFrame: {error}"),
            CloseReason::Io(error) => format!("{:?}", error.kind()),
            reason => format!("{reason:?}"),
        };
        echo.log.push(format!("{} {reason}", closed.connection));
    }

    #[on]
    fn backlog(echo: &Echo, Backlog { connection, is_behind, queued, dropped, .. }: Backlog<Line>) {
        let state = if is_behind { "behind" } else { "caught up" };
        echo.log.push(format!("{connection} {state}, {queued} queued, {dropped} dropped"));
    }

    #[on(any_shard)]
    fn open_failed(echo: &Echo, failed: OpenFailed<Line>) {
        echo.log.push(format!("failed: {:?}", failed.error.kind()));
    }
}

#[wiring(inputs(Transmit<Line>, Close, MaxSilence))]
pub struct Server {
    pub clients: Listener<Line>,
    #[mailbox(capacity = 8)]
    pub echo: Echo,
}

/// A server in memory, on the virtual clock.
pub(crate) struct Bench {
    pub(crate) port: MemoryPort,
    pub(crate) server: Inline<Server>,
    pub(crate) echo: Echo,
}

impl Bench {
    pub(crate) fn new(options: impl FnOnce(Listener<Line>) -> Listener<Line>) -> Self {
        let (port, echo) = (MemoryPort::new(), Echo::default());
        let server = Server { clients: options(Listener::memory(&port)), echo: echo.clone() };
        Self { port, server: server.inline().unwrap(), echo }
    }

    pub(crate) fn connect(&mut self) -> MemoryPeer {
        let peer = self.port.connect();
        self.pass(Duration::ZERO);
        peer
    }

    pub(crate) fn pass(&mut self, time: Duration) {
        self.server.advance(time).unwrap();
    }

    /// What `peer` has got by now.
    pub(crate) fn read(&mut self, peer: &MemoryPeer) -> String {
        self.pass(Duration::ZERO);
        String::from_utf8(peer.read()).unwrap()
    }

    /// What has been recorded by now, but for the openings.
    pub(crate) fn news(&mut self) -> Vec<String> {
        self.pass(Duration::ZERO);
        news(&self.echo)
    }
}

pub(crate) fn news(echo: &Echo) -> Vec<String> {
    echo.log.entries().into_iter().filter(|entry| !entry.ends_with("opened")).collect()
}

pub(crate) fn line(text: impl Into<String>) -> Line {
    Line(text.into())
}

pub(crate) fn to(connection: u64, text: impl Into<String>) -> Transmit<Line> {
    Transmit::to(connection.into(), line(text))
}

/// One that drives sockets, which those of the runners do not.
pub(crate) fn runtime() -> &'static Runtime {
    static RUNTIME: OnceLock<Runtime> = OnceLock::new();
    RUNTIME
        .get_or_init(|| Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap())
}

/// A blocking client.
pub(crate) struct Client(pub(crate) BufReader<TcpStream>);

impl Client {
    pub(crate) fn new(server: SocketAddr) -> Self {
        let socket = TcpStream::connect(server).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        Self(BufReader::new(socket))
    }

    pub(crate) fn socket(&self) -> &TcpStream {
        self.0.get_ref()
    }

    pub(crate) fn write(&self, text: &str) {
        self.socket().write_all(text.as_bytes()).unwrap();
    }

    /// The next line, which is empty at the end.
    pub(crate) fn read(&mut self) -> String {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        line
    }

    #[track_caller]
    pub(crate) fn assert_echoes(&mut self, text: &str) {
        self.write(text);
        assert_eq!(self.read(), text);
    }
}
