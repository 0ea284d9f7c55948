use eventwire::prelude::*;

#[derive(Event, Packet)]
#[event(reply = Receipt)]
pub struct Deposit;

pub struct Receipt;

#[reactor]
mod ledger {
    #[state]
    #[derive(eventwire::Packet)]
    pub struct Ledger;

    #[on]
    fn deposit(_: &Ledger, _: super::Deposit) -> super::Receipt {
        super::Receipt
    }
}

#[wiring(together, inputs(Deposit))]
struct Bank(ledger::Ledger);

fn main() {
    let _ = eventwire::journal::Journal::folder("bank").start(Bank(ledger::Ledger));
}
