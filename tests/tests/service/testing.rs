//! The tools for users' own tests.

use std::collections::BTreeSet;

use eventwire::actor::Harness;
use eventwire::event::NoReply;
use eventwire::prelude::*;

use crate::{HOUR, Number, ms};

#[derive(Event, Debug)]
#[event(reply = u32)]
pub struct Price;

#[derive(Event, Debug, PartialEq)]
pub struct Billed(u32);

#[reactor(emits(Billed), asks(Price))]
pub mod meter {
    use super::{Billed, HOUR, NoReply, Number, Price};

    #[state]
    pub struct Meter(pub u32);

    #[on]
    fn used(meter: &mut Meter, used: Number) {
        meter.0 += used.0;
    }

    #[on(every = HOUR)]
    async fn bill(meter: &mut Meter, cx: &mut Cx) -> Result<(), NoReply> {
        let price = cx.ask(Price).await?;
        cx.emit(Billed(price * std::mem::take(&mut meter.0)));
        Ok(())
    }

    #[on(stop)]
    fn stop(_: &Meter, cx: &mut Cx) {
        cx.emit(Billed(u32::MAX));
    }
}

#[test]
fn a_harness_shows_what_one_reactor_sends_over_time() {
    use self::meter::Output;

    let mut meter = Harness::new(meter::Meter(0));
    meter.stub(|Price| 3).fire(Number(5)).unwrap();
    meter.advance(HOUR.saturating_sub(ms(1))).unwrap();
    assert!(meter.outputs().is_empty() && meter.state().0 == 5);
    meter.advance(HOUR + ms(1)).unwrap();
    assert!(matches!(meter.outputs()[..], [Output::Billed(Billed(15)), Output::Billed(Billed(0))]));
    meter.stop().unwrap();
    assert!(matches!(meter.outputs()[..], [Output::Billed(Billed(u32::MAX))]));
    assert_eq!(meter.fire(Number(1)).unwrap_err().into_event(), Some(Number(1)));
}

#[test]
fn a_request_without_a_stub_gets_no_reply() {
    let failure = Harness::new(meter::Meter(0)).advance(HOUR).unwrap_err();
    assert!(failure.to_string().starts_with("reactor `Meter` failed in `bill`"), "{failure}");
}

#[derive(Event, Clone)]
pub struct SignedUp(u32);

#[derive(Event)]
pub struct Opened(u32);

#[derive(Event)]
pub struct Bonus(u32);

#[reactor(emits(super::Opened))]
pub mod accounts {
    #[state]
    pub struct Accounts;

    #[on]
    fn signed_up(_: &Accounts, user: super::SignedUp, cx: &mut Cx) {
        cx.emit(super::Opened(user.0));
    }
}

#[reactor(emits(super::Bonus))]
pub mod marketing {
    #[state]
    pub struct Marketing;

    #[on]
    fn signed_up(_: &Marketing, user: super::SignedUp, cx: &mut Cx) {
        cx.emit(super::Bonus(user.0));
    }
}

/// Its bug: it counts on `Opened` coming before `Bonus`, though they have different senders.
#[reactor]
pub mod ledger {
    #[state]
    #[derive(Default)]
    pub struct Ledger {
        pub opened: Vec<u32>,
        pub bonuses: Vec<u32>,
        pub lost: Vec<u32>,
    }

    #[on]
    fn opened(ledger: &mut Ledger, user: super::Opened) {
        ledger.opened.push(user.0);
    }

    #[on]
    fn bonus(ledger: &mut Ledger, user: super::Bonus) {
        ledger.bonuses.push(user.0);
        ledger.lost.extend(Some(user.0).filter(|user| !ledger.opened.contains(user)));
    }
}

#[wiring(inputs(SignedUp), capacity = 2)]
struct Bank(accounts::Accounts, marketing::Marketing, ledger::Ledger);

fn sign_up_ten(seed: Option<u64>) -> ledger::Ledger {
    let bank = Bank(accounts::Accounts, marketing::Marketing, ledger::Ledger::default());
    let mut bank = match seed {
        Some(seed) => bank.inline_seeded(seed).unwrap(),
        None => bank.inline().unwrap(),
    };
    (0..10).for_each(|user| bank.fire(SignedUp(user)).unwrap());
    bank.shutdown().unwrap().2
}

#[test]
fn a_seed_finds_an_ordering_bug_and_repeats_it() {
    assert!(sign_up_ten(None).lost.is_empty(), "the plain order hides the bug");
    let seed = (0..20).find(|seed| !sign_up_ten(Some(*seed)).lost.is_empty());
    assert!(seed.is_some());
    assert_eq!(sign_up_ten(seed).lost, sign_up_ten(seed).lost);
}

#[test]
fn seeds_differ_but_keep_each_senders_order() {
    let ledgers: Vec<_> = (0..200).map(|seed| sign_up_ten(Some(seed))).collect();
    let is_in_order = |users: &[u32]| users.iter().copied().eq(0..10);
    assert!(
        ledgers.iter().all(|ledger| is_in_order(&ledger.opened) && is_in_order(&ledger.bonuses))
    );
    assert!(ledgers.iter().map(|ledger| &ledger.lost).collect::<BTreeSet<_>>().len() > 50);
}
