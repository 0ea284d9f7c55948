//! Stepping through a journal, and handlers that depend on something outside it.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use eventwire::journal::{Journal, JournalErrorKind};
use eventwire::prelude::*;
use eventwire_tests::{Latch, Runner, Scratch, on_every_runner};

use crate::bank::{Balance, Bank, Deposit, Withdraw, ledger::Ledger};
use crate::{contents, fire_and_kill, kill, records, refusal, start};

#[test]
fn it_steps_through_the_records_beside_the_writer_and_changes_nothing() {
    let folder = Scratch::default();
    let mut bank = start(&folder, Bank::default());
    bank.fire(Deposit { amount: 5 }).unwrap();
    bank.ask(Withdraw(2)).unwrap().unwrap();
    let (copy, mut seen) = (Scratch::copy_of(&folder), Vec::new());
    let before = contents(&copy);
    for folder in [&folder, &copy] {
        let mut replay = Journal::folder(folder).replay(Bank::default()).unwrap();
        while let Some(record) = replay.step().unwrap() {
            assert_eq!(record.position(), replay.position());
            let total = replay.inspect("ledger", |ledger: &Ledger| ledger.total).unwrap();
            let line = record.to_string();
            seen.extend(
                record
                    .event()
                    .map(|_| format!("{} leaves {total}", line.split_once(' ').unwrap().1)),
            );
        }
        assert_eq!(
            (replay.inspect("till", |_: &Ledger| ()), replay.inspect("ledger", |_: &Bank| ())),
            (None, None)
        );
    }
    assert_eq!(
        seen[..2],
        ["input Deposit { amount = 5 } leaves 5", "input Withdraw { 0 = 2 } leaves 3"]
    );
    assert_eq!((&seen[2..], contents(&copy)), (&seen[..2], before));
    assert_eq!(bank.ask(Balance).unwrap(), 3);
}

#[test]
fn there_is_nothing_to_replay_in_a_folder_that_is_missing_or_holds_no_journal() {
    let folder = Scratch::default();
    for _ in 0..2 {
        let journal = Journal::folder(&folder);
        let error = journal.replay(Bank::default()).unwrap_err();
        assert!(
            error.kind() == JournalErrorKind::Store
                && error.to_string().contains(folder.as_ref().to_str().unwrap()),
            "{error}"
        );
        assert!(journal.records::<Bank>().is_err());
        std::fs::create_dir_all(&folder).unwrap();
    }
}

#[derive(Event, Packet, Clone, Copy, Debug, PartialEq)]
pub enum Read {
    RecordedClockAndChance,
    RealClock,
    KeysOfMap,
    WholeMap,
    Latch,
    OtherThread,
}

#[derive(Event, Packet, Clone, Debug, PartialEq)]
pub enum Seen {
    Moment(SystemTime, u64),
    Keys(Vec<u8>),
    Map(HashMap<u8, u8>),
}

#[reactor(emits(Seen))]
mod reader {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Reader(pub Vec<Seen>);

    #[on]
    async fn read(reader: &mut Reader, read: Read, cx: &mut Cx) {
        let map: HashMap<_, _> = (0..100).zip(0..).collect();
        let seen = match read {
            Read::RecordedClockAndChance => Seen::Moment(cx.system_time(), cx.random()),
            Read::RealClock => Seen::Moment(SystemTime::now(), 0),
            Read::KeysOfMap => Seen::Keys(map.into_keys().collect()),
            Read::WholeMap => Seen::Map(map),
            Read::Latch => return Latch::default().wait().await,
            Read::OtherThread => {
                let (done, waiting) = futures::channel::oneshot::channel();
                std::thread::spawn(move || {
                    std::thread::sleep(Duration::from_millis(200));
                    done.send(())
                });
                return drop(
                    futures::future::select(
                        waiting,
                        Box::pin(eventwire::time::sleep(Duration::from_mins(1))),
                    )
                    .await,
                );
            }
        };
        reader.0.push(seen.clone());
        cx.emit(seen);
    }
}

#[wiring(together, inputs(Read), outputs(Seen))]
#[derive(Default)]
struct Reading {
    reader: reader::Reader,
}

on_every_runner!(
    the_time_and_the_random_numbers_of_cx_come_again,
    a_handler_that_waits_for_something_outside_is_reported
);

fn the_time_and_the_random_numbers_of_cx_come_again(runner: Runner) {
    let (folder, began) = (Scratch::default(), SystemTime::now());
    let mut states = Vec::new();
    for _ in 0..2 {
        let mut running = runner
            .start(Journal::folder(&folder).keep_snapshots(9).start(Reading::default()).unwrap());
        [Read::RecordedClockAndChance, Read::WholeMap]
            .repeat(3)
            .into_iter()
            .for_each(|read| running.fire(read).unwrap());
        states = running.shutdown().unwrap().into_wiring().reader.0;
    }
    let mut replay = Journal::folder(&folder).replay(Reading::default()).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.into_wiring().reader.0, states);

    let moment = |seen: &Seen| {
        if let Seen::Moment(time, number) = seen { Some((*number, *time)) } else { None }
    };
    let moments: HashMap<_, _> = states.iter().filter_map(moment).collect();
    assert!(
        moments.len() == 6
            && moments.values().all(|time| (began..SystemTime::now()).contains(time)),
        "{moments:?}"
    );
}

#[test]
fn the_first_record_that_has_read_the_real_clock_or_the_order_of_a_hash_map_is_named() {
    for mistake in [Read::RealClock, Read::KeysOfMap] {
        let folder = Scratch::default();
        fire_and_kill(&folder, Reading::default(), [Read::WholeMap, mistake, mistake]);
        let position = records::<Reading>(&folder)
            .iter()
            .find(|record| record.decode() == Some(mistake))
            .unwrap()
            .position();

        let journal = Journal::folder(&folder);
        let mut replay = journal.replay(Reading::default()).unwrap();
        for error in [
            replay.run_to(u64::MAX).unwrap_err(),
            replay.step().unwrap_err(),
            refusal(&journal, Reading::default()),
        ] {
            assert_eq!(
                (error.kind(), error.position()),
                (JournalErrorKind::Diverged, Some(position))
            );
            let start = format!(
                "record {position} (input Read) does not do what it did when it was written: its outputs differ, and are now `Seen`"
            );
            assert!(error.to_string().starts_with(&start), "{error}");
        }
        assert_eq!(replay.into_wiring().reader.0.len(), 2);

        let running = journal.clone().allow_divergence().start(Reading::default()).unwrap();
        assert_eq!(running.recovery().diverged, Some(position));
        kill(&folder, running.inline().unwrap());
        assert_eq!(journal.start(Reading::default()).unwrap().into_wiring().reader.0.len(), 3);
    }
}

#[test]
fn a_reply_that_differs_is_divergence_too() {
    let folder = Scratch::default();
    let mut bank = start(&folder, Bank::default());
    bank.ask(Balance).unwrap();
    kill(&folder, bank);
    folder.files(".snapshot").iter().for_each(|file| {
        let mut snapshot = crate::files::File::read(file);
        let total = snapshot
            .bytes
            .windows(9)
            .rposition(|bytes| bytes == [8, 0, 0, 0, 0, 0, 0, 0, 0])
            .unwrap();
        snapshot.bytes[total + 8] = 1;
        snapshot.mend_checksums();
        std::fs::write(file, snapshot.bytes).unwrap();
    });
    let error = refusal(&Journal::folder(&folder), Bank::default()).to_string();
    assert!(
        error.contains(
            "(input Balance) does not do what it did when it was written: its reply differs"
        ),
        "{error}"
    );
}

fn a_handler_that_waits_for_something_outside_is_reported(runner: Runner) {
    for wait in [Read::Latch, Read::OtherThread] {
        let folder = Scratch::default();
        let mut running = runner.start(Journal::folder(&folder).start(Reading::default()).unwrap());
        let (monitor, _may_have_failed_already) = (running.monitor(), running.fire(wait));
        running.until(|| monitor.failure().is_some());
        let text = monitor.failure().unwrap().to_string();
        assert!(text.starts_with("reactor `reader` failed on `Read` in record "), "{text}");
        assert!(text.contains("it waits for something outside the journal"), "{text}");
    }
}

#[test]
#[cfg(unix)]
fn it_goes_on_when_the_writer_lets_its_files_go() {
    let folder = Scratch::default();
    let deposit = || start(&folder, Bank::default()).fire(Deposit { amount: 1 }).unwrap();
    deposit();
    fire_and_kill(&folder, Bank::default(), [Deposit { amount: 1 }]);
    let mut replay = Journal::folder(&folder).replay(Bank::default()).unwrap();
    (0..3).for_each(|_| deposit());
    replay.run_to(u64::MAX).unwrap();
    assert!((2..=3).contains(&replay.into_wiring().ledger.total));
}
