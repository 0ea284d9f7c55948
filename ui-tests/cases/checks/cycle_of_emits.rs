use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[derive(Event)]
pub struct Booked;

#[reactor(emits(Filled))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed) {}
}

#[reactor(emits(Booked))]
mod ledger {
    use super::*;

    #[state]
    pub struct Ledger;

    #[on]
    fn filled(_: &mut Ledger, _: Filled) {}
}

#[reactor(emits(Placed))]
mod hedger {
    use super::*;

    #[state]
    pub struct Hedger;

    #[on]
    fn booked(_: &mut Hedger, _: Booked) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
    ledger: ledger::Ledger,
    hedger: hedger::Hedger,
}

fn main() {}
