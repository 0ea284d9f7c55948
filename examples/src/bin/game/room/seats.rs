//! Who is in a room.

use eventwire::prelude::*;

#[reactor(part)]
pub mod handlers {
    use crate::client::{Notice, ToClient};
    use crate::room::reactor::{Cx, Room};
    use crate::room::{Enter, Headcount, Leave, Player, TimeUp};

    #[on(create)]
    fn enter(room: &mut Room, Enter(header, name): Enter, cx: &mut Cx) {
        if room.is_racing {
            return cx.emit(ToClient(header.connection, Notice::Refused("the race has begun")));
        }
        room.players.insert(header.connection, Player { name, position: 0, stride: 0 });
        if room.players.len() == room.rules.seats {
            room.is_racing = true;
            room.tell_all(&Notice::Started, cx);
            cx.after(room.rules.time_limit, TimeUp);
        }
    }

    #[on]
    fn leave(room: &mut Room, leave: &Leave, cx: &mut Cx) {
        room.players.remove(&leave.0.connection);
        if room.players.is_empty() {
            cx.stop();
        }
    }

    #[on(every_shard)]
    fn headcount(room: &Room, _: Headcount) -> usize {
        room.players.len()
    }
}
