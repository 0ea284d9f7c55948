use eventwire::actor::Actor;
use eventwire::prelude::*;

#[derive(Event)]
pub struct Ping;

#[derive(Event)]
pub struct Pong;

#[reactor(emits(Pong))]
mod player {
    use super::{Ping, Pong};

    #[state]
    pub struct Player;

    #[on]
    fn ping(_: &Player, _: Ping, cx: &mut Cx) {
        cx.emit(Pong);
    }
}

#[wiring(inputs(Ping), outputs(Pong))]
struct Table(player::Player);

fn main() {
    let table = Table(player::Player).spawn(Threads::new()).unwrap();
    let _ = Actor::<player::Player>::new().outputs_to(&table);
}
