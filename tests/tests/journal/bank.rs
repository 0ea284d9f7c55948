//! A small wiring that most of these tests share.

use eventwire::prelude::*;

#[derive(Event, Packet, Debug, PartialEq)]
pub struct Deposit {
    pub amount: u64,
}

#[derive(Event, Packet)]
#[event(reply = Result<u64, String>)]
pub struct Withdraw(pub u64);

#[derive(Event, Packet)]
#[event(reply = u64)]
pub struct Balance;

#[derive(Event, Packet, Clone, Debug, PartialEq)]
pub struct Changed(pub u64);

#[reactor(emits(Changed))]
pub mod ledger {
    use super::*;

    #[state]
    #[derive(Packet, Default, Debug)]
    pub struct Ledger {
        pub total: u64,
        /// A deposit or a withdrawal of this much panics.
        #[packet(skip)]
        pub poison: Option<u64>,
    }

    #[on]
    fn deposit(ledger: &mut Ledger, Deposit { amount }: Deposit, cx: &mut Cx) {
        ledger.total += amount;
        cx.emit(Changed(ledger.total));
        assert!(ledger.poison != Some(amount), "a poisoned deposit");
    }

    #[on]
    fn withdraw(ledger: &mut Ledger, Withdraw(amount): Withdraw) -> Result<u64, String> {
        assert!(ledger.poison != Some(amount), "a poisoned withdrawal");
        ledger.total = ledger.total.checked_sub(amount).ok_or("too little")?;
        Ok(ledger.total)
    }

    #[on]
    fn balance(ledger: &Ledger, _: Balance) -> u64 {
        ledger.total
    }
}

#[wiring(together, inputs(Deposit, Withdraw, Balance), outputs(Changed))]
#[derive(Default, Debug)]
pub struct Bank {
    pub ledger: ledger::Ledger,
}

impl Bank {
    pub const fn poisoned_by(amount: u64) -> Self {
        Self { ledger: ledger::Ledger { total: 0, poison: Some(amount) } }
    }
}
