use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

#[wiring]
enum NoStruct {}

#[wiring]
struct Empty;

#[wiring(inputs(Placed))]
struct NoRoom {
    #[mailbox(capacity = 0)]
    book: book::Book,
}

fn main() {}
