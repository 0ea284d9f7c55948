use eventwire::prelude::*;

#[derive(Reset)]
struct Session {
    #[reset(max_capacity = 8)]
    id: u64,
    #[reset(wipe)]
    keys: std::collections::HashSet<u8>,
    name: Pooled<String>,
}

fn main() {}
