//! What connections and the router tell each other.

use std::net::SocketAddr;

use eventwire::actor::Address;
use eventwire::buffer::Rope;
use eventwire::prelude::*;
use eventwire_examples::mqtt::{Connect, ControlPacket};

use crate::connection::Connection;

/// Is never used twice, so a late event of an old connection finds no session.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ConnectionId(pub u64);

#[derive(Event)]
pub struct Connected {
    pub id: ConnectionId,
    pub peer: SocketAddr,
    pub address: Address<Connection>,
    pub request: Box<Connect>,
}

/// Any packet after CONNECT.
#[derive(Event)]
pub struct Received(pub ConnectionId, pub ControlPacket);

/// The socket has taken the last `Transmit`, and the connection is ready for another.
#[derive(Event)]
pub struct Written(pub ConnectionId);

/// The connection can go no further, for this reason.
#[derive(Event)]
pub struct Closed(pub ConnectionId, pub String);

/// A line for the log.
#[derive(Event)]
pub struct Note(pub String);

/// Packets for the client.
#[derive(Event)]
pub struct Transmit(pub Rope);

/// The last packets for the client.
#[derive(Event)]
pub struct HangUp(pub Rope);
