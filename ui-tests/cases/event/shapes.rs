use eventwire::prelude::*;

#[derive(Event)]
struct Borrowed<'a>(&'a str);

#[derive(Event)]
#[event(split)]
struct NoEnum;

#[derive(Event)]
#[event(split)]
enum Message {
    Ping,
    Data(#[event(key)] NoEnum),
}

#[derive(Event)]
enum HalfKeyed {
    Placed(#[event(key)] String),
    Cleared,
}

#[derive(Event)]
union Both {
    byte: u8,
}

fn main() {}
