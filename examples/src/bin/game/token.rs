//! The secret that ties a UDP address to a session.

use std::hash::{BuildHasher, RandomState};

use eventwire::Packet;
use eventwire::net::ConnectionId;

#[derive(Packet, Clone, Copy, Debug, PartialEq)]
pub struct Token(pub u64);

/// Hashes ids with `SipHash` under a key from the system's random source, so that one token tells
/// nothing of another.
#[derive(Default)]
pub struct Issuer(RandomState);

impl Issuer {
    pub fn token(&self, connection: ConnectionId) -> Token {
        Token(self.0.hash_one(connection))
    }
}
