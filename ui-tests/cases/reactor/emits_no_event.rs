use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

pub struct Filled;

#[reactor(emits(Filled))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

fn main() {}
