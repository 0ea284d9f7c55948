use eventwire::prelude::*;
use eventwire::wiring::Entities;

#[derive(Event)]
pub struct Join(#[event(key)] u32);

#[derive(Event)]
pub struct Tick;

#[reactor]
mod room {
    use super::*;

    #[state]
    pub struct Room;

    #[on(create)]
    fn join(_: &Room, _: Join) {}

    #[on]
    fn tick(_: &Room, _: Tick) {}
}

#[wiring(inputs(Join, Tick))]
struct Lobby {
    rooms: Entities<u32, room::Room>,
}

fn main() {
    let _ = Lobby { rooms: Entities::new(|_| room::Room) }.inline();
}
