use eventwire::prelude::*;
use eventwire::wiring::Entities;

#[derive(Event)]
pub struct Join(#[event(key)] u32);

#[derive(Event)]
pub struct Leave(#[event(key)] u32);

#[reactor]
mod room {
    use super::*;

    #[state]
    pub struct Room;

    #[on(create)]
    fn join(_: &Room, _: Join) {}

    #[on]
    fn leave(_: &Room, _: Leave) {}
}

#[wiring(inputs(Join, Leave))]
struct Lobby {
    rooms: Entities<String, room::Room>,
}

fn main() {
    let _ = Lobby { rooms: Entities::new(|_| room::Room) }.inline();
}
