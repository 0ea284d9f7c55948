use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[reactor(asks(Filled))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

fn main() {}
