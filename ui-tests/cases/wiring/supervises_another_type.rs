use eventwire::prelude::*;

#[derive(Event)]
pub struct Tick;

#[reactor]
mod clock {
    #[state]
    pub struct Clock;

    #[on]
    fn tick(_: &Clock, _: super::Tick) {}
}

#[wiring(inputs(Tick))]
struct App {
    #[supervise(Supervision::restart(|_| 5))]
    clock: clock::Clock,
}

fn main() {}
