use eventwire::prelude::*;

#[derive(Event)]
pub struct Batch<T>(T);

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn batch(_: &mut Book, _: Batch<u8>) {}
}

#[wiring(inputs(Batch<u8>, Batch<Vec<u8>>))]
struct Exchange {
    book: book::Book,
}

fn main() {}
