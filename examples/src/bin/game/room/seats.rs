//! Who is in a room.

use eventwire::prelude::*;

#[reactor(part)]
pub mod handlers {
    use eventwire::net::Transmit;

    use crate::protocol::{Notice, Refusal};
    use crate::room::reactor::{Cx, Room};
    use crate::room::{Enter, Headcount, Leave, Player, Readdress, TimeUp};

    #[on(create)]
    fn enter(room: &mut Room, Enter(header, name, address): Enter, cx: &mut Cx) {
        if room.is_racing {
            let refusal = Notice::Refused(Refusal::RaceHasBegun);
            return cx.emit(Transmit::to(header.connection, refusal));
        }
        room.players.insert(header.connection, Player { name, address, position: 0, stride: 0 });
        if room.players.len() == room.rules.seats {
            room.is_racing = true;
            room.tell_all(Notice::Started, cx);
            cx.after(room.rules.time_limit, TimeUp);
        }
    }

    #[on]
    fn readdress(room: &mut Room, Readdress(header, address): Readdress) {
        if let Some(player) = room.players.get_mut(&header.connection) {
            player.address = Some(address);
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
