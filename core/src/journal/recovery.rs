//! Bringing a wiring to the end of its journal, and becoming the writer.

use std::time::{Duration, Instant};
use std::{fmt, thread};

use super::Journal;
use super::boundary::JournalWiring;
use super::error::{JournalError, JournalErrorKind, Result};
use super::format::{Effect, Entry, FORMAT, Opening, What};
use super::machine::Machine;
use super::player::{Player, Purpose};
use super::recorded::encode;
use super::store::Store;
use crate::support::random;

/// A writer that has just been stopped or killed may take this long to let go.
const GRACE: Duration = Duration::from_millis(500);
/// How often a standby looks.
const PAUSE: Duration = Duration::from_millis(25);

/// What the start of a journaled wiring has found. It prints as one line, for a log.
///
/// ```
/// # eventwire::__bank_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = Folder::new("recovery");
/// let bank = eventwire::journal::Journal::folder(&folder).start(Bank::default())?;
/// assert_eq!((bank.recovery().snapshot, bank.recovery().replayed), (None, 0));
/// assert_eq!(bank.recovery().to_string(), "the journal is new");
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The position of the snapshot that it has loaded.
    pub snapshot: Option<u64>,
    /// How many records it has read besides.
    pub replayed: u64,
    /// How much has been dropped from the end of the journal, and where, as its write was cut short.
    pub torn: Option<String>,
    /// The records that it has left out for the first time, as [`Journal::skip`] has asked.
    pub skipped: Vec<u64>,
    /// How many records gave other outputs for a good reason: their layout has changed, or a record was left out.
    pub changed: u64,
    /// The first that gave other outputs without one, which [`Journal::allow_divergence`] has let pass.
    pub diverged: Option<u64>,
}

impl Recovery {
    pub(super) const fn new(snapshot: Option<u64>) -> Self {
        Self { snapshot, replayed: 0, torn: None, skipped: Vec::new(), changed: 0, diverged: None }
    }
}

impl fmt::Display for Recovery {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.snapshot, self.replayed) {
            (None, 0) => formatter.write_str("the journal is new")?,
            (None, replayed) => write!(formatter, "replayed {replayed} records")?,
            (Some(at), replayed) => write!(
                formatter,
                "loaded the snapshot at record {at}, and replayed {replayed} more"
            )?,
        }
        self.torn
            .iter()
            .try_for_each(|torn| write!(formatter, "; dropped a torn write of {torn}"))?;
        self.skipped
            .iter()
            .try_for_each(|position| write!(formatter, "; skipped record {position}"))?;
        if self.changed > 0 {
            write!(formatter, "; could not check the outputs of {} records", self.changed)?;
        }
        self.diverged
            .iter()
            .try_for_each(|position| write!(formatter, "; diverged at record {position}"))
    }
}

fn in_use(journal: &Journal) -> JournalError {
    JournalError::new(
        JournalErrorKind::InUse,
        format!("another writer has the journal in {}", journal.place),
    )
}

/// Waits for as long as a writer that is going may need, or if `is_standby` for as long as it takes.
fn wait_until_free(journal: &Journal, store: &mut dyn Store, is_standby: bool) -> Result {
    let began = Instant::now();
    while !store.is_free(is_standby)? {
        if !is_standby && began.elapsed() > GRACE {
            return Err(in_use(journal));
        }
        thread::sleep(PAUSE);
    }
    Ok(())
}

/// The player that it returns has the journal for writing, and a wiring that has started.
pub(super) fn recover<W: JournalWiring>(
    journal: &Journal,
    wiring: W,
    is_standby: bool,
) -> Result<Player<W>> {
    let mut store = journal.open(true)?;
    let follows = is_standby && store.can_be_followed();
    if !follows {
        wait_until_free(journal, &mut *store, is_standby)?;
    }
    let mut player = Player::open(journal, store, wiring, Purpose::Recovery)?;
    loop {
        player.catch_up()?;
        if follows && !player.cursor.store.is_free(true)? {
            thread::sleep(PAUSE);
        } else if player.claim()? {
            return player.start().map(|()| player);
        } else if !follows {
            return Err(in_use(journal));
        }
    }
}

impl<W: JournalWiring> Player<W> {
    fn catch_up(&mut self) -> Result {
        loop {
            let ended = self.step(None);
            if let Ok(true) = ended {
                continue;
            }
            // The records that it lacks have been dropped, or the shutdown that it is passing over has ended.
            let passed = match (&ended, self.run.void_from) {
                _ if !self.cursor.store.can_be_followed() => None,
                (Ok(_), from) => from,
                (Err(error), _) if error.kind() == JournalErrorKind::Store => {
                    Some(self.cursor.position.max(self.run.report.snapshot.unwrap_or(0) + 1))
                }
                (Err(_), _) => None,
            };
            if passed.is_none() || self.cursor.store.snapshots()?.pop() < passed {
                return ended.map(drop);
            }
            self.jump_to_newest()?;
        }
    }

    fn claim(&mut self) -> Result<bool> {
        let (run, store) = (&mut self.run, &mut self.cursor.store);
        let is_new = |(position, until): (&u64, &u64)| (*until == u64::MAX).then_some(*position);
        (run.report.skipped, run.report.torn) =
            (run.skips.records.iter().filter_map(is_new).collect(), store.torn());
        let opening = Opening {
            format: FORMAT,
            seed: random::fresh(),
            catalog: run.machine.catalog.kinds.clone(),
            skipped: run.report.skipped.clone(),
            void_from: run.void_from,
        };
        let (mut body, mut records) = (Vec::new(), Vec::new());
        encode(&opening, &mut body).expect("a catalog is shallow");
        Entry::plain(What::Open, &body, Effect::default()).write(&mut records);
        let is_claimed = store.claim(run.machine.position, &records)?;
        if is_claimed {
            run.machine.open(&opening);
            run.bytes += records.len() as u64;
        }
        Ok(is_claimed)
    }

    /// Runs the start hooks of a new journal. If they fail, nothing is recorded.
    fn start(&mut self) -> Result {
        let (machine, mut records, mut body) = (&mut self.run.machine, Vec::new(), Vec::new());
        if machine.has_started {
            return Ok(());
        }
        let (position, reading) = (machine.position, machine.reading);
        encode(&reading, &mut body).expect("any reading fits");
        Entry::plain(What::Clock, &body, machine.record(|machine| machine.set_clock(reading)))
            .write(&mut records);
        Entry::plain(What::Start, &[], machine.record(Machine::start)).write(&mut records);
        match machine.failure() {
            Some(failure) => Err(JournalError::failed(failure, "")),
            None => {
                self.cursor.store.append(position, &records).and_then(|()| self.cursor.store.sync())
            }
        }
    }
}
