use eventwire::actor::Recipient;
use eventwire::prelude::*;

#[derive(Event)]
pub struct Ping;

#[derive(Event)]
pub struct Pong;

#[reactor]
mod player {
    #[state]
    pub struct Player;

    #[on]
    fn ping(_: &Player, _: super::Ping) {}
}

#[wiring(inputs(Ping))]
struct Game(player::Player);

fn main() {
    let game = Game(player::Player).spawn(Threads::new()).unwrap();
    let _: Recipient<Pong> = game.recipient();
}
