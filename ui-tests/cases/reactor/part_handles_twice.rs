use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor(parts(orders, reports))]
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
}

#[reactor(part)]
mod reports {
    use super::book::{Book, Cx};
    use super::*;

    #[on]
    fn placed(_: &mut Book, _: Placed, _: &mut Cx) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
