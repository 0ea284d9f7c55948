use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book(pub std::rc::Rc<u8>);

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {
    let _ = Exchange { book: book::Book(1.into()) }.spawn(Threads::new());
}
