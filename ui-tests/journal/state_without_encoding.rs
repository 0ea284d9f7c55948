use eventwire::journal::Journal;
use eventwire::prelude::*;

#[derive(Event, Packet)]
#[event(reply = Receipt)]
pub struct Deposit(u64);

#[derive(Packet)]
pub struct Receipt(u64);

#[derive(Event, Packet)]
pub struct Expired;

#[derive(Event, Packet)]
pub struct Changed;

#[reactor(own(Expired), emits(Changed))]
mod ledger {
    use super::*;

    #[state]
    pub struct Ledger;

    #[on]
    fn deposit(_: &Ledger, deposit: Deposit) -> Receipt {
        Receipt(deposit.0)
    }

    #[on]
    fn expired(_: &Ledger, _: Expired, cx: &mut Cx) {
        cx.emit(Changed);
    }
}

#[wiring(together, inputs(Deposit), outputs(Changed))]
struct Bank(ledger::Ledger);

fn main() {
    let _ = Journal::folder("bank").start(Bank(ledger::Ledger));
}
