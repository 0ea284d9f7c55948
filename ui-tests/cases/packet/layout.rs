use eventwire::prelude::*;

#[derive(Packet)]
struct Header {
    #[packet(bits = 9)]
    version: u8,
    #[packet(count = len)]
    name: String,
    len: u8,
    #[packet(rest)]
    body: Vec<u8>,
    checksum: u16,
}

fn main() {}
