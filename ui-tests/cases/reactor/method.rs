use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor]
mod book {
    #[state]
    pub struct Book;

    impl Book {
        #[on]
        fn placed(&mut self, _: super::Placed) {}
    }
}

fn main() {}
