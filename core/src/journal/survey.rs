//! A first pass over the records, before any handler runs: whether they are whole, whether this build can read them,
//! and which of them do not count.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::Journal;
use super::catalog::Catalog;
use super::cursor::{Cursor, opening};
use super::error::{JournalError, JournalErrorKind, Result};
use super::format::{Reading, Role, Snapshot, What};
use super::recorded::decode;
use super::translation::{Changes, Problems, Translation};

/// The records that do not count.
#[derive(Default)]
pub(super) struct Skips {
    /// Each with the position of the `Open` that has put it on record, or `u64::MAX`.
    pub(super) records: BTreeMap<u64, u64>,
    /// The first record of each shutdown that did not end in a snapshot.
    pub(super) shutdowns: BTreeSet<u64>,
    /// The records of each shutdown that has no snapshot to load in their place, and so is run.
    pub(super) unsaved_shutdowns: Vec<Range<u64>>,
    /// The snapshots that end or begin a run. They have what the next build or the next start hooks made of the wiring.
    pub(super) between_runs: BTreeSet<u64>,
    /// That of the last `Open`. Whether a shutdown after it counts is not on record.
    pub(super) settled_until: u64,
}

#[derive(Default)]
pub(super) struct Survey {
    pub(super) skips: Skips,
    pub(super) first_reading: Option<Reading>,
    pub(super) last_reading: Option<Reading>,
    /// What has ended it early.
    pub(super) damage: Option<JournalError>,
    /// Why this build cannot run them.
    pub(super) problems: Problems,
    /// That of the last record.
    last: u64,
    /// Those that are to be skipped, and are of another kind.
    unskippable: Vec<u64>,
}

impl What {
    /// That of its event, if this build has to read that.
    pub(super) const fn role(self) -> Option<Role> {
        match self {
            Self::Input => Some(Role::Input),
            Self::Item => Some(Role::Own),
            _ => None,
        }
    }
}

impl Survey {
    /// `translation` and `problems` are those of the snapshot at the `cursor`, to which it comes back.
    pub(super) fn take(
        cursor: &mut Cursor,
        (translation, problems): (Option<&Translation>, Problems),
        catalog: &Catalog,
        Journal { changes, skips: wanted, .. }: &Journal,
    ) -> Result<Self> {
        let (mut survey, start) = (Self { problems, ..Self::default() }, cursor.position);
        survey
            .skips
            .records
            .extend(wanted.range(start.saturating_add(1)..).map(|position| (*position, u64::MAX)));
        survey.damage = survey.read(cursor, translation, catalog, changes).err();
        survey.last = cursor.position;
        match survey.damage.take_if(|error| error.kind() != JournalErrorKind::Damaged) {
            Some(error) => Err(error),
            None => cursor.seek(start).map(|()| survey),
        }
    }

    /// Refuses a `skip` that would do nothing. `snapshot` is where it has begun.
    pub(super) fn check_skips(&self, journal: &Journal, snapshot: Option<&Snapshot>) -> Result {
        for &position in &journal.skips {
            let mistake = match snapshot.filter(|snapshot| position <= snapshot.position) {
                Some(snapshot) if snapshot.skipped.contains(&position) => continue,
                Some(Snapshot { position, .. }) => {
                    format!("the snapshot at record {position} holds what it did")
                }
                None if position > self.last && self.damage.is_none() => {
                    format!("the last is {}", self.last)
                }
                None if position == 0 || self.unskippable.contains(&position) => {
                    "is no input, timer, item or result".into()
                }
                None => continue,
            };
            let text = format!("record {position} is to be skipped, but {mistake}");
            return Err(JournalError::at(JournalErrorKind::Incompatible, position, text));
        }
        Ok(())
    }

    fn read(
        &mut self,
        cursor: &mut Cursor,
        first: Option<&Translation>,
        catalog: &Catalog,
        changes: &Changes,
    ) -> Result {
        let (snapshots, mut later, mut shutdown, mut is_run_new) =
            (cursor.store.snapshots()?, None, None, false);
        while let Some((position, entry)) = cursor.next()? {
            let is_wanted =
                !self.skips.records.is_empty() && self.skips.records.contains_key(&position);
            if is_wanted && !entry.what.can_be_skipped() {
                self.unskippable.push(position);
            }
            match (entry.what, later.as_ref().or(first)) {
                (What::Open, _) => {
                    let opening = opening(entry.body)?.map_err(|what| cursor.damaged(what))?;
                    self.skips
                        .records
                        .extend(opening.skipped.iter().map(|skipped| (*skipped, position)));
                    self.skips.shutdowns.extend(opening.void_from);
                    self.skips.settled_until = position;
                    match shutdown.take().filter(|_| opening.void_from.is_none()) {
                        Some(_) if snapshots.contains(&(position - 1)) => {
                            _ = self.skips.between_runs.insert(position - 1);
                        }
                        Some(from) => self.skips.unsaved_shutdowns.push(from..position),
                        None => {}
                    }
                    is_run_new = true;
                    later = Some(Translation::new(opening.catalog, catalog, changes));
                }
                (_, None) => return Err(cursor.damaged("the first record is not a writer's first")),
                (What::Clock, _) => {
                    self.last_reading = decode(entry.body).ok();
                    self.first_reading = self.first_reading.or(self.last_reading);
                }
                (What::Stop | What::Detach, _) => _ = shutdown.get_or_insert(position),
                (What::Rearm, _)
                    if snapshots.contains(&(position - 1)) && std::mem::take(&mut is_run_new) =>
                {
                    self.skips.between_runs.insert(position - 1);
                }
                (what, Some(translation)) => {
                    if let Some(Err(problem)) = what
                        .role()
                        .filter(|_| !is_wanted)
                        .map(|role| translation.kind(entry.kind, role))
                    {
                        self.problems.note(problem);
                    }
                }
            }
        }
        Ok(())
    }
}
