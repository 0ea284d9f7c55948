use eventwire::prelude::*;

#[derive(Event, Clone)]
#[event(reply = u32)]
pub struct Count(#[event(key)] u32);

#[reactor]
mod worker {
    use super::*;

    #[state]
    pub struct Worker;

    #[on]
    fn count(_: &Worker, _: Count) -> u32 {
        0
    }
}

#[wiring(inputs(Count))]
struct Works {
    workers: Vec<worker::Worker>,
}

fn main() {
    let works = Works { workers: vec![worker::Worker] }.spawn(Threads::new()).unwrap();
    let _ = works.ask_all_blocking(Count(1));
}
