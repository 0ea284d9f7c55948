use eventwire::prelude::*;

struct Header {
    stock: u32,
    time: u64,
}

#[derive(Event)]
struct Added {
    #[event(key)]
    header: Header,
}

fn main() {}
