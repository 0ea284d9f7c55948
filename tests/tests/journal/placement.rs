//! A journaled wiring as a field, and the kinds of field and of event within one.

use std::sync::Arc;

use eventwire::journal::{Journal, Journaled};
use eventwire::pool::{PoolSet, Pooled};
use eventwire::prelude::*;
use eventwire_tests::{Log, Runner, Scratch, on_every_runner};

use crate::bank::{Balance, Bank, Changed, Deposit, Withdraw};
use crate::{records, start};

on_every_runner!(
    it_is_one_reactor_to_the_wiring_around_it,
    a_failure_inside_is_named_by_its_path_and_stops_the_whole,
    shards_each_have_a_journal,
    split_pooled_shared_and_gathered_events_pass_through_nested_wirings
);

#[derive(Event)]
#[event(reply = Result<u64, String>)]
pub struct Cheque(u64);

#[reactor(asks(Withdraw), emits(Deposit))]
mod teller {
    use super::*;

    #[state]
    pub struct Teller;

    #[on(start)]
    fn start(_: &Teller, cx: &mut Cx) {
        cx.emit(Deposit { amount: 10 });
    }

    #[on]
    async fn cheque(_: &Teller, Cheque(amount): Cheque, cx: &mut Cx) -> Result<u64, String> {
        cx.ask(Withdraw(amount)).await.unwrap()
    }

    #[on(stop)]
    fn stop(_: &Teller, cx: &mut Cx) {
        cx.emit(Deposit { amount: 100 });
    }
}

#[reactor]
mod auditor {
    #[state]
    pub struct Auditor(pub super::Log<u64>);

    #[on]
    fn changed(auditor: &Auditor, changed: super::Changed) {
        auditor.0.push(changed.0);
    }
}

#[wiring(inputs(Cheque, Deposit, Balance))]
struct Branch {
    teller: teller::Teller,
    bank: Journaled<Bank>,
    auditor: auditor::Auditor,
}

#[wiring(together, inputs(Cheque, Deposit, Balance))]
struct SmallBranch(Branch);

fn branch(folder: &Scratch, bank: Bank, log: &Log<u64>) -> Branch {
    let bank = Journal::folder(folder).start(bank).unwrap();
    Branch { teller: teller::Teller, bank, auditor: auditor::Auditor(log.clone()) }
}

fn it_is_one_reactor_to_the_wiring_around_it(runner: Runner) {
    let (folder, log) = (Scratch::default(), Log::default());
    let mut running = runner.start(branch(&folder, Bank::default(), &log));
    assert_eq!(running.ask(Cheque(3)).unwrap(), Ok(7));
    drop(running.shutdown().unwrap());
    let mut running = runner.start(SmallBranch(branch(&folder, Bank::default(), &log)));
    assert_eq!(running.ask(Cheque(17)).unwrap(), Ok(100));
    let monitor = running.monitor();
    assert_eq!(running.shutdown().unwrap().0.bank.into_wiring().ledger.total, 200);
    assert_eq!(log.entries(), [10, 107, 117, 200]);
    let counts: Vec<_> =
        monitor.stats().iter().map(|stats| format!("{} {}", stats.name, stats.handled)).collect();
    assert_eq!(counts, ["0.teller 1", "0.bank 3", "0.bank.ledger 3", "0.auditor 2"]);
}

fn a_failure_inside_is_named_by_its_path_and_stops_the_whole(runner: Runner) {
    let (folder, log) = (Scratch::default(), Log::default());
    let mut running = runner.start(branch(&folder, Bank::poisoned_by(13), &log));
    assert_eq!(running.ask(Cheque(0)).unwrap(), Ok(10));
    let (monitor, _may_have_failed_already) =
        (running.monitor(), running.fire(Deposit { amount: 13 }));
    running.until(|| monitor.failure().is_some());
    let failure = running.shutdown_error().failure().cloned().unwrap();
    assert!(
        failure.to_string().starts_with("reactor `bank.ledger` failed on `Deposit` in record "),
        "{failure}"
    );
    assert_eq!(log.entries(), [10]);
    let failed = records::<Bank>(&folder).pop().unwrap();
    assert_eq!((Some(failed.position()), failed.has_failed()), (failure.position(), true));
}

#[derive(Event, Packet, Clone)]
pub struct Add(#[event(key)] u8, u32);

#[derive(Event, Packet, Clone)]
pub struct Double(#[event(key)] u8);

#[derive(Event, Packet, Clone)]
#[event(split)]
pub enum Operation {
    Add(Add),
    Double(Double),
}

#[derive(Event, Packet, Reset, Default)]
pub struct Many(Vec<u32>);

#[derive(Event, Packet)]
pub struct Bonus(u32);

#[derive(Event, Packet, Clone)]
#[event(reply = u32)]
pub struct Sum;

#[reactor]
mod cell {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Cell(pub u32);

    #[on]
    fn add(cell: &mut Cell, Add(_, amount): Add) {
        cell.0 += amount;
    }

    #[on]
    fn double(cell: &mut Cell, _: Double) {
        cell.0 *= 2;
    }

    #[on(every_shard)]
    fn bonus(cell: &mut Cell, bonus: Arc<Bonus>) {
        cell.0 += bonus.0;
    }

    #[on(every_shard)]
    fn sum(cell: &Cell, _: Sum) -> u32 {
        cell.0
    }
}

#[reactor(emits(Add))]
mod unpacker {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Unpacker;

    #[on]
    fn many(_: &Unpacker, many: Pooled<Many>, cx: &mut Cx) {
        many.0.iter().for_each(|amount| cx.emit(Add(0, *amount)));
    }
}

#[wiring(together, inputs(Operation, Arc<Bonus>, Sum))]
#[derive(Default)]
struct Single(cell::Cell);

#[wiring(inputs(Operation, Arc<Bonus>, Sum))]
struct Sharded(Vec<Journaled<Single>>);

fn shards_each_have_a_journal(runner: Runner) {
    let folders = [Scratch::default(), Scratch::default(), Scratch::default()];
    let shard = |folder| Journal::folder(folder).start(Single::default()).unwrap();
    let mut sums = Vec::new();
    for run in 1..=2 {
        let mut running = runner.start(Sharded(folders.iter().map(shard).collect()));
        (0..60).for_each(|key| running.fire(Operation::Add(Add(key, 1))).unwrap());
        running.fire(Arc::new(Bonus(100))).unwrap();
        sums.push(running.ask_all(Sum).unwrap());
        assert_eq!(sums[run - 1].iter().sum::<u32>() as usize, run * 360);
        drop(running.shutdown().unwrap());
    }
    assert!(
        sums[0].iter().zip(&sums[1]).all(|(first, second)| *first > 100 && *second == 2 * first),
        "{sums:?}"
    );
}

#[wiring(inputs(Operation, Arc<Bonus>, Sum))]
struct Sheet {
    cells: Vec<cell::Cell>,
}

#[wiring(together, inputs(Operation, Pooled<Many>, Arc<Bonus>, Sum))]
struct Book {
    unpacker: unpacker::Unpacker,
    sheet: Sheet,
}

fn split_pooled_shared_and_gathered_events_pass_through_nested_wirings(runner: Runner) {
    let book = || Book {
        unpacker: unpacker::Unpacker,
        sheet: Sheet { cells: vec![cell::Cell(0), cell::Cell(0)] },
    };
    let (folder, pools) = (Scratch::default(), PoolSet::new());
    let mut running = runner.start(Journal::folder(&folder).start(book()).unwrap());
    let mut many = pools.get::<Many>();
    many.0.extend([1, 2]);
    running.fire(many).unwrap();
    running.fire(Operation::Double(Double(0))).unwrap();
    running.fire(Arc::new(Bonus(10))).unwrap();
    let sums = running.ask_all(Sum).unwrap();
    assert!(sums == [16, 10] || sums == [10, 16]);
    drop(running.shutdown().unwrap());

    let mut replay = Journal::folder(&folder).replay(book()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.inspect("sheet.cells[1]", |cell: &cell::Cell| cell.0), Some(sums[1]));
    assert_eq!(start(&folder, book()).ask_all(Sum).unwrap(), sums);
}
