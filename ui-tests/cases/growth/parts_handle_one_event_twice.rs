use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor(parts(crate::counting, crate::logging))]
mod book {
    #[state]
    pub struct Book;
}

#[reactor(part)]
mod counting {
    #[on]
    fn placed(_: &crate::book::Book, _: crate::Placed) {}
}

#[reactor(part)]
mod logging {
    use crate::Placed;

    #[on]
    fn placed(_: &crate::book::Book, _: Placed) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
