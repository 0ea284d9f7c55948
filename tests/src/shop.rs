//! The events and reactors that the manual's recipes are made of.

#![expect(missing_docs, reason = "the page of recipes describes them")]

use eventwire::prelude::*;

pub use self::ledger::Ledger;
pub use self::limiter::Limiter;
pub use self::till::Till;

#[derive(Event, Clone, Debug, PartialEq)]
pub struct Order {
    #[event(key)]
    pub customer: u32,
    pub amount: u64,
}

#[derive(Event, Clone, Debug, PartialEq)]
#[event(key = 0.customer)]
pub struct Paid(pub Order);

#[derive(Event, Clone)]
#[event(reply = u64)]
pub struct Total;

pub const fn order(customer: u32, amount: u64) -> Order {
    Order { customer, amount }
}

#[reactor(emits(Order))]
mod limiter {
    use super::Order;

    #[state]
    pub struct Limiter(pub u32);

    #[on]
    fn order(limiter: &mut Limiter, order: Order, cx: &mut Cx) {
        if limiter.0 > 0 {
            limiter.0 -= 1;
            cx.emit(order);
        }
    }
}

#[reactor(emits(Paid))]
mod till {
    use super::{Order, Paid};

    #[state]
    pub struct Till;

    #[on]
    fn order(_: &Till, order: Order, cx: &mut Cx) {
        cx.emit(Paid(order));
    }
}

#[reactor]
mod ledger {
    use super::{Paid, Total};

    #[state]
    #[derive(Clone)]
    pub struct Ledger(pub u64);

    #[on]
    fn paid(ledger: &mut Ledger, paid: &Paid) {
        ledger.0 += paid.0.amount;
    }

    #[on(every_shard, optional)]
    fn total(ledger: &Ledger, _: Total) -> u64 {
        ledger.0
    }
}
