//! Stepping through a journal.

use std::fmt;

use super::boundary::JournalWiring;
use super::error::{JournalError, JournalErrorKind};
use super::player::Player;
use super::record::Record;

/// A wiring that runs a journal's records again, on this thread and on the recorded time. From
/// [`Journal::replay`](super::Journal::replay).
///
/// It writes nothing, sends nothing, and polls no source or background work. So it can run beside the journal's
/// writer, or on a copy of its folder.
///
/// ```
/// # eventwire::__bank_example!();
/// use eventwire::journal::Journal;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = Folder::new("replay");
/// let journal = Journal::folder(&folder);
/// let mut bank = journal.start(Bank::default())?.inline()?;
/// bank.fire(Deposit(u64::MAX))?;
/// let failed = bank.fire(Deposit(1)).unwrap_err();
/// let position = failed.failure().and_then(|failure| failure.position()).unwrap();
///
/// let mut replay = journal.replay(Bank::default())?;
/// replay.run_to(position - 1)?;
/// assert_eq!(replay.inspect("ledger", |ledger: &ledger::Ledger| ledger.0), Some(u64::MAX));
/// assert_eq!(replay.step().unwrap_err().position(), Some(position));
/// # Ok(()) }
/// ```
pub struct Replay<W: JournalWiring> {
    player: Player<W>,
    /// What has ended it.
    error: Option<JournalError>,
}

impl<W: JournalWiring> Replay<W> {
    pub(super) const fn new(player: Player<W>) -> Self {
        Self { player, error: None }
    }

    /// That of the last record that it has run, or of the snapshot at which it has begun.
    #[must_use]
    pub const fn position(&self) -> u64 {
        self.player.cursor.position
    }

    /// Runs the next record, with all that follows from it. `None` is the end of the journal.
    ///
    /// # Errors
    ///
    /// If a reactor fails, the record does not do what it did when it was written, or it is damaged; or at the end,
    /// if a snapshot is. The replay then goes no further, and its states can still be looked at.
    pub fn step(&mut self) -> Result<Option<Record>, JournalError> {
        let mut record = None;
        self.play(Some(&mut record)).map(|_| record)
    }

    /// Runs the records up to and with the one at `position`, or to the end. Returns where it then is.
    ///
    /// # Errors
    ///
    /// As for [`step`](Self::step).
    pub fn run_to(&mut self, position: u64) -> Result<u64, JournalError> {
        while self.position() < position && self.play(None)? {}
        Ok(self.position())
    }

    #[inline]
    fn play(&mut self, record: Option<&mut Option<Record>>) -> Result<bool, JournalError> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        let played = match self.player.step(record) {
            Ok(false) => self.check_snapshots().map(|()| false),
            played => played,
        };
        played.inspect_err(|error| self.error = Some(error.clone()))
    }

    /// Those that it has passed, so that a journal which replays to its end can be started from.
    fn check_snapshots(&mut self) -> Result<(), JournalError> {
        let (store, first) = (&mut self.player.cursor.store, self.player.run.report.snapshot);
        let passed = store.snapshots()?.into_iter().filter(|snapshot| Some(*snapshot) > first);
        // Any other error means that the writer has let it go.
        let mut errors = passed.filter_map(|snapshot| store.read_snapshot(snapshot).err());
        errors.find(|error| error.kind() == JournalErrorKind::Damaged).map_or(Ok(()), Err)
    }

    /// Shows `look` the state of a reactor, or an [`Entities`](crate::wiring::Entities), by its field: `ledger`,
    /// `books[1]`, `auth.check`.
    ///
    /// `None` if there is no such field, its type is not `T`, or an async handler is waiting with its state.
    pub fn inspect<T: 'static, U>(&self, field: &str, look: impl FnOnce(&T) -> U) -> Option<U> {
        let machine = &self.player.run.machine;
        let (node, codec) =
            machine.nodes().find(|(node, _)| machine.wiring.layout().name(*node) == field)?;
        machine.wiring.inspect(node, |node| codec.view(node)?.downcast_ref().map(look))
    }

    /// All the states as they are now. No stop hook runs.
    #[must_use]
    #[expect(clippy::missing_panics_doc, reason = "they are taken once")]
    pub fn into_wiring(self) -> W {
        self.player.run.machine.wiring.take_states().expect("nothing else takes them")
    }
}

impl<W: JournalWiring> fmt::Debug for Replay<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Replay<{}> at {}", W::GRAPH.declaration.name, self.position())
    }
}
