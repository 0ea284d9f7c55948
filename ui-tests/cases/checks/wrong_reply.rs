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
    fn volume(_: &mut Ledger, _: Volume) -> String {
        String::new()
    }
}

#[wiring(inputs(Volume))]
struct Exchange {
    ledger: ledger::Ledger,
}

fn main() {}
