use eventwire::prelude::*;

#[reactor]
mod book {
    #[state]
    pub struct Book;

    #[on(every = || 5)]
    fn without_state(_: &mut Book) {}
}

#[reactor]
mod poller {
    #[state]
    pub struct Poller {
        millis: u64,
    }

    #[on(every = |poller| poller.millis)]
    fn poll(_: &mut Poller) {}
}

fn main() {}
