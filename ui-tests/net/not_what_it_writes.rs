use eventwire::net::{Listener, Received, Transmit};
use eventwire::packet::Line;
use eventwire::prelude::*;

#[reactor(emits(Transmit<u32>))]
mod count {
    use super::*;

    #[state]
    pub struct Count;

    #[on]
    fn line(_: &Count, Received(from, _): Received<Line>, cx: &mut Cx) {
        cx.emit(Transmit::to(from, 1));
    }
}

#[wiring]
struct Server {
    clients: Listener<Line>,
    count: count::Count,
}

fn main() {}
