use eventwire::prelude::*;

#[derive(Event)]
#[event(replay = u64)]
struct Volume;

#[derive(Event)]
#[event(reply)]
struct Price(#[event(keys)] String);

#[derive(Event)]
#[event(reply = u8, reply = u16)]
struct Depth;

#[derive(Event)]
#[event(reply = u8, split)]
enum Message {
    Volume(Volume),
}

fn main() {}
