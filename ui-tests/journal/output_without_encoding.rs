use eventwire::prelude::*;

#[derive(Event, Packet)]
pub struct Deposit;

#[derive(Event)]
pub struct Changed;

#[reactor(emits(super::Changed))]
mod ledger {
    #[state]
    #[derive(eventwire::Packet)]
    pub struct Ledger;

    #[on]
    fn deposit(_: &Ledger, _: super::Deposit) {}
}

#[wiring(together, inputs(Deposit), outputs(Changed))]
struct Bank(ledger::Ledger);

fn main() {
    let _ = eventwire::journal::Journal::folder("bank").start(Bank(ledger::Ledger));
}
