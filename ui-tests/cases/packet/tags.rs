use eventwire::prelude::*;

#[derive(Packet)]
enum Command {
    #[packet(tag = 1)]
    Start,
    #[packet(tag = 1)]
    Stop,
}

#[derive(Packet)]
enum Unit {
    Kelvin = 255,
    Pascal,
}

fn main() {}
