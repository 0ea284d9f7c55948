use eventwire::prelude::*;

#[derive(Packet)]
struct Header {
    #[packet(len = u8)]
    number: u32,
    #[packet(when = number > 0)]
    required: u8,
    #[packet(varint)]
    ratio: f32,
    #[packet(bits = 8)]
    text: String,
}

fn main() {}
