use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Cancelled;

#[reactor(parts(orders))]
mod book {
    use super::*;

    #[state]
    pub struct Book;
}

#[reactor(part)]
mod orders {
    use super::book::{Book, Cx};
    use super::*;

    #[on]
    fn placed(_: &mut Book, _: Placed, _: &mut Cx) {}

    #[on]
    fn cancelled(_: &mut Book, _: Cancelled) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
