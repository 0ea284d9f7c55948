use eventwire::prelude::*;

#[derive(Event)]
#[event(split)]
enum Message {
    Text(String),
}

fn main() {}
