use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

pub struct Retry;

#[reactor(emits(Retry), own(Retry))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        cx.emit(Retry);
        cx.after(std::time::Duration::from_secs(1), Retry);
    }

    #[on]
    fn retry(_: &mut Book, _: Retry) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}
