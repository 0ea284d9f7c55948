use eventwire::prelude::*;

#[derive(Reset)]
struct Connection {
    name: String,
    file: std::fs::File,
}

fn main() {}
