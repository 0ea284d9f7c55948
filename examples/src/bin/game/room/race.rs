//! The race: the first at the goal wins, or whoever leads when time is up.

use eventwire::prelude::*;

#[reactor(part)]
pub mod handlers {
    use crate::client::{Notice, ToClient};
    use crate::room::reactor::{Cx, Room};
    use crate::room::{Close, Stride, TimeUp};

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
        for (&connection, player) in &mut room.players {
            player.position += std::mem::take(&mut player.stride);
            cx.emit(ToClient(connection, Notice::At(player.position)));
        }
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
    fn close(_: &Room, _: Close, cx: &mut Cx) {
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
