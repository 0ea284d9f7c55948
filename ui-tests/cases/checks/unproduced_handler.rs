use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}

    #[on]
    fn filled(_: &mut Book, _: Filled) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
