use eventwire::prelude::*;
use eventwire::wiring::Entities;

pub struct Header {
    room: u64,
}

#[derive(Event)]
#[event(key = 0.room)]
pub struct Join(Header);

#[reactor]
mod room {
    use super::*;

    #[state]
    pub struct Room;

    #[on(create)]
    fn join(_: &Room, _: Join) {}
}

#[wiring(inputs(Join))]
struct Lobby {
    rooms: Entities<u32, room::Room>,
}

fn main() {
    let _ = Lobby { rooms: Entities::new(|_| room::Room) }.inline();
}
