use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor(parts(orders))]
mod book {
    use super::*;

    #[state]
    pub struct Book;
}

#[reactor(part)]
mod orders {
    #[on]
    fn placed(_: &mut super::book::Book, _: Placed) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
