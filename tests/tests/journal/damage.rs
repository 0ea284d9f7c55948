//! Files that are torn, changed or missing.

use std::fs;
use std::path::{Path, PathBuf};

use eventwire::journal::{Journal, JournalErrorKind};
use eventwire::prelude::*;
use eventwire_tests::{Scratch, eventually};

use crate::bank::{Balance, Bank, Deposit};
use crate::files::{File, HEAD, HEADER};
use crate::{contents, kill, refusal, start};

/// Deposits of 1, 2 and 4, each in a frame of its own, and then a seal. Also returns the last segment.
fn crashed() -> (Scratch, PathBuf) {
    let folder = Scratch::default();
    let mut bank = start(&folder, Bank::default());
    [1, 2, 4].into_iter().for_each(|amount| bank.fire(Deposit { amount }).unwrap());
    let last = folder.files(".log").pop().unwrap();
    eventually(|| {
        fs::read(&last).unwrap().last_chunk::<HEAD>().unwrap().starts_with(b"EWJF\0\0\0\0")
    });
    kill(&folder, bank);
    (folder, last)
}

/// A copy of `folder` in which `file` has these `bytes`.
fn with_file(folder: &Scratch, file: &Path, bytes: &[u8]) -> (Scratch, PathBuf) {
    let copy = Scratch::copy_of(folder);
    let path = copy.as_ref().join(file.file_name().unwrap());
    fs::write(&path, bytes).unwrap();
    (copy, path)
}

#[test]
fn a_write_that_is_cut_short_at_any_byte_is_dropped_and_reported() {
    let (folder, segment) = crashed();
    let File { bytes, mut frames, .. } = File::read(&segment);
    frames.retain(|frame| !frame.is_empty());
    let last = frames.pop().unwrap();
    let head = last.start - HEAD;
    for len in head + 1..last.end {
        // A file system may also have made the file longer, and not have written to it.
        for torn in [bytes[..len].to_vec(), [&bytes[..len], &vec![0xaa; last.end - len]].concat()] {
            if torn == bytes[..last.end] {
                continue;
            }
            let (copy, path) = with_file(&folder, &segment, &torn);
            let bank = Journal::folder(&copy).start(Bank::default()).unwrap();
            let place = format!("{} bytes in {} at byte {head}", torn.len() - head, path.display());
            assert_eq!(bank.recovery().torn, Some(place));
            assert_eq!(fs::read(copy.as_ref().join("torn")).unwrap(), torn[head..]);
            let mut bank = bank.inline().unwrap();
            bank.fire(Deposit { amount: 10 }).unwrap();
            kill(&copy, bank);
            let bank = Journal::folder(&copy).start(Bank::default()).unwrap();
            assert_eq!((bank.recovery().torn.clone(), bank.into_wiring().ledger.total), (None, 13));
        }
    }
}

#[test]
fn a_change_to_any_byte_that_was_durable_is_an_error_with_the_file_and_the_offset() {
    let (folder, segment) = crashed();
    for path in [segment, folder.files(".snapshot").pop().unwrap()] {
        let File { bytes, frames, .. } = File::read(&path);
        let heads: Vec<_> = frames.iter().map(|frame| frame.start - HEAD).collect();
        let seal = if path.extension().unwrap() == "log" { HEAD } else { 0 };
        let (copy, path) = with_file(&folder, &path, &bytes);
        for at in 0..bytes.len() - seal {
            let mut changed = bytes.clone();
            changed[at] ^= 1 << (at % 8);
            fs::write(&path, changed).unwrap();
            let (before, error) =
                (contents(&copy), refusal(&Journal::folder(&copy), Bank::default()));
            let offset = heads.iter().rfind(|head| **head <= at).unwrap_or(&0);
            let place = format!("the journal is damaged in {} at byte {offset}: ", path.display());
            assert!(
                error.kind() == JournalErrorKind::Damaged && error.to_string().starts_with(&place),
                "{at}: {error}"
            );
            assert_eq!(contents(&copy), before);
        }
    }
}

#[test]
fn a_replay_and_a_listing_go_as_far_as_the_damage() {
    let (folder, segment) = crashed();
    let File { mut bytes, mut frames, .. } = File::read(&segment);
    frames.retain(|frame| !frame.is_empty());
    bytes[frames.last().unwrap().start] ^= 1;
    fs::write(&segment, bytes).unwrap();
    let mut replay = Journal::folder(&folder).replay(Bank::default()).unwrap();
    assert_eq!(replay.run_to(u64::MAX).unwrap_err().kind(), JournalErrorKind::Damaged);
    assert_eq!(replay.into_wiring().ledger.total, 3);
    let mut listed: Vec<_> = Journal::folder(&folder).records::<Bank>().unwrap().collect();
    assert_eq!(listed.pop().unwrap().unwrap_err().kind(), JournalErrorKind::Damaged);
    assert_eq!(listed.pop().unwrap().unwrap().decode(), Some(Deposit { amount: 2 }));
}

/// Two runs that have been shut down, and one that has not.
fn three_runs() -> Scratch {
    let folder = Scratch::default();
    for run in 0..3 {
        let mut bank = Journal::folder(&folder)
            .keep_snapshots(9)
            .start(Bank::default())
            .unwrap()
            .inline()
            .unwrap();
        bank.fire(Deposit { amount: 1 }).unwrap();
        if run < 2 {
            drop(bank.shutdown().unwrap());
        } else {
            kill(&folder, bank);
        }
    }
    folder
}

#[test]
fn a_segment_that_is_missing_or_has_lost_its_end_is_an_error() {
    let folder = three_runs();
    for index in 0..folder.files(".log").len() {
        let copy = Scratch::copy_of(&folder);
        let segment = copy.files(".log").remove(index);
        let run = || Journal::folder(&copy).replay(Bank::default())?.run_to(u64::MAX);
        if index + 1 < folder.files(".log").len() {
            fs::write(&segment, &fs::read(&segment).unwrap()[..HEADER]).unwrap();
            assert_eq!(run().unwrap_err().kind(), JournalErrorKind::Damaged);
        }
        fs::remove_file(&segment).unwrap();
        let error =
            run().err().unwrap_or_else(|| refusal(&Journal::folder(&copy), Bank::default()));
        assert!(
            error
                .to_string()
                .contains(&format!("there is no {}", segment.file_name().unwrap().display())),
            "{error}"
        );
    }
}

#[test]
fn without_a_damaged_snapshot_it_starts_from_the_one_before() {
    let folder = three_runs();
    let newest = folder.files(".snapshot").pop().unwrap();
    fs::write(&newest, "").unwrap();
    assert_eq!(
        refusal(&Journal::folder(&folder), Bank::default()).kind(),
        JournalErrorKind::Damaged
    );
    fs::remove_file(newest).unwrap();
    assert_eq!(start(&folder, Bank::default()).ask(Balance).unwrap(), 3);
}

#[test]
fn a_folder_that_has_lost_its_snapshots_is_not_taken_for_a_new_one() {
    let folder = three_runs();
    folder.files(".snapshot").iter().for_each(|file| fs::remove_file(file).unwrap());
    assert_eq!(
        refusal(&Journal::folder(&folder), Bank::default()).kind(),
        JournalErrorKind::Damaged
    );
}

#[test]
fn a_later_format_is_refused_by_its_number() {
    let (folder, segment) = crashed();
    let mut file = File::read(&segment);
    file.bytes[11] = 2;
    file.mend_checksums();
    fs::write(&segment, file.bytes).unwrap();
    let error = refusal(&Journal::folder(&folder), Bank::default());
    assert_eq!(error.to_string(), "the journal has format 2, and this build reads only format 1");
}

#[test]
fn changed_bytes_with_the_right_checksums_cause_no_panic() {
    let (folder, mut random) = (crate::golden::copy(), fastrand::Rng::with_seed(1));
    let (paths, mut errors) = ([folder.files(".log"), folder.files(".snapshot")].concat(), 0);
    for _ in 0..1500 {
        let path = &paths[random.usize(..paths.len())];
        let (mut file, whole) = (File::read(path), fs::read(path).unwrap());
        let frame = random
            .choice(file.frames.iter().filter(|frame| !frame.is_empty()).collect::<Vec<_>>())
            .unwrap();
        // The schemas come first, and are most of a large frame.
        let at = random.usize(frame.start.max(frame.end.saturating_sub(300))..frame.end);
        file.bytes[at] = [0, 1, 0x7f, 0x80, 0xff, random.u8(..)][random.usize(..6)];
        file.mend_checksums();
        fs::write(path, file.bytes).unwrap();
        let journal = Journal::folder(&folder).since(file.position);
        let listed = journal.records::<crate::shop::Shop>().into_iter().flatten();
        assert!(listed.flatten().all(|record| !record.to_string().contains('\n')));
        let replayed =
            journal.replay(crate::shop::shop()).and_then(|mut replay| replay.run_to(u64::MAX));
        errors += u32::from(replayed.is_err());
        fs::write(path, whole).unwrap();
    }
    assert!(errors > 500, "only {errors} were noticed");
}

#[test]
fn a_replay_does_not_pass_a_folder_that_cannot_start() {
    let folder = three_runs();
    for ending in [".snapshot", ".log"] {
        let copy = Scratch::copy_of(&folder);
        let newest = copy.files(ending).pop().unwrap();
        if ending == ".log" { fs::remove_file(newest) } else { fs::write(newest, "") }.unwrap();
        let mut replay = Journal::folder(&copy).replay(Bank::default()).unwrap();
        assert_eq!(replay.run_to(u64::MAX).unwrap_err().kind(), JournalErrorKind::Damaged);
    }
}
