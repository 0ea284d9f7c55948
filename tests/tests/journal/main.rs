//! Journaled wirings in folders. A crash is a copy of the folder, made while its wiring is idle.

mod agenda;
mod bank;
mod change;
mod damage;
mod golden;
mod model;
mod placement;
mod recovery;
mod replay;
mod snapshots;
mod sockets;

use eventwire::journal::{Journal, JournalError, JournalWiring, Journaled, Record};
use eventwire::prelude::*;
use eventwire::wiring::Inline;
use eventwire_tests::Scratch;

fn start<W: JournalWiring>(folder: &Scratch, wiring: W) -> Inline<Journaled<W>> {
    Journal::folder(folder).start(wiring).unwrap().inline().unwrap()
}

/// Why `wiring` cannot start from `journal`.
fn refusal<W: JournalWiring>(journal: &Journal, wiring: W) -> JournalError {
    journal.start(wiring).unwrap_err()
}

fn records<W: JournalWiring>(folder: &Scratch) -> Vec<Record> {
    Journal::folder(folder).records::<W>().unwrap().map(Result::unwrap).collect()
}

/// Their positions, oldest first.
fn snapshots(folder: &Scratch) -> Vec<u64> {
    let position = |file: &std::path::PathBuf| file.file_stem()?.to_str()?.parse().ok();
    folder.files(".snapshot").iter().filter_map(position).collect()
}

/// The bytes of every file.
fn contents(folder: &Scratch) -> Vec<Vec<u8>> {
    folder.files("").iter().map(|file| std::fs::read(file).unwrap()).collect()
}
