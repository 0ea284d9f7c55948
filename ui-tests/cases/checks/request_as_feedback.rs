use eventwire::prelude::*;

#[derive(Event)]
#[event(reply = u64)]
pub struct Volume;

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

#[wiring(inputs(Volume), feedback(Volume))]
struct Exchange {
    ledger: ledger::Ledger,
}

fn main() {}
