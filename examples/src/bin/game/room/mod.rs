//! One entity for each room, which holds one race. Its handlers are in `seats.rs` and `race.rs`.

mod race;
mod seats;

use std::time::Duration;

use eventwire::prelude::*;

pub use self::reactor::Room;
use crate::client::{ConnectionId, RoomId};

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
pub struct Enter(pub Header, pub String);

#[derive(Event)]
#[event(key = 0.room)]
pub struct Stride(pub Header, pub u32);

#[derive(Event)]
#[event(key = 0.room)]
pub struct Leave(pub Header);

/// An operator ends a race, without a winner.
#[derive(Event)]
pub struct Close(#[event(key)] pub RoomId);

/// Asks each room how many players it has.
#[derive(Event, Clone)]
#[event(reply = usize)]
pub struct Headcount;

#[derive(Event)]
pub struct TimeUp;

struct Player {
    name: String,
    position: u32,
    stride: u32,
}

#[reactor(emits(ToClient), own(TimeUp), parts(super::seats::handlers, super::race::handlers))]
mod reactor {
    use std::collections::BTreeMap;

    use super::{Player, Rules, TimeUp};
    use crate::client::{ConnectionId, Notice, ToClient};

    #[state]
    pub struct Room {
        pub(super) rules: Rules,
        pub(super) players: BTreeMap<ConnectionId, Player>,
        pub(super) is_racing: bool,
        pub(super) winner: Option<String>,
    }

    impl Room {
        pub const fn new(rules: Rules) -> Self {
            Self { rules, players: BTreeMap::new(), is_racing: false, winner: None }
        }

        pub(super) fn tell_all(&self, notice: &Notice, cx: &mut Cx) {
            for &connection in self.players.keys() {
                cx.emit(ToClient(connection, notice.clone()));
            }
        }
    }

    #[on(stop)]
    fn stop(room: &Room, cx: &mut Cx) {
        room.tell_all(&Notice::Over { winner: room.winner.clone() }, cx);
    }
}
