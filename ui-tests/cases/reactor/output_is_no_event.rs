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
    fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        cx.emit(Filled);
    }
}

#[wiring(inputs(Placed), outputs(Filled))]
struct Exchange {
    book: book::Book,
}

fn main() {
    Exchange { book: book::Book }.spawn(Threads::new()).unwrap();
}
