use eventwire::prelude::*;

#[reactor]
mod period {
    #[state]
    pub struct Clock;

    #[on(every = 5)]
    fn tick(_: &Clock) {}
}

#[reactor]
mod endless {
    #[state]
    pub struct Worker;

    #[on(loop)]
    fn step(_: &Worker) -> bool {
        true
    }
}

fn main() {}
