use eventwire::prelude::*;

#[derive(Packet)]
#[packet(endian = "big")]
struct Header {
    #[packet(bit = 4)]
    version: u8,
    #[packet(big, little)]
    id: u16,
    #[packet(len = id)]
    name: String,
    #[packet(bits = 0)]
    nothing: u8,
}

fn main() {}
