use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

#[wiring(input(Placed), outputs(Placed, Placed))]
struct Exchange {
    #[mailbox(size = 4, overflow = discard)]
    book: book::Book,
}

fn main() {}
