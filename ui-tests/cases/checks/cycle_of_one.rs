use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor(emits(Placed))]
mod book {
    use super::*;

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
