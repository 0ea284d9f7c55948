//! Sockets as fields of a wiring, on tokio. Needs the `net` feature.
//!
//! | Field | Has | Emits | Handles |
//! |---|---|---|---|
//! | [`Listener`] | The connections of a server | [`Received`], [`Opened`], [`Closed`], [`Backlog`], [`OpenFailed`] | [`Transmit`], [`Close`], [`MaxSilence`] |
//! | [`Connector`] | One connection of a client, which it opens again when that closes | The same | The same |
//! | [`Udp`] | A socket for datagrams | [`Received`] | [`Transmit`] |
//!
//! The compiler requires a handler for each kind of packet that is received. The other events are there for
//! those who want them. In a test, each field can be made from a [`MemoryPort`].
//!
//! ```
//! use eventwire::net::{Listener, MemoryPort, Received, Transmit};
//! use eventwire::packet::Line;
//! use eventwire::prelude::*;
//!
//! #[reactor(emits(Transmit<Line>))]
//! mod shout {
//!     use super::*;
//!
//!     #[state]
//!     pub struct Shout;
//!
//!     #[on]
//!     fn line(_: &Shout, Received(from, line): Received<Line>, cx: &mut Cx) {
//!         cx.emit(Transmit::to(from, Line(line.0.to_uppercase())));
//!     }
//! }
//!
//! #[wiring]
//! struct Server {
//!     clients: Listener<Line>,
//!     shout: shout::Shout,
//! }
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let port = MemoryPort::new(); // or `Listener::tcp("127.0.0.1:7000")?`, and `spawn(Tokio::new())`
//! let mut server = Server { clients: Listener::memory(&port), shout: shout::Shout }.inline()?;
//! let client = port.connect();
//! client.write("hello\n");
//! server.settle()?;
//! assert_eq!(client.read(), b"HELLO\n");
//! # Ok(()) }
//! ```

mod connection_id;
mod connector;
mod lifecycle;
mod listener;
mod memory;
mod node;
mod options;
pub(crate) mod received;
mod site;
mod socket;
mod streams;
mod transmit;
mod udp;

pub use self::connection_id::ConnectionId;
pub use self::connector::Connector;
pub use self::lifecycle::{Backlog, Close, CloseReason, Closed, MaxSilence, OpenFailed, Opened};
pub use self::listener::Listener;
pub use self::memory::{MemoryPeer, MemoryPort};
pub use self::received::Received;
pub use self::socket::Socket;
pub use self::transmit::Transmit;
pub use self::udp::Udp;
