//! One entity for each room, which holds one race. Its handlers are in `seats.rs` and `race.rs`.

mod race;
mod seats;

use std::net::SocketAddr;
use std::time::Duration;

use eventwire::net::ConnectionId;
use eventwire::prelude::*;

pub use self::reactor::Room;
use crate::protocol::RoomId;

#[derive(Clone, Copy)]
pub struct Rules {
    pub seats: usize,
    pub goal: u32,
    pub tick: Duration,
    pub time_limit: Duration,
}

/// What every event from a session to a room begins with.
#[derive(Clone, Copy)]
pub struct Header {
    pub room: RoomId,
    pub connection: ConnectionId,
}

#[derive(Event)]
#[event(key = 0.room)]
pub struct Enter(pub Header, pub String, pub Option<SocketAddr>);

/// A player's datagrams go to this address from now on.
#[derive(Event)]
#[event(key = 0.room)]
pub struct Readdress(pub Header, pub SocketAddr);

#[derive(Event)]
#[event(key = 0.room)]
pub struct Stride(pub Header, pub u32);

#[derive(Event)]
#[event(key = 0.room)]
pub struct Leave(pub Header);

/// An operator ends a race, without a winner.
#[derive(Event)]
pub struct CloseRoom(#[event(key)] pub RoomId);

/// Asks each room how many players it has.
#[derive(Event, Clone)]
#[event(reply = usize)]
pub struct Headcount;

#[derive(Event)]
pub struct TimeUp;

struct Player {
    name: String,
    address: Option<SocketAddr>,
    position: u32,
    stride: u32,
}

#[reactor(
    emits(Transmit<Notice>, Transmit<Positions, SocketAddr>),
    own(TimeUp),
    parts(super::seats::handlers, super::race::handlers),
)]
mod reactor {
    use std::collections::BTreeMap;
    use std::net::SocketAddr;

    use eventwire::net::{ConnectionId, Transmit};

    use super::{Player, Rules, TimeUp};
    use crate::protocol::{Notice, Positions, RoomId};

    #[state]
    pub struct Room {
        pub(super) id: RoomId,
        pub(super) rules: Rules,
        pub(super) players: BTreeMap<ConnectionId, Player>,
        pub(super) is_racing: bool,
        pub(super) ticks: u32,
        pub(super) winner: Option<String>,
    }

    impl Room {
        pub const fn new(id: RoomId, rules: Rules) -> Self {
            Self { id, rules, players: BTreeMap::new(), is_racing: false, ticks: 0, winner: None }
        }

        pub(super) fn tell_all(&self, notice: Notice, cx: &mut Cx) {
            cx.emit(Transmit::to_many(self.players.keys().copied(), notice));
        }
    }

    #[on(stop)]
    fn stop(room: &Room, cx: &mut Cx) {
        room.tell_all(Notice::Over { winner: room.winner.clone() }, cx);
    }
}
