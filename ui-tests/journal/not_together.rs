use eventwire::prelude::*;

#[derive(Event, Packet)]
pub struct Deposit;

#[reactor]
mod ledger {
    #[state]
    #[derive(eventwire::Packet)]
    pub struct Ledger;

    #[on]
    fn deposit(_: &Ledger, _: super::Deposit) {}
}

#[wiring(inputs(Deposit))]
struct Bank(ledger::Ledger);

fn main() {
    let _ = eventwire::journal::Journal::folder("bank").start(Bank(ledger::Ledger));
}
