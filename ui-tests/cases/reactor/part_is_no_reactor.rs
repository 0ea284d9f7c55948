use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[reactor(parts(orders, reports))]
mod book {
    use super::*;

    #[state]
    pub struct Book;
}

#[reactor(part, emits(Filled))]
mod orders {
    use super::book::{Book, Cx};
    use super::*;

    #[on]
    fn placed(_: &mut Book, _: Placed, _: &mut Cx) {}
}

#[reactor(part)]
mod reports {
    #[state]
    pub struct Reports;

    #[on]
    fn filled(_: &mut Reports) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
