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
    fn volume(_: &mut Ledger, _: Volume) {}
}

fn main() {}
