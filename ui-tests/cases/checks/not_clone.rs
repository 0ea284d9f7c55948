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

#[reactor]
mod ledger {
    use super::*;

    #[state]
    pub struct Ledger;

    #[on]
    fn placed(_: &mut Ledger, _: Placed) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
    ledger: ledger::Ledger,
}

fn main() {}
