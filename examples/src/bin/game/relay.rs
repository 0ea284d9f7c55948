//! Takes a datagram, whose key is an address, to the session that it names.

use std::net::SocketAddr;

use eventwire::net::ConnectionId;
use eventwire::prelude::*;

pub use self::reactor::Relay;
use crate::token::Token;

/// Anyone can cause this for any connection. The session checks the token.
#[derive(Event)]
pub struct Claim {
    #[event(key)]
    pub connection: ConnectionId,
    pub token: Token,
    pub address: SocketAddr,
}

#[reactor(emits(Claim))]
mod reactor {
    use eventwire::net::Received;

    use super::{Claim, SocketAddr};
    use crate::protocol::Hello;

    #[state]
    pub struct Relay;

    #[on]
    fn hello(_: &Relay, Received(address, hello): Received<Hello, SocketAddr>, cx: &mut Cx) {
        cx.emit(Claim { connection: hello.connection, token: hello.token, address });
    }
}
