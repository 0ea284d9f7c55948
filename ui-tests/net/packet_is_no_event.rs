use eventwire::net::Listener;
use eventwire::prelude::*;

#[derive(Packet)]
pub struct Add(u32);

#[wiring]
struct Server {
    clients: Listener<Add>,
}

fn main() {}
