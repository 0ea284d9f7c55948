use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[reactor(emit(Filled), asks = Placed)]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on(begin)]
    fn begin(_: &mut Book) {}

    #[on(start, stop)]
    fn both(_: &mut Book) {}

    #[on]
    fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        cx.emit(Filled);
    }
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
