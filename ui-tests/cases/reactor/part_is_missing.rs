use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor(parts(super::order))]
mod book {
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

fn main() {}
