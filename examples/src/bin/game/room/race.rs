//! The race: the first at the goal wins, or whoever leads when time is up.

use eventwire::prelude::*;

#[reactor(part)]
pub mod handlers {
    use eventwire::net::Transmit;

    use crate::protocol::Positions;
    use crate::room::reactor::{Cx, Room};
    use crate::room::{CloseRoom, Stride, TimeUp};

    const LONGEST_STRIDE: u32 = 3;

    #[on]
    fn stride(room: &mut Room, Stride(header, length): Stride) {
        if let Some(player) = room.players.get_mut(&header.connection) {
            player.stride = length.min(LONGEST_STRIDE);
        }
    }

    #[on(every = |room| room.rules.tick)]
    fn tick(room: &mut Room, cx: &mut Cx) {
        if !room.is_racing {
            return;
        }
        room.ticks += 1;
        for player in room.players.values_mut() {
            player.position += std::mem::take(&mut player.stride);
        }
        let players = room.players.iter().map(|(&id, player)| (id, player.position)).collect();
        let addresses = room.players.values().filter_map(|player| player.address);
        cx.emit(Transmit::to_many(
            addresses,
            Positions { room: room.id, tick: room.ticks, players },
        ));
        if room.players.values().any(|player| player.position >= room.rules.goal) {
            finish(room, cx);
        }
    }

    #[on]
    fn time_up(room: &mut Room, _: TimeUp, cx: &mut Cx) {
        finish(room, cx);
    }

    /// It overtakes the strides that are queued.
    #[on(urgent)]
    fn close(_: &Room, _: CloseRoom, cx: &mut Cx) {
        cx.stop();
    }

    /// A tie has no winner.
    fn finish(room: &mut Room, cx: &mut Cx) {
        let best = room.players.values().map(|player| player.position).max();
        let mut leaders = room.players.values().filter(|player| Some(player.position) == best);
        if let (Some(leader), None) = (leaders.next(), leaders.next()) {
            room.winner = Some(leader.name.clone());
        }
        cx.stop();
    }
}
