use eventwire::prelude::*;

#[derive(Packet)]
struct Values {
    #[packet(magic = 7)]
    unsized_magic: u8,
    #[packet(fixed_bits = "012")]
    digits: u8,
    #[packet(until = "")]
    endless: String,
    #[packet(count = u8)]
    prefixed: String,
    #[packet(fill = 0, message = "no", over = ..)]
    alone: String,
    #[packet(zigzag)]
    unsigned: u8,
    #[packet(skip, little)]
    skipped: u16,
    #[packet(checksum = Sum, varint)]
    sum: u8,
    #[packet(when = true, bits = 4, pad = 1)]
    nibble: Option<u8>,
}

#[derive(Packet)]
#[packet(byte_len = varint)]
struct Positions {
    #[packet(checksum = Sum, over = nothing..)]
    sum: u8,
    #[packet(bits = 4, little)]
    high: u8,
    #[packet(bits = 4)]
    low: u8,
    #[packet(trailing)]
    early: Option<u8>,
    #[packet(default)]
    added: u8,
    required: u8,
}

#[derive(Packet)]
enum Holders {
    #[packet(tag = 1..4)]
    Forgetful,
    #[packet(other)]
    First(#[packet(little)] u8),
    #[packet(other)]
    Second(u8),
}

#[derive(Packet)]
enum Overlap {
    #[packet(tag = 1..=4)]
    Low(u8),
    #[packet(tag = 4)]
    Four,
}

#[derive(Packet)]
union Either {
    byte: u8,
}

fn main() {}
