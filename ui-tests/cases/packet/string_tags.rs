use eventwire::prelude::*;

#[derive(Packet)]
enum Chunk {
    #[packet(tag = "data")]
    Data,
    #[packet(tag = "fmt")]
    Format,
    #[packet(tag = "much too long")]
    Long,
    #[packet(tag = 7)]
    Numbered,
}

#[derive(Packet)]
#[packet(tag = varint)]
enum Short {
    #[packet(tag = "a")]
    Only,
}

#[derive(Packet)]
enum Twice {
    #[packet(tag = "ab")]
    First,
    #[packet(tag = b"ab")]
    Second,
}

fn main() {}
