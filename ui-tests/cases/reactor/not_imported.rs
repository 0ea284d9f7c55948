use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor]
mod book {
    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
