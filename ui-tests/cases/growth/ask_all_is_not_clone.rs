use eventwire::prelude::*;

#[derive(Event)]
#[event(reply = u32)]
pub struct Count;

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

#[wiring(inputs(Count))]
struct Works {
    workers: Vec<worker::Worker>,
}

fn main() {}
