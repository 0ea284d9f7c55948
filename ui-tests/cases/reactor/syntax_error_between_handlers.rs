use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    impl Book {
        fn reset(&mut self) {
            let _ = self.;
        }
    }

    #[on]
    fn placed(book: &mut Book, _: Placed, _: &mut Cx) {
        book.reset();
    }
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
