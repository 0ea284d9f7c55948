//! Starting again: after a shutdown, a crash and a failure.

use eventwire::journal::{Journal, JournalErrorKind};
use eventwire::prelude::*;
use eventwire::wiring::LossKind;
use eventwire_tests::{Runner, Scratch, on_every_executor, on_every_runner};
use futures::executor::block_on;

use crate::bank::{Balance, Bank, Changed, Deposit, Withdraw};
use crate::{contents, records, refusal, start};

on_every_runner!(
    the_states_outlive_a_shutdown,
    what_has_been_answered_outlives_a_crash_and_no_output_is_repeated
);
on_every_executor!(
    what_has_been_caught_up_with_is_in_the_journal,
    catching_up_is_not_put_off_by_later_inputs
);

fn the_states_outlive_a_shutdown(runner: Runner) {
    let folder = Scratch::default();
    for run in 1..=3 {
        let bank = Journal::folder(&folder).start(Bank::default()).unwrap();
        assert_eq!((bank.recovery().snapshot.is_some(), bank.recovery().replayed), (run > 1, 0));
        let mut bank = runner.start(bank);
        (0..100).for_each(|_| bank.fire(Deposit { amount: 1 }).unwrap());
        assert_eq!(bank.ask(Withdraw(1000)).unwrap(), Err("too little".into()));
        assert_eq!(bank.shutdown().unwrap().into_wiring().ledger.total, run * 100);
    }
}

fn what_has_been_answered_outlives_a_crash_and_no_output_is_repeated(runner: Runner) {
    let folder = Scratch::default();
    let bank = Journal::folder(&folder).start(Bank::default()).unwrap();
    let (snapshotter, mut bank) = (bank.snapshotter(), runner.start(bank));
    let (mut changes, first) = (bank.subscribe::<Changed>(), snapshotter.snapshot());
    bank.until(|| first.peek().is_some());
    [5, 7].into_iter().for_each(|amount| bank.fire(Deposit { amount }).unwrap());
    assert_eq!(bank.ask(Withdraw(2)).unwrap(), Ok(10));
    assert_eq!([changes.try_recv(), changes.try_recv()], [Some(Changed(5)), Some(Changed(12))]);

    let crashed = Scratch::copy_of(&folder);
    let mut bank = runner.start(Journal::folder(&crashed).start(Bank::default()).unwrap());
    let mut changes = bank.subscribe::<Changed>();
    bank.fire(Deposit { amount: 1 }).unwrap();
    assert_eq!(bank.ask(Balance).unwrap(), 11);
    assert_eq!([changes.try_recv(), changes.try_recv()], [Some(Changed(11)), None]);
}

fn what_has_been_caught_up_with_is_in_the_journal(runner: Runner) {
    let folder = Scratch::default();
    let bank = runner.spawn(Journal::folder(&folder).start(Bank::default()).unwrap());
    for round in 1..=30 {
        bank.fire_blocking(Deposit { amount: 1 }).unwrap();
        block_on(bank.caught_up()).unwrap();
        assert_eq!(
            records::<Bank>(&folder)
                .iter()
                .filter(|record| record.event() == Some("Deposit"))
                .count(),
            round
        );
    }
}

fn catching_up_is_not_put_off_by_later_inputs(runner: Runner) {
    let folder = Scratch::default();
    let bank = runner.spawn(Journal::folder(&folder).start(Bank::default()).unwrap());
    std::thread::scope(|scope| {
        scope.spawn(|| while bank.fire_blocking(Deposit { amount: 1 }).is_ok() {});
        (0..20).for_each(|_| block_on(bank.caught_up()).unwrap());
        bank.stop();
    });
    bank.shutdown_blocking().unwrap();
}

#[test]
fn an_idle_wiring_records_nothing() {
    let folder = Scratch::default();
    for _ in 0..2 {
        let mut bank = start(&folder, Bank::default());
        let before = records::<Bank>(&folder).len();
        bank.advance(std::time::Duration::from_hours(1)).unwrap();
        assert_eq!(records::<Bank>(&folder).len(), before);
    }
}

/// The position of the deposit of 13 that has stopped it.
fn poison(folder: &Scratch) -> u64 {
    let mut bank = start(folder, Bank::poisoned_by(13));
    let mut changes = bank.subscribe::<Changed>().unwrap();
    bank.fire(Deposit { amount: 5 }).unwrap();
    let failure = bank.fire(Deposit { amount: 13 }).unwrap_err().failure().cloned().unwrap();
    assert_eq!([changes.try_recv(), changes.try_recv()], [Some(Changed(5)), None]);
    assert_eq!(bank.monitor().lost(LossKind::Unhandled), 2, "the deposit, and its output");
    let position = failure.position().unwrap();
    assert_eq!(
        failure.to_string(),
        format!(
            "reactor `ledger` failed on `Deposit` in record {position}: panicked: a poisoned deposit"
        )
    );
    position
}

#[test]
fn an_input_that_always_fails_stops_the_start_until_it_is_skipped_on_record() {
    let folder = Scratch::default();
    let (position, journal, before) =
        (poison(&folder), Journal::folder(&folder), contents(&folder));
    let error = refusal(&journal, Bank::poisoned_by(13));
    assert_eq!((error.kind(), error.position()), (JournalErrorKind::Failed, Some(position)));
    assert!(error.to_string().ends_with(&format!("`skip({position})`")), "{error}");
    assert_eq!(contents(&folder), before);

    let bank = journal.clone().skip(position).start(Bank::poisoned_by(13)).unwrap();
    assert_eq!(bank.recovery().skipped, [position]);
    assert_eq!(bank.into_wiring().ledger.total, 5);

    let skipped =
        records::<Bank>(&folder).into_iter().find(|record| record.position() == position).unwrap();
    assert!(
        skipped.to_string().ends_with("input Deposit { amount = 13 } (failed) (skipped)"),
        "{skipped}"
    );
    let mut replay = journal.replay(Bank::poisoned_by(13)).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.into_wiring().ledger.total, 5);
    let bank = journal.start(Bank::poisoned_by(13)).unwrap();
    assert_eq!(
        (bank.recovery().skipped.len(), bank.inline().unwrap().ask(Balance).unwrap()),
        (0, 5)
    );
}

#[test]
fn a_mended_build_handles_the_input_that_failed_and_sends_its_outputs_once() {
    let folder = Scratch::default();
    poison(&folder);
    for expected in [Some(Changed(18)), None] {
        let mut bank = start(&folder, Bank::default());
        assert_eq!(bank.subscribe().unwrap().try_recv(), expected);
        assert_eq!(bank.ask(Balance).unwrap(), 18);
        crate::kill(&folder, bank);
    }
}

#[test]
fn the_reply_of_a_mended_request_is_in_no_later_record() {
    let folder = Scratch::default();
    start(&folder, Bank::poisoned_by(13)).ask(Withdraw(13)).unwrap_err();
    crate::fire_and_kill(&folder, Bank::default(), [Deposit { amount: 1 }]);
    std::fs::remove_file(folder.files(".snapshot").pop().unwrap()).unwrap();
    assert_eq!(start(&folder, Bank::default()).ask(Balance).unwrap(), 1);
}

#[test]
fn a_skip_must_name_an_input_that_is_there() {
    let folder = Scratch::default();
    let position = poison(&folder);
    let said =
        |position| refusal(&Journal::folder(&folder).skip(position), Bank::default()).to_string();
    assert!(said(position + 1).ends_with(&format!("is to be skipped, but the last is {position}")));
    let rearm = records::<Bank>(&folder)[0].position();
    assert!(said(rearm).ends_with("is no input, timer, item or result"));
}

#[test]
fn a_skip_from_before_the_snapshot_is_refused_unless_it_is_on_record() {
    let folder = Scratch::default();
    let (position, journal) = (poison(&folder), Journal::folder(&folder));
    for _ in 0..4 {
        drop(
            journal.clone().skip(position).start(Bank::poisoned_by(13)).unwrap().inline().unwrap(),
        );
    }
    let error = refusal(&journal.skip(position - 1), Bank::default()).to_string();
    assert!(error.contains("is to be skipped, but the snapshot at record"), "{error}");
}

#[test]
fn a_second_writer_is_refused_and_a_standby_waits_for_the_first() {
    let folder = Scratch::default();
    let (mut first, journal) = (start(&folder, Bank::default()), Journal::folder(&folder));
    assert_eq!(refusal(&journal, Bank::default()).kind(), JournalErrorKind::InUse);
    let standby =
        std::thread::spawn(move || journal.standby(Bank::default()).unwrap().into_wiring());
    first.fire(Deposit { amount: 4 }).unwrap();
    let _handed_back = first.shutdown().unwrap();
    assert_eq!(standby.join().unwrap().ledger.total, 4);
}

#[test]
fn one_that_has_been_shut_down_cannot_run_again_without_its_journal() {
    let folder = Scratch::default();
    let error = start(&folder, Bank::default()).shutdown().unwrap().inline().unwrap_err();
    assert!(error.to_string().ends_with("start it from its journal again"), "{error}");
}

#[test]
fn a_path_that_cannot_be_a_folder_is_an_error_that_names_it() {
    let file = Scratch::default();
    std::fs::create_dir(&file).unwrap();
    let path = file.as_ref().join("file");
    std::fs::write(&path, "").unwrap();
    let error = refusal(&Journal::folder(&path), Bank::default());
    assert_eq!(error.kind(), JournalErrorKind::Store);
    assert!(
        error
            .to_string()
            .starts_with(&format!("cannot make or lock the folder {}: ", path.display())),
        "{error}"
    );
}

#[derive(Event, Packet)]
#[event(reply = u64)]
pub struct Memo(#[packet(len = u8)] String);

#[reactor]
mod desk {
    #[state]
    #[derive(eventwire::Packet)]
    pub struct Desk(pub u64);

    #[on]
    fn memo(desk: &mut Desk, _: super::Memo) -> u64 {
        desk.0 += 1;
        desk.0
    }
}

#[wiring(together, inputs(Memo))]
struct Office(desk::Desk);

#[test]
fn an_input_that_does_not_fit_its_layout_is_refused_and_the_wiring_goes_on() {
    let folder = Scratch::default();
    let mut office = start(&folder, Office(desk::Desk(0)));
    let error = office.ask(Memo("x".repeat(256))).unwrap_err().to_string();
    assert!(error.contains("failed on `Memo`: it cannot be recorded"), "{error}");
    assert_eq!(office.ask(Memo("short".into())).unwrap(), 1);
    assert_eq!(office.monitor().lost(LossKind::Unhandled), 1);
}
