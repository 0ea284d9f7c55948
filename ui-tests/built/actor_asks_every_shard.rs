use eventwire::actor::Actor;
use eventwire::prelude::*;

#[derive(Event, Clone)]
#[event(reply = u32)]
pub struct Count;

#[reactor]
mod worker {
    #[state]
    pub struct Worker;

    #[on(every_shard)]
    fn count(_: &Worker, _: super::Count) -> u32 {
        0
    }
}

#[reactor(asks(super::Count))]
mod clerk {
    #[state]
    pub struct Clerk;
}

#[wiring(inputs(Count))]
struct Works {
    workers: Vec<worker::Worker>,
}

fn main() {
    let works = Works { workers: vec![worker::Worker] }.spawn(Threads::new()).unwrap();
    let _ = Actor::<clerk::Clerk>::new().outputs_to(&works);
}
