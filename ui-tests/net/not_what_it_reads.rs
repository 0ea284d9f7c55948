use eventwire::net::{Closed, Listener, Received};
use eventwire::packet::Line;
use eventwire::prelude::*;

#[derive(Event, Packet)]
pub struct Total(u32);

#[reactor]
mod count {
    use super::*;

    #[state]
    pub struct Count;

    #[on]
    fn line(_: &Count, _: Received<Line>) {}

    #[on]
    fn closed(_: &Count, _: Closed<Total>) {}
}

#[wiring]
struct Server {
    clients: Listener<Line, Total>,
    count: count::Count,
}

fn main() {}
