use eventwire::prelude::*;

#[derive(Event, Clone)]
#[event(reply = u64)]
pub struct Volume;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on(observe)]
    fn volume(_: &Book, _: &Volume) -> u64 {
        5
    }
}

fn main() {}
