use eventwire::prelude::*;

#[derive(Event)]
pub struct Join(#[event(key)] u32);

#[derive(Event)]
pub struct Tick;

#[reactor(own(Tick))]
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
    rooms: eventwire::wiring::Entities<u32, room::Room>,
}

fn main() {}
