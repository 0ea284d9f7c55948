use eventwire::prelude::*;

#[derive(Packet)]
struct Header {
    id: u16,
    file: std::fs::File,
}

fn main() {}
