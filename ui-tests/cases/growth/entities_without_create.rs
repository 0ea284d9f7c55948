use eventwire::prelude::*;

#[derive(Event)]
pub struct Join(#[event(key)] u32);

#[reactor]
mod room {
    use super::*;

    #[state]
    pub struct Room;

    #[on]
    fn join(_: &Room, _: Join) {}
}

#[wiring(inputs(Join))]
struct Lobby {
    rooms: eventwire::wiring::Entities<u32, room::Room>,
}

fn main() {}
