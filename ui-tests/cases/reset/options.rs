use eventwire::prelude::*;

#[derive(Reset)]
struct Line {
    #[reset(ignore)]
    number: u32,
    #[reset(skip, value = 1)]
    depth: u8,
}

#[derive(Reset)]
enum Phase {
    Idle,
    Busy,
}

fn main() {}
