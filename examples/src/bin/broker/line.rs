//! The router's end of a connection: the bytes that are on their way to it.

use std::net::SocketAddr;

use eventwire::actor::Address;
use eventwire::buffer::{Rope, RopeBuilder};
use eventwire::prelude::*;
use eventwire_examples::mqtt::Publish;

use crate::connection::Connection;
use crate::events::{ConnectionId, HangUp, Transmit};

/// Below this, copying a packet for each subscriber costs less than sharing it.
const WORTH_SHARING: usize = 4096;

/// One `Transmit` is out at a time, so the router never waits, and a slow socket gets large writes.
pub struct Line {
    pub id: ConnectionId,
    pub peer: SocketAddr,
    pub will: Option<Publish>,
    /// How many bytes of `outbox` are answers to the client.
    pub replies: usize,
    address: Address<Connection>,
    outbox: RopeBuilder,
    /// The length of the `Transmit` that is out.
    unwritten: usize,
}

/// A packet that has been encoded once for many lines.
#[derive(Default)]
pub struct Encoded {
    small: Vec<u8>,
    large: Rope,
}

impl Encoded {
    pub fn set(&mut self, packet: &Publish) {
        self.clear();
        packet.encode_into(&mut self.small).expect("it has been decoded, so it can be encoded");
        if self.small.len() >= WORTH_SHARING {
            self.large = std::mem::take(&mut self.small).into();
        }
    }

    pub fn clear(&mut self) {
        self.small.clear();
        self.large = Rope::new();
    }
}

impl Line {
    pub fn new(
        id: ConnectionId,
        peer: SocketAddr,
        address: Address<Connection>,
        will: Option<Publish>,
    ) -> Self {
        Self { id, peer, will, replies: 0, address, outbox: RopeBuilder::new(), unwritten: 0 }
    }

    /// How many bytes the socket has not taken.
    pub const fn backlog(&self) -> usize {
        self.outbox.len() + self.unwritten
    }

    pub fn queue(&mut self, packet: &impl eventwire::packet::Encode) {
        self.outbox.encode(packet).expect("the broker makes only valid packets");
    }

    pub fn queue_encoded(&mut self, packet: &Encoded) {
        if packet.large.is_empty() {
            self.outbox.write_bytes(&packet.small);
        } else {
            self.outbox.write_rope(&packet.large);
        }
    }

    pub fn flush(&mut self) {
        if self.unwritten == 0 && !self.outbox.is_empty() {
            (self.unwritten, self.replies) = (self.outbox.len(), 0);
            let _ends_only_when_told_to = self.address.try_fire(Transmit(self.outbox.build()));
        }
    }

    pub const fn mark_written(&mut self) {
        self.unwritten = 0;
    }

    pub fn hang_up(mut self) -> Address<Connection> {
        let _ends_only_when_told_to = self.address.try_fire(HangUp(self.outbox.build()));
        self.address
    }
}
