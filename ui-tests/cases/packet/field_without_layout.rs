use eventwire::prelude::*;

#[derive(Packet)]
struct Header {
    id: u16,
    len: usize,
}

fn main() {}
