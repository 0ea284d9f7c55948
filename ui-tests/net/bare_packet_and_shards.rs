use eventwire::net::{Listener, Received, Transmit};
use eventwire::packet::Line;
use eventwire::prelude::*;

#[derive(Event, Packet)]
pub struct Total(u32);

#[reactor(emits(Total, Transmit<Total>))]
mod count {
    use super::*;

    #[state]
    pub struct Count;

    #[on]
    fn line(_: &Count, _: Received<Line>, cx: &mut Cx) {
        cx.emit(Total(1));
    }
}

#[wiring]
struct Server {
    clients: Vec<Listener<Line, Total>>,
    count: count::Count,
}

fn main() {}
