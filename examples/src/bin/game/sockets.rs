//! The server's two sockets, and what clients may cost.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use eventwire::net::{Listener, Udp};

use crate::protocol::{self, Hello, LONGEST_PACKET, Notice, Positions, Request};

/// How long a connection may be silent before it has logged in, and after.
pub const LOGIN_TIME: Duration = Duration::from_secs(5);
pub const IDLE_TIME: Duration = Duration::from_secs(30);
const MOST_CONNECTIONS: usize = 1000;
/// A client that leaves this many bytes of notices unread is closed.
const MOST_QUEUED: usize = 64 << 10;

pub struct Sockets {
    pub tcp: Listener<Request, Notice>,
    pub udp: Udp<Hello, Positions>,
}

#[derive(Clone, Copy)]
pub struct Addresses {
    pub tcp: SocketAddr,
    pub udp: SocketAddr,
}

impl Sockets {
    pub fn limited(tcp: Listener<Request, Notice>, udp: Udp<Hello, Positions>) -> Self {
        let tcp = tcp
            .framing(protocol::framing())
            .max_connections(MOST_CONNECTIONS)
            .max_queued(MOST_QUEUED)
            .max_silence(LOGIN_TIME);
        Self { tcp, udp: udp.max_len(LONGEST_PACKET) }
    }

    /// With the port 0, each socket gets a free port of its own.
    pub fn bind(address: SocketAddr) -> io::Result<(Self, Addresses)> {
        let (tcp, udp) = (Listener::tcp(address)?, Udp::bind(address)?);
        let addresses = Addresses {
            tcp: tcp.local_addr().unwrap_or(address),
            udp: udp.local_addr().unwrap_or(address),
        };
        Ok((Self::limited(tcp, udp), addresses))
    }
}
