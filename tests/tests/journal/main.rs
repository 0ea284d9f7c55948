//! Journaled wirings in folders. A crash is a copy of the folder, made while its wiring is idle.

mod agenda;
mod bank;
mod change;
mod damage;
mod files;
mod golden;
mod hooks;
mod model;
mod placement;
mod recovery;
mod replay;
mod shop;
mod snapshots;
mod sockets;
mod waiting;

use eventwire::event::Fireable;
use eventwire::journal::{Journal, JournalError, JournalWiring, Journaled, Record};
use eventwire::prelude::*;
use eventwire::wiring::{HasInput, Inline};
use eventwire_tests::Scratch;

fn start<W: JournalWiring>(folder: &Scratch, wiring: W) -> Inline<Journaled<W>> {
    Journal::folder(folder).start(wiring).unwrap().inline().unwrap()
}

/// Leaves `folder` as a kill of `running` would have. Dropping that would shut it down.
fn kill<W: JournalWiring>(folder: &Scratch, running: Inline<Journaled<W>>) {
    let left = Scratch::copy_of(folder);
    drop(running);
    std::fs::remove_dir_all(folder).and_then(|()| std::fs::rename(&left, folder)).unwrap();
}

/// Starts `wiring`, gives it `inputs`, and kills it.
fn fire_and_kill<W: JournalWiring + HasInput<E>, E: Fireable>(
    folder: &Scratch,
    wiring: W,
    inputs: impl IntoIterator<Item = E>,
) {
    let mut running = start(folder, wiring);
    inputs.into_iter().for_each(|input| assert!(running.fire(input).is_ok()));
    kill(folder, running);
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
