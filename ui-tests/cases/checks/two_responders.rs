use eventwire::prelude::*;

#[derive(Event)]
#[event(reply = u64)]
pub struct Volume;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn volume(_: &mut Book, _: Volume) -> u64 {
        0
    }
}

#[reactor]
mod ledger {
    use super::*;

    #[state]
    pub struct Ledger;

    #[on]
    fn volume(_: &mut Ledger, _: Volume) -> u64 {
        0
    }
}

#[wiring(inputs(Volume))]
struct Exchange {
    book: book::Book,
    ledger: ledger::Ledger,
}

fn main() {}
