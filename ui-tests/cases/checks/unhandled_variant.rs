use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[derive(Event)]
#[event(split)]
pub enum Message {
    Placed(Placed),
    Filled(Filled),
}

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

#[wiring(inputs(Message))]
struct Exchange {
    book: book::Book,
}

fn main() {}
