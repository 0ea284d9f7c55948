//! Running the records of a journal again, for a recovery or a replay.

mod judging;

use std::mem;
use std::sync::Arc;
use std::time::SystemTime;

use super::boundary::JournalWiring;
use super::catalog::Catalog;
use super::cursor::{Cursor, opening};
use super::error::{JournalError, JournalErrorKind, Result};
use super::format::{Effect, Entry, Outcome, Reading, What};
use super::inputs::RecordedInputs;
use super::machine::Machine;
use super::record::Record;
use super::recorded::{attempt, decode};
use super::snapshot::Translated;
use super::store::Store;
use super::survey::{Skips, Survey};
use super::translation::Translation;
use super::{Journal, Recovery};
use crate::reactor::tape::Yield;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// From the last snapshot.
    Recovery,
    /// From the first snapshot, and up to any damage.
    Replay,
}

pub(super) struct Player<W: JournalWiring> {
    pub(super) cursor: Cursor,
    pub(super) run: Run<W>,
}

/// All of a player but its place in the store.
pub(super) struct Run<W: JournalWiring> {
    pub(super) machine: Machine<W>,
    pub(super) journal: Journal,
    purpose: Purpose,
    /// It leaves out a record that later snapshots have counted, so it must not load those.
    is_trial: bool,
    translation: Translation,
    pub(super) skips: Skips,
    /// The first record of a shutdown that is being passed over.
    pub(super) void_from: Option<u64>,
    /// The `Open` up to which outputs may differ, as a record has been left out.
    lenient_until: u64,
    /// The last record before which no handler was waiting.
    waiting_since: u64,
    pub(super) report: Recovery,
    /// The bytes of the records since the snapshot.
    pub(super) bytes: u64,
    /// The records since the snapshot will not run the same way by themselves, or not with the next build.
    pub(super) needs_snapshot: bool,
    scratch: Vec<u8>,
}

/// Why a record cannot be run.
enum Obstacle {
    Damage(String),
    Other(JournalError),
}

impl From<JournalError> for Obstacle {
    fn from(error: JournalError) -> Self {
        Self::Other(error)
    }
}

impl<W: JournalWiring> Player<W> {
    pub(super) fn open(
        journal: &Journal,
        store: Box<dyn Store>,
        wiring: W,
        purpose: Purpose,
    ) -> Result<Self> {
        let (mut cursor, catalog) = (Cursor::new(store), Arc::new(Catalog::of::<W>()));
        let (loaded, survey) = cursor.despite_pruning(|cursor, snapshots| {
            let start = match purpose {
                Purpose::Recovery => snapshots.last().copied(),
                Purpose::Replay => journal.first_of(snapshots),
            };
            let mut loaded =
                start.map(|position| load(cursor, position, &catalog, journal)).transpose()?;
            let problems = loaded.as_mut().map(|loaded| mem::take(&mut loaded.problems));
            let translation = loaded.as_ref().map(|loaded| &loaded.translation);
            cursor.seek(start.unwrap_or(0))?;
            let survey = Survey::take(
                cursor,
                (translation, problems.unwrap_or_default()),
                &catalog,
                journal,
            )?;
            Ok((loaded, survey))
        })?;
        let (snapshot, translation) =
            loaded.map(|loaded| (loaded.snapshot, loaded.translation)).unzip();
        let start = snapshot.as_ref().map(|snapshot| snapshot.position);
        survey.check_skips(journal, snapshot.as_ref())?;
        survey.problems.check()?;
        if let Some(damage) = survey.damage.filter(|_| purpose == Purpose::Recovery) {
            return Err(damage);
        }
        let reading = snapshot.as_ref().map(|snapshot| snapshot.reading).or(survey.first_reading);
        let reading = reading.unwrap_or(Reading { time: 0, date: SystemTime::now() });
        let mut machine = Machine::new(wiring, catalog.clone(), reading)?;
        let has_novelty =
            snapshot.map(|snapshot| machine.restore(snapshot, survey.last_reading)).transpose()?;
        let run = Run {
            machine,
            journal: journal.clone(),
            purpose,
            is_trial: survey.skips.records.values().any(|until| *until == u64::MAX),
            needs_snapshot: has_novelty == Some(true)
                || translation.as_ref().is_none_or(|translation| !translation.is_same),
            translation: translation
                .unwrap_or_else(|| Translation::new(Vec::new(), &catalog, &journal.changes)),
            skips: survey.skips,
            void_from: None,
            lenient_until: 0,
            waiting_since: 0,
            report: Recovery::new(start),
            bytes: 0,
            scratch: Vec::new(),
        };
        Ok(Self { cursor, run })
    }

    /// Runs the next record, and returns whether there was one. It leaves its description in `record`, if that is given.
    #[inline]
    pub(super) fn step(&mut self, record: Option<&mut Option<Record>>) -> Result<bool> {
        let Some((position, entry)) = self.cursor.next()? else { return Ok(false) };
        let (run, what) = (&mut self.run, entry.what);
        let void_from = run.void_from;
        let played = run.play(position, entry);
        if let Some(record) = record {
            let is_skipped = run.void_from.is_some_and(|from| run.skips.shutdowns.contains(&from))
                || run.skips.records.contains_key(&position);
            let context = (&*run.machine.catalog, &run.translation, run.machine.reading.date);
            *record = Some(Record::new(position, entry, context, is_skipped));
        }
        run.bytes += self.cursor.last_len();
        match played {
            Ok(())
                if what == What::Open
                    && void_from.is_some_and(|from| !run.skips.shutdowns.contains(&from)) =>
            {
                self.jump_to_newest().map(|()| true)
            }
            Ok(()) if run.must_load(position) => {
                let loaded = load(&mut self.cursor, position, &run.machine.catalog, &run.journal)?;
                run.become_snapshot(loaded).map(|()| true)
            }
            Ok(()) => Ok(true),
            Err(Obstacle::Damage(what)) => Err(self.cursor.damaged(what)),
            Err(Obstacle::Other(error)) => Err(error),
        }
    }

    /// For a standby, which has passed over a shutdown or has fallen behind.
    pub(super) fn jump_to_newest(&mut self) -> Result {
        let run = &mut self.run;
        let loaded = self.cursor.despite_pruning(|cursor, snapshots| {
            load(cursor, snapshots.last().copied().unwrap_or(0), &run.machine.catalog, &run.journal)
        })?;
        let snapshot = loaded.snapshot.position;
        run.become_snapshot(loaded)?;
        run.report.snapshot = Some(snapshot);
        self.cursor.seek(snapshot)
    }
}

fn load(
    cursor: &mut Cursor,
    position: u64,
    catalog: &Catalog,
    journal: &Journal,
) -> Result<Translated> {
    Translated::new(position, &cursor.store.read_snapshot(position)?, catalog, &journal.changes)
}

impl<W: JournalWiring> Run<W> {
    #[inline]
    fn play(&mut self, position: u64, entry: Entry<'_>) -> std::result::Result<(), Obstacle> {
        self.machine.mute();
        self.report.replayed += 1;
        if entry.what == What::Open {
            return self.open(position, entry.body);
        }
        if matches!(entry.what, What::Stop | What::Detach) && !self.runs_shutdown(position) {
            self.void_from.get_or_insert(position);
        }
        if self.void_from.is_some() {
            self.machine.position = position;
            return Ok(());
        }
        let skipped = self.skips.records.get(&position).copied();
        if let Some(until) = skipped {
            self.leave_out(until);
        }
        if self.machine.wiring.is_idle() {
            self.waiting_since = position;
        }
        let (effect, is_alike) = self.apply(position, entry, skipped.is_some())?;
        if effect == entry.effect && is_alike && effect.outcome != Outcome::Fatal {
            self.machine.mute();
            return Ok(());
        }
        Ok(self.judge(position, entry, effect)?)
    }

    /// Whether it runs the stop hooks at `position`. They might close what later records need, as no start hook follows.
    fn runs_shutdown(&self, position: u64) -> bool {
        let Skips { shutdowns, unsaved_shutdowns, settled_until, .. } = &self.skips;
        let is_last = self.purpose == Purpose::Replay && position > *settled_until;
        let has_no_snapshot = unsaved_shutdowns.iter().any(|records| records.contains(&position));
        is_last
            || has_no_snapshot
            || (self.is_trial
                && self.void_from.is_none()
                && position < *settled_until
                && !shutdowns.contains(&position))
    }

    #[inline]
    fn must_load(&self, position: u64) -> bool {
        !self.is_trial && self.skips.between_runs.contains(&position)
    }

    fn become_snapshot(&mut self, loaded: Translated) -> Result {
        loaded.problems.check()?;
        let has_novelty = self.machine.restore(loaded.snapshot, None)?;
        self.needs_snapshot |= has_novelty || !loaded.translation.is_same;
        (self.translation, self.void_from, self.bytes) = (loaded.translation, None, 0);
        Ok(())
    }

    fn leave_out(&mut self, until: u64) {
        (self.lenient_until, self.needs_snapshot) = (self.lenient_until.max(until), true);
    }

    fn open(&mut self, position: u64, body: &[u8]) -> std::result::Result<(), Obstacle> {
        let opening = opening(body)?.map_err(Obstacle::Damage)?;
        let is_new = |skipped: &&u64| {
            !self.skips.records.contains_key(skipped) && Some(**skipped) > self.report.snapshot
        };
        if let Some(&skipped) = opening.skipped.iter().find(is_new) {
            let text = format!(
                "the writer has skipped record {skipped}, which this standby has run; start it again"
            );
            return Err(JournalError::at(JournalErrorKind::Diverged, skipped, text).into());
        }
        self.skips.records.extend(opening.skipped.iter().map(|skipped| (*skipped, position)));
        self.skips.shutdowns.extend(opening.void_from);
        self.machine.open(&opening);
        self.translation =
            Translation::new(opening.catalog, &self.machine.catalog, &self.journal.changes);
        self.needs_snapshot |= !self.translation.is_same;
        self.void_from = None;
        Ok(())
    }

    /// Also returns whether the record has found what it was written for.
    #[inline]
    fn apply(
        &mut self,
        position: u64,
        entry: Entry<'_>,
        is_skipped: bool,
    ) -> std::result::Result<(Effect, bool), Obstacle> {
        let Entry { what, subject, kind, body, .. } = entry;
        let unreadable = |cause: String| {
            let text = format!("record {position} cannot be read: {cause}");
            JournalError::at(JournalErrorKind::Incompatible, position, text)
        };
        let kind_now = match what.role().filter(|_| !is_skipped) {
            Some(role) => self.translation.kind(kind, role).map_err(unreadable)?,
            None => None,
        };
        if what.role().is_some() && kind_now.is_none() && !is_skipped {
            self.leave_out(u64::MAX);
        }
        let body = if kind_now.is_some() {
            self.translation.bytes(kind, body).map_err(unreadable)?
        } else {
            body.into()
        };
        let machine = &mut self.machine;
        let effect = match (what, kind_now) {
            (What::Input, Some(kind)) => {
                let input =
                    attempt(|| W::Inputs::read(kind, subject == 1, &body)).map_err(unreadable)?;
                machine.record(|machine| machine.send(input, kind, &body))
            }
            (What::Open | What::Input | What::Resume, _) => machine.record(|_| ()),
            (What::Start, _) => machine.record(Machine::start),
            (What::Clock, _) => {
                let reading = decode(&body).map_err(|error| Obstacle::Damage(error.to_string()))?;
                machine.record(|machine| machine.set_clock(reading))
            }
            (What::Timer | What::Tick, _) => {
                let (effect, fired) = machine.fire_timer(is_skipped, &mut self.scratch);
                return Ok((effect, what == What::Tick || fired.is_some()));
            }
            (What::Item | What::End | What::Panic, _) => {
                let Some(feeder) = machine.feeds.get(subject) else {
                    return Ok((machine.record(|_| ()), false));
                };
                let yielded = match (what, kind_now) {
                    (What::Item, Some(kind)) => Yield::Item { kind },
                    (What::Item, None) if feeder.is_source() => {
                        return Ok((machine.record(|_| ()), true));
                    }
                    (What::Panic, _) if !is_skipped => Yield::Panic,
                    _ => Yield::End,
                };
                feeder.load(yielded, &body).map_err(unreadable)?;
                machine.record(|machine| machine.give(subject))
            }
            (What::Rearm, _) => machine.record(Machine::rearm),
            (What::GiveUp, _) => machine.record(|machine| machine.wiring.give_up_replies()),
            (What::Stop, _) => machine.record(|machine| machine.stop_field(subject)),
            (What::Detach, _) => machine.record(Machine::detach),
        };
        Ok((effect, true))
    }
}
