use eventwire::prelude::*;

#[derive(Event)]
pub struct Expired;

#[reactor(own(super::Expired))]
mod ledger {
    #[state]
    #[derive(eventwire::Packet)]
    pub struct Ledger;

    #[on]
    fn expired(_: &Ledger, _: super::Expired) {}
}

#[wiring(together)]
struct Bank(ledger::Ledger);

fn main() {
    let _ = eventwire::journal::Journal::folder("bank").start(Bank(ledger::Ledger));
}
