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

fn main() {
    let player = Actor::new().outputs_with(drop).spawn_blocking(Threads::new(), player::Player);
    let _ = player.unwrap().fire_blocking(Pong);
}
