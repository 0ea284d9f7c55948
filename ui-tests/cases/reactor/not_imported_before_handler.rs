use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor]
mod book {
    #[cfg(all())]
    #[on]
    fn placed(_: &mut Book, _: Placed) {}

    #[state]
    pub struct Book;
}

fn main() {}
