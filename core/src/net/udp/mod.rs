//! The field for datagrams.

mod engine;
#[cfg(target_os = "linux")]
mod many;
#[cfg(any(not(target_os = "linux"), test))]
mod single;
mod wire;

use std::marker::PhantomData;
use std::net::{
    IpAddr, Ipv4Addr, SocketAddr, SocketAddrV4, SocketAddrV6, ToSocketAddrs, UdpSocket,
};
use std::time::Duration;
use std::{fmt, io};

use socket2::{Domain, SockRef, Type};

use self::engine::Datagrams;
use self::wire::Wire;
use super::MemoryPort;
use super::node::Node;
use super::site::Fallback;
use crate::event::{Fireable, Named};
use crate::packet::{Decode, Encode};
use crate::reactor::Supervision;
use crate::wiring::single::Single;

/// What the system is asked to hold for a socket that is not being read. It may allow less.
const RECEIVE_BUFFER: usize = 4 << 20;
/// No datagram of UDP is longer.
const LONGEST: usize = 65_535;

/// A field of a wiring that reads a packet of the type `In` from each datagram, and sends `Out`.
///
/// It emits [`Received<In, SocketAddr>`](super::Received), and handles
/// [`Transmit<Out, SocketAddr>`](super::Transmit). A datagram that is not exactly one packet is counted as
/// [`Malformed`](crate::wiring::LossKind::Malformed). On Linux one system call carries up to 32 datagrams.
///
/// While a receiver's mailbox is full the socket is not read, and the system drops what it has no room for.
///
/// ```
/// use std::net::SocketAddr;
/// use eventwire::net::{MemoryPort, Received, Transmit, Udp};
/// use eventwire::prelude::*;
///
/// #[derive(Event, Packet)]
/// pub struct Ping(u8);
///
/// #[reactor(emits(Transmit<u8, SocketAddr>))]
/// mod echo {
///     use super::*;
///
///     #[state]
///     pub struct Echo;
///
///     #[on]
///     fn ping(_: &Echo, Received(from, ping): Received<Ping, SocketAddr>, cx: &mut Cx) {
///         cx.emit(Transmit::to(from, ping.0));
///     }
/// }
///
/// #[wiring]
/// struct Server(Udp<Ping, u8>, echo::Echo);
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let (port, client) = (MemoryPort::new(), "192.0.2.1:5000".parse()?);
/// let mut server = Server(Udp::memory(&port), echo::Echo).inline()?;
/// port.send_from(client, [7]);
/// server.settle()?;
/// assert_eq!(port.sent(), [(client, vec![7])]);
/// # Ok(()) }
/// ```
#[must_use]
pub struct Udp<In, Out = In> {
    wire: Wire,
    address: Option<SocketAddr>,
    max_len: usize,
    max_queued: usize,
    linger: Duration,
    runtime: Fallback,
    packets: PhantomData<fn(Out) -> In>,
}

impl<In, Out> Udp<In, Out> {
    /// Binds a socket to `address`. With the port 0 the system chooses one.
    ///
    /// # Errors
    ///
    /// If the address cannot be found or bound.
    pub fn bind(address: impl ToSocketAddrs) -> io::Result<Self> {
        Self::with_buffer(UdpSocket::bind(address)?)
    }

    /// Receives what is sent to the multicast `group`, on the interface that has the address `interface`. With
    /// `Ipv4Addr::UNSPECIFIED` the system chooses one. Other sockets may join the same group and port.
    ///
    /// # Errors
    ///
    /// If that is no multicast group, or cannot be joined.
    pub fn multicast_v4(group: SocketAddrV4, interface: Ipv4Addr) -> io::Result<Self> {
        let socket = bind_to_group(group.into())?;
        socket.join_multicast_v4(group.ip(), &interface)?;
        socket.set_multicast_if_v4(&interface)?;
        Self::with_buffer(socket.into())
    }

    /// As [`multicast_v4`](Self::multicast_v4), on the interface with the index `interface`. With 0 the system
    /// chooses one.
    ///
    /// # Errors
    ///
    /// If that is no multicast group, or cannot be joined.
    pub fn multicast_v6(mut group: SocketAddrV6, interface: u32) -> io::Result<Self> {
        group.set_scope_id(interface);
        let socket = bind_to_group(group.into())?;
        socket.join_multicast_v6(group.ip(), interface)?;
        socket.set_multicast_if_v6(interface)?;
        Self::with_buffer(socket.into())
    }

    /// Takes a socket that is bound already, as one with options of your own.
    ///
    /// # Errors
    ///
    /// If the system refuses to make it non-blocking.
    pub fn from_std(socket: UdpSocket) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        Ok(Self::new(Some(socket.local_addr()?), Wire::Bound(socket)))
    }

    /// Exchanges datagrams with `port`. It needs no runtime.
    pub fn memory(port: &MemoryPort) -> Self {
        Self::new(None, Wire::Memory(port.clone()))
    }

    fn with_buffer(socket: UdpSocket) -> io::Result<Self> {
        // Some systems refuse a size that they do not allow. Their default then stays.
        _ = SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER);
        Self::from_std(socket)
    }

    fn new(address: Option<SocketAddr>, wire: Wire) -> Self {
        Self {
            wire,
            address,
            max_len: LONGEST,
            max_queued: 4 << 20,
            linger: Duration::from_secs(2),
            runtime: Fallback::capture(),
            packets: PhantomData,
        }
    }

    /// The address that it is bound to, unless it is in memory.
    #[must_use]
    pub const fn local_addr(&self) -> Option<SocketAddr> {
        self.address
    }

    /// Sets the longest datagram that may come in. By default that is any.
    pub fn max_len(mut self, bytes: usize) -> Self {
        self.max_len = bytes.min(LONGEST);
        self
    }

    /// Sets how many bytes may wait for the system to take them: 4 MiB by default. A datagram that finds that
    /// much is counted as [`Dropped`](crate::wiring::LossKind::Dropped). Each counts as at least 256 bytes.
    pub fn max_queued(mut self, bytes: usize) -> Self {
        self.max_queued = bytes.max(1);
        self
    }

    /// Sets how long a shutdown waits for the system to take what is queued: 2 s by default.
    pub const fn linger(mut self, limit: Duration) -> Self {
        self.linger = limit;
        self
    }
}

fn bind_to_group(mut group: SocketAddr) -> io::Result<socket2::Socket> {
    if !group.ip().is_multicast() {
        let why = format!("{} is not a multicast address", group.ip());
        return Err(io::Error::new(io::ErrorKind::InvalidInput, why));
    }
    let socket = socket2::Socket::new(Domain::for_address(group), Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    // Bound to the group, it gets nothing else that comes to the port. Windows does not allow that.
    if cfg!(windows) {
        group.set_ip(if group.is_ipv4() {
            IpAddr::from([0_u8; 4])
        } else {
            IpAddr::from([0_u8; 16])
        });
    }
    socket.bind(&group.into())?;
    Ok(socket)
}

#[diagnostic::do_not_recommend]
impl<In, Out> Single for Udp<In, Out>
where
    In: Fireable + for<'de> Decode<'de>,
    Out: Named + Encode + Send + 'static,
{
    type Reactor = Node<Datagrams<In, Out>>;
    type Supervised = Self;

    fn into_reactor(
        udp: Self,
        policy: Supervision<Self>,
    ) -> (Self::Reactor, Supervision<Self::Reactor>) {
        let runtime = udp.runtime.clone();
        (Node::new(Datagrams::new(udp), runtime), policy.for_host())
    }

    fn from_reactor(reactor: Self::Reactor) -> Self {
        reactor.engine.udp
    }
}

impl<In, Out> fmt::Debug for Udp<In, Out> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Udp").field("local_addr", &self.address).finish_non_exhaustive()
    }
}
