//! When snapshots are taken, and what they let go.

use std::time::Duration;

use eventwire::event::{Answer, Responder};
use eventwire::journal::{Journal, JournalErrorKind};
use eventwire::prelude::*;
use eventwire_tests::{Latch, Runner, Scratch, on_every_runner};

use crate::bank::{Balance, Bank, Deposit};
use crate::{contents, snapshots};

on_every_runner!(the_rule_bounds_the_disk_and_the_recovery);

fn the_rule_bounds_the_disk_and_the_recovery(runner: Runner) {
    let folder = Scratch::default();
    let journal = |folder| {
        Journal::folder(folder).snapshot_after_bytes(4000).sync_every(Duration::from_secs(1))
    };
    let mut bank = runner.start(journal(&folder).start(Bank::default()).unwrap());
    for _ in 0..200 {
        (0..50).for_each(|_| bank.fire(Deposit { amount: 1 }).unwrap());
        bank.ask(Balance).unwrap();
    }
    drop(bank.shutdown().unwrap());
    assert_eq!((snapshots(&folder).len(), folder.files(".log").len()), (2, 2));
    assert!(contents(&folder).concat().len() < 20_000);

    std::fs::remove_file(folder.files(".snapshot").pop().unwrap()).unwrap();
    let bank = journal(&folder).start(Bank::default()).unwrap();
    assert!(bank.recovery().replayed < 400, "{}", bank.recovery());
    assert_eq!(bank.into_wiring().ledger.total, 10_000);
}

#[test]
fn one_on_demand_holds_all_that_was_handled_and_as_many_are_kept_as_asked() {
    let folder = Scratch::default();
    let bank = Journal::folder(&folder).keep_snapshots(3).start(Bank::default()).unwrap();
    let (snapshotter, bank) = (bank.snapshotter(), bank.spawn(Threads::new()).unwrap());
    let take = |amount| {
        bank.fire_blocking(Deposit { amount }).unwrap();
        bank.ask_blocking(Balance).unwrap();
        snapshotter.snapshot().wait().unwrap()
    };
    let positions = [1, 2, 4, 8].map(take);
    assert_eq!(snapshots(&folder), positions[1..]);
    for (since, total) in [(0, 3), (positions[2], 7), (positions[3] - 1, 7), (u64::MAX, 15)] {
        assert_eq!(
            Journal::folder(&folder)
                .since(since)
                .replay(Bank::default())
                .unwrap()
                .into_wiring()
                .ledger
                .total,
            total
        );
    }
    bank.shutdown_blocking().unwrap();
    assert_eq!(
        snapshotter.snapshot().wait().unwrap_err().to_string(),
        "no snapshot can be taken: the wiring has ended"
    );
}

#[derive(Event, Packet, Clone)]
pub enum Order {
    Sleep(Duration),
    Work,
    Answer,
    Note(String),
    Panic,
}

#[derive(Event, Packet)]
#[event(reply = u8)]
pub struct Wait;

#[derive(Event, Packet)]
pub struct Done;

#[reactor(own(Done))]
mod clerk {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Clerk {
        pub done: u8,
        #[packet(len = u8)]
        pub note: String,
        #[packet(skip)]
        pub latch: Latch,
        #[packet(skip)]
        pub waiting: Vec<Responder<u8>>,
    }

    #[on]
    async fn order(clerk: &mut Clerk, order: Order, cx: &mut Cx) {
        match order {
            Order::Sleep(time) => {
                eventwire::time::sleep(time).await;
                clerk.done += 1;
            }
            Order::Work => _ = cx.spawn(futures::FutureExt::map(clerk.latch.wait(), |()| Done)),
            Order::Answer => clerk.waiting.drain(..).for_each(|asker| asker.send(7)),
            Order::Note(note) => clerk.note = note,
            Order::Panic => panic!("as ordered"),
        }
    }

    #[on]
    fn wait(clerk: &mut Clerk, _: Wait) -> Answer<u8> {
        let (responder, answer) = Responder::channel();
        clerk.waiting.push(responder);
        answer
    }

    #[on]
    fn done(clerk: &mut Clerk, _: Done) {
        clerk.done += 1;
    }
}

#[wiring(together, inputs(Order, Wait))]
#[derive(Default)]
struct Office {
    clerk: clerk::Clerk,
}

#[test]
fn it_waits_a_second_for_a_handler_and_then_says_who_is_in_the_way() {
    let folder = Scratch::default();
    let office = Journal::folder(&folder).start(Office::default()).unwrap();
    let (snapshotter, mut office) = (office.snapshotter(), office.inline().unwrap());
    let mut take_during = |millis| {
        office.fire(Order::Sleep(Duration::from_millis(millis))).unwrap();
        let taken = snapshotter.snapshot();
        office.advance(Duration::from_secs(5)).unwrap();
        taken.wait()
    };
    let position = take_during(900).unwrap();
    assert_eq!(
        Journal::folder(&folder)
            .since(position)
            .replay(Office::default())
            .unwrap()
            .into_wiring()
            .clerk
            .done,
        1
    );
    assert_eq!(
        take_during(1100).unwrap_err().to_string(),
        "no snapshot can be taken: `clerk` has a handler that is waiting"
    );
}

#[test]
fn it_is_written_once_the_work_that_it_cannot_hold_has_ended() {
    let (folder, latch) = (Scratch::default(), Latch::default());
    let office = Office { clerk: clerk::Clerk { latch: latch.clone(), ..Default::default() } };
    let office = Journal::folder(&folder).start(office).unwrap();
    let (snapshotter, mut office) = (office.snapshotter(), office.inline().unwrap());
    office.fire(Order::Work).unwrap();
    let (before, taken) = (snapshots(&folder), snapshotter.snapshot());
    office.fire(Order::Sleep(Duration::ZERO)).unwrap();
    assert!(taken.peek().is_none() && snapshots(&folder) == before);
    latch.open();
    office.settle().unwrap();
    crate::kill(&folder, office);
    let office = Journal::folder(&folder).start(Office::default()).unwrap();
    assert_eq!(office.recovery().snapshot, Some(taken.wait().unwrap()));
    assert_eq!(office.into_wiring().clerk.done, 2);
}

#[test]
fn one_that_is_overdue_is_reported_and_taken_as_soon_as_it_can_be() {
    let folder = Scratch::default();
    let office = Journal::folder(&folder)
        .snapshot_after_bytes(1000)
        .start(Office::default())
        .unwrap()
        .spawn(Threads::new())
        .unwrap();
    std::thread::scope(|scope| {
        let asker = scope.spawn(|| office.ask_blocking(Wait));
        eventwire_tests::eventually(|| {
            crate::records::<Office>(&folder).iter().any(|record| record.event() == Some("Wait"))
        });
        let before = snapshots(&folder);
        (0..10).for_each(|_| office.fire_blocking(Order::Note("x".repeat(200))).unwrap());
        eventwire_tests::eventually(|| !office.monitor().recent_failures().is_empty());
        let failure = office.monitor().recent_failures().remove(0).to_string();
        assert!(
            failure.ends_with("no snapshot can be taken: `clerk` owes a late reply"),
            "{failure}"
        );
        office.fire_blocking(Order::Answer).unwrap();
        assert_eq!(asker.join().unwrap().unwrap(), 7);
        eventwire_tests::eventually(|| snapshots(&folder) != before);
    });
    office.shutdown_blocking().unwrap();
}

#[test]
fn a_state_that_does_not_fit_its_layout_fails_the_snapshot_and_loses_nothing() {
    let folder = Scratch::default();
    let office = Journal::folder(&folder).start(Office::default()).unwrap();
    let (snapshotter, mut office) = (office.snapshotter(), office.inline().unwrap());
    office.fire(Order::Note("x".repeat(300))).unwrap();
    let taken = snapshotter.snapshot();
    office.settle().unwrap();
    let Err(eventwire::future::PromiseError::Failed(error)) = taken.wait() else {
        panic!("it has not failed")
    };
    assert!(
        error.kind() == JournalErrorKind::NoSnapshot
            && error.to_string().contains("in `clerk`, Clerk.note"),
        "{error}"
    );
    assert!(office.shutdown().unwrap_err().to_string().contains("Clerk.note"));
    assert_eq!(
        Journal::folder(&folder).start(Office::default()).unwrap().into_wiring().clerk.note.len(),
        300
    );
}

#[test]
fn a_failure_behind_a_waiting_handler_says_where_its_cause_may_be() {
    let folder = Scratch::default();
    let mut office = crate::start(&folder, Office::default());
    [Order::Answer, Order::Sleep(Duration::from_secs(1)), Order::Panic]
        .into_iter()
        .for_each(|order| office.fire(order).unwrap());
    office.advance(Duration::from_secs(2)).unwrap_err();
    drop(office);
    let sleep = crate::records::<Office>(&folder)
        .iter()
        .find(|record| matches!(record.decode(), Some(Order::Sleep(_))))
        .unwrap()
        .position();
    let error = crate::refusal(&Journal::folder(&folder), Office::default()).to_string();
    assert!(error.contains(&format!("may be any from {sleep} on")), "{error}");
    assert_eq!(
        Journal::folder(&folder)
            .skip(sleep + 1)
            .start(Office::default())
            .unwrap()
            .into_wiring()
            .clerk
            .done,
        1
    );
}
