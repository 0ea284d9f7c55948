use eventwire::net::{Listener, Received};
use eventwire::prelude::*;

#[derive(Event, Packet)]
pub struct Add(u32);

#[derive(Event, Packet)]
pub struct Clear;

#[derive(Event, Packet)]
pub enum Request {
    Add(Add),
    Clear(Clear),
}

#[reactor]
mod sum {
    use super::*;

    #[state]
    pub struct Sum;

    #[on]
    fn add(_: &Sum, _: Received<Add>) {}
}

#[wiring]
struct Server {
    clients: Listener<Request>,
    sum: sum::Sum,
}

fn main() {}
