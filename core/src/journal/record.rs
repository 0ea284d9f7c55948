//! A record, for whoever lists or steps through a journal.

use std::any::TypeId;
use std::fmt;
use std::time::SystemTime;

use super::Journal;
use super::boundary::JournalWiring;
use super::catalog::Catalog;
use super::cursor::{Cursor, opening};
use super::error::Result;
use super::format::{Entry, Outcome, Reading, Role, What};
use super::recorded::{Recorded, attempt, decode};
use super::snapshot::Translated;
use super::survey::{Skips, Survey};
use super::translation::{Problems, Translation};

/// One thing that has entered a journaled wiring. It prints as one line, with the fields of its event.
///
/// ```
/// # eventwire::__bank_example!();
/// use eventwire::journal::Journal;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = Folder::new("record");
/// let journal = Journal::folder(&folder);
/// journal.start(Bank::default())?.inline()?.fire(Deposit(5))?;
///
/// let records = journal.records::<Bank>()?.collect::<Result<Vec<_>, _>>()?;
/// let record = records.iter().find(|record| record.event() == Some("Deposit")).unwrap();
/// assert_eq!(record.decode::<Deposit>().map(|deposit| deposit.0), Some(5));
/// assert!(record.to_string().ends_with("input Deposit { 0 = 5 }"));
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Record {
    position: u64,
    what: What,
    date: SystemTime,
    outcome: Outcome,
    is_skipped: bool,
    name: String,
    /// If this build can read its event: the type of that, and what spells its fields.
    known: Option<(TypeId, fn(&[u8]) -> String)>,
    body: Vec<u8>,
}

impl Record {
    pub(super) fn new(
        position: u64,
        Entry { what, kind, body, effect, .. }: Entry<'_>,
        (catalog, translation, date): (&Catalog, &Translation, SystemTime),
        is_skipped: bool,
    ) -> Self {
        let role = if what == What::Input { Role::Input } else { Role::Own };
        let now = translation.kind(kind, role).ok().flatten().filter(|_| what.has_event());
        let event = now.and_then(|now| Some((now as usize, translation.bytes(kind, body).ok()?)));
        let (name, known, body) = match event {
            Some((now, bytes)) => {
                let known = &catalog.types[now];
                (catalog.kinds[now].name.as_str(), known.id.map(|id| (id, known.summarize)), bytes)
            }
            None => (if what.has_event() { translation.name(kind) } else { "" }, None, body.into()),
        };
        Self {
            position,
            what,
            date,
            outcome: effect.outcome,
            is_skipped,
            name: name.into(),
            known,
            body: body.into(),
        }
    }

    /// Its place in the journal. The first record is at 1.
    #[must_use]
    pub const fn position(&self) -> u64 {
        self.position
    }

    /// What [`Cx::system_time`](crate::reactor::Cx::system_time) gave its handlers.
    #[must_use]
    pub const fn system_time(&self) -> SystemTime {
        self.date
    }

    /// The type of its event, if it is an input, a timer, an item of a source or the result of background work.
    #[must_use]
    pub fn event(&self) -> Option<&str> {
        self.what.has_event().then_some(&self.name)
    }

    /// Its event, if that is an `E`.
    #[must_use]
    pub fn decode<E: Recorded>(&self) -> Option<E> {
        self.known.filter(|(id, _)| *id == TypeId::of::<E>()).and_then(|_| E::read(&self.body).ok())
    }

    /// Whether a reactor failed in it when it was written, be that supervised or not.
    #[must_use]
    pub fn has_failed(&self) -> bool {
        self.outcome != Outcome::Handled
    }

    /// Whether a recovery leaves it out.
    #[must_use]
    pub const fn is_skipped(&self) -> bool {
        self.is_skipped
    }

    pub(super) fn title(&self) -> String {
        let words = match self.what {
            What::Open => "a run begins",
            What::Start => "start hooks",
            What::Clock => "clock",
            What::Input => "input",
            What::Timer => "timer",
            What::Tick => "tick",
            What::Item => "item",
            What::End => "a source or work ends",
            What::Panic => "a source or work panics:",
            What::Resume => "turns that were left",
            What::Rearm => "timers are set anew",
            What::GiveUp => "late replies are given up",
            What::Stop => "stop hooks",
            What::Detach => "the shutdown ends",
        };
        format!("{words} {}", self.name.escape_debug()).trim_end().into()
    }
}

impl fmt::Display for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.position, self.title())?;
        match (self.what, self.known) {
            (_, Some((_, summarize))) => match attempt(|| Ok::<_, String>(summarize(&self.body))) {
                Ok(fields) if fields.is_empty() => {}
                Ok(fields) | Err(fields) => write!(formatter, " {{ {fields} }}")?,
            },
            (What::Input | What::Timer | What::Item, None) => {
                write!(formatter, " ({} bytes)", self.body.len())?;
            }
            (What::Panic, _) => write!(formatter, " {:?}", String::from_utf8_lossy(&self.body))?,
            (What::Clock, _) => {
                let since = self.date.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
                write!(formatter, " {}.{:06}", since.as_secs(), since.subsec_micros())?;
            }
            _ => {}
        }
        formatter.write_str(if self.has_failed() { " (failed)" } else { "" })?;
        formatter.write_str(if self.is_skipped { " (skipped)" } else { "" })
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Record({self})")
    }
}

/// The records from the first snapshot on, without running them.
pub(super) struct Listing {
    cursor: Cursor,
    journal: Journal,
    catalog: Catalog,
    translation: Translation,
    skips: Skips,
    date: SystemTime,
    is_void: bool,
}

impl Listing {
    pub(super) fn open<W: JournalWiring>(journal: &Journal) -> Result<Self> {
        let (mut cursor, catalog) = (Cursor::new(journal.open(false)?), Catalog::of::<W>());
        let (translation, skips, date) = cursor.despite_pruning(|cursor, snapshots| {
            let start = journal.first_of(snapshots);
            let (kinds, date) = match start {
                Some(position) => {
                    let snapshot =
                        Translated::decode(position, &cursor.store.read_snapshot(position)?)?;
                    (snapshot.catalog, snapshot.reading.date)
                }
                None => (Vec::new(), SystemTime::UNIX_EPOCH),
            };
            let translation = Translation::new(kinds, &catalog, &journal.changes);
            cursor.seek(start.unwrap_or(0))?;
            let survey =
                Survey::take(cursor, (Some(&translation), Problems::default()), &catalog, journal)?;
            Ok((translation, survey.skips, date))
        })?;
        Ok(Self {
            cursor,
            journal: journal.clone(),
            catalog,
            translation,
            skips,
            date,
            is_void: false,
        })
    }

    pub(super) fn next(&mut self) -> Result<Option<Record>> {
        let Some((position, entry)) = self.cursor.next()? else { return Ok(None) };
        match entry.what {
            What::Open => {
                let kinds = opening(entry.body)?.map(|opening| opening.catalog).unwrap_or_default();
                self.translation = Translation::new(kinds, &self.catalog, &self.journal.changes);
            }
            What::Clock => {
                self.date = decode::<Reading>(entry.body).map_or(self.date, |reading| reading.date);
            }
            _ => {}
        }
        self.is_void =
            entry.what != What::Open && (self.is_void || self.skips.shutdowns.contains(&position));
        let is_skipped = self.is_void || self.skips.records.contains_key(&position);
        Ok(Some(Record::new(
            position,
            entry,
            (&self.catalog, &self.translation, self.date),
            is_skipped,
        )))
    }
}
