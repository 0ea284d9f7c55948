use eventwire::actor::{Actor, Recipient};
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

fn main() {
    let player = Actor::new().spawn_blocking(Threads::new(), player::Player).unwrap();
    let _: Recipient<Pong> = player.recipient();
}
