//! A live web page of a wiring. `report` says what it shows, `server` answers requests, and the other files are the page.

mod report;
mod server;

use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::thread::{self, JoinHandle};
use std::{fmt, io};

use tokio::sync::oneshot;

use super::Monitor;

/// A web page that shows a running wiring: its graph, the rates of its events, its timings, and what is stuck.
///
/// The page is served until this is dropped, by a thread of its own, so it answers even while every reactor is
/// stuck. It is read-only, and shows no event's contents and no entity's key. It does show the texts of errors.
///
/// ```
/// # eventwire::__counter_example!();
/// use eventwire::wiring::StatusPage;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let app = App::default().spawn(Threads::new())?;
/// let page = StatusPage::serve(app.monitor(), 0)?; // 0 is any free port
/// println!("see http://{}", page.local_addr());
/// # assert!(page.local_addr().ip().is_loopback());
/// # Ok(()) }
/// ```
#[must_use = "the page is served only until this is dropped"]
pub struct StatusPage {
    address: SocketAddr,
    /// The thread ends when the sender is dropped.
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl StatusPage {
    /// Serves the page on `127.0.0.1`, so to this machine alone.
    ///
    /// # Errors
    ///
    /// If the port is taken or forbidden, or no thread can be started.
    pub fn serve(monitor: Monitor, port: u16) -> io::Result<Self> {
        Self::serve_at(monitor, SocketAddr::from((Ipv4Addr::LOCALHOST, port)))
    }

    /// Serves the page at any address. It has no password and no TLS, so whoever can reach that can read it.
    ///
    /// # Errors
    ///
    /// As for [`serve`](Self::serve), or if `address` is not one of this machine's.
    pub fn serve_at(monitor: Monitor, address: impl ToSocketAddrs) -> io::Result<Self> {
        let failed = |place: &str, error: io::Error| {
            io::Error::new(error.kind(), format!("cannot serve the status page{place}: {error}"))
        };
        let addresses: Vec<_> =
            address.to_socket_addrs().map_err(|error| failed("", error))?.collect();
        let place = addresses.last().map_or_else(String::new, |address| format!(" at {address}"));
        Self::start(monitor, &addresses).map_err(|error| failed(&place, error))
    }

    fn start(monitor: Monitor, addresses: &[SocketAddr]) -> io::Result<Self> {
        let listener = TcpListener::bind(addresses)?;
        let (address, (stop, stopped)) = (listener.local_addr()?, oneshot::channel());
        let (report, started) = std::sync::mpsc::channel();
        let name = thread::Builder::new().name("eventwire status".into());
        let thread = crate::support::thread::spawn(name, move || {
            match server::Server::new(listener, monitor) {
                Ok(server) if report.send(Ok(())).is_ok() => server.run(stopped),
                failed => drop(report.send(failed.map(drop))),
            }
        })?;
        started.recv().map_err(io::Error::other)??;
        Ok(Self { address, running: Some((stop, thread)) })
    }

    /// Where it listens.
    #[must_use]
    pub const fn local_addr(&self) -> SocketAddr {
        self.address
    }
}

/// The port is free again when this returns.
impl Drop for StatusPage {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            drop(thread.join());
        }
    }
}

impl fmt::Debug for StatusPage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "StatusPage(http://{})", self.address)
    }
}
