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
    use super::book::Book;
    use super::*;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

mod reports {}

fn main() {}
