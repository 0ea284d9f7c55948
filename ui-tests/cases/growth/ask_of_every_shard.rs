use eventwire::prelude::*;

#[derive(Event, Clone)]
#[event(reply = u32)]
pub struct Count(#[event(key)] u32);

#[reactor]
mod worker {
    use super::*;

    #[state]
    pub struct Worker;

    #[on(every_shard)]
    fn count(_: &Worker, _: Count) -> u32 {
        0
    }
}

#[derive(Event)]
pub struct Tick;

#[reactor(asks(Count))]
mod boss {
    use super::*;

    #[state]
    pub struct Boss;

    #[on]
    fn tick(_: &Boss, _: Tick) {}
}

#[wiring(inputs(Tick))]
struct Works {
    boss: boss::Boss,
    workers: Vec<worker::Worker>,
}

fn main() {}
