use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[derive(Event)]
#[event(reply = u64)]
pub struct Volume;

#[reactor(emits(Filled))]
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
    fn volume(_: &mut Ledger, _: Volume) -> u64 {
        0
    }
}

#[wiring(inputs(Placed))]
struct Exchange {
    books: Vec<book::Book>,
    ledger: ledger::Ledger,
}

fn main() {}
