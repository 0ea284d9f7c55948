use eventwire::prelude::*;

#[derive(Event)]
#[event(reply = u64)]
pub struct Volume;

#[derive(Event)]
#[event(reply = u64)]
pub struct Price;

#[reactor(asks(Volume))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn price(_: &mut Book, _: Price) -> u64 {
        0
    }
}

#[reactor(asks(Price))]
mod ledger {
    use super::*;

    #[state]
    pub struct Ledger;

    #[on]
    fn volume(_: &mut Ledger, _: Volume) -> u64 {
        0
    }
}

#[wiring(inputs(Price))]
struct Exchange {
    book: book::Book,
    ledger: ledger::Ledger,
}

fn main() {}
