//! Where a journal is, how it is kept, and the ways to open it.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::error::{JournalError, JournalErrorKind};
use super::player::{Player, Purpose};
use super::record::Listing;
use super::recovery::recover;
use super::store::{Folder, Local, Store};
use super::translation::{Changes, Upgrade};
use super::{JournalWiring, Journaled, Record, Recorded, Replay};

/// Where a wiring's journal is, and how it is kept. Nothing is opened until it is started, replayed or listed.
///
/// ```
/// # eventwire::__bank_example!();
/// use eventwire::journal::Journal;
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = Folder::new("options");
/// let journal = Journal::folder(&folder).snapshot_after_bytes(1 << 20).keep_snapshots(8);
/// let mut bank = journal.start(Bank::default())?.inline()?;
/// bank.fire(Deposit(5))?;
/// assert_eq!(bank.shutdown()?.into_wiring().ledger.0, 5);
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Journal {
    store: Arc<dyn Fn(&Self, bool) -> Result<Box<dyn Store>, JournalError> + Send + Sync>,
    pub(super) place: String,
    pub(super) sync_every: Option<Duration>,
    pub(super) snapshot_after_bytes: u64,
    pub(super) kept_snapshots: usize,
    pub(super) changes: Changes,
    pub(super) skips: BTreeSet<u64>,
    pub(super) allows_divergence: bool,
    since: u64,
    #[cfg(feature = "nats")]
    stream: super::store::StreamOptions,
}

impl Journal {
    /// A journal in the folder at `path`, which its first start makes. Each journaled wiring needs its own.
    pub fn folder(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref().to_owned();
        Self::in_store(path.display().to_string(), move |_, _| {
            Ok(Box::new(Folder::new(Local::new(path.clone()))))
        })
    }

    pub(super) fn in_store(
        place: String,
        store: impl Fn(&Self, bool) -> Result<Box<dyn Store>, JournalError> + Send + Sync + 'static,
    ) -> Self {
        Self {
            store: Arc::new(store),
            place,
            sync_every: None,
            snapshot_after_bytes: 64 << 20,
            kept_snapshots: 2,
            changes: Changes::default(),
            skips: BTreeSet::new(),
            allows_divergence: false,
            since: 0,
            #[cfg(feature = "nats")]
            stream: super::store::StreamOptions {
                replicas: 1,
                take_over_after: Duration::from_secs(3),
            },
        }
    }

    pub(super) fn open(&self, may_create: bool) -> Result<Box<dyn Store>, JournalError> {
        let mut store = (self.store)(self, may_create)?;
        // Whoever reads it next meets any error again.
        let is_empty = |store: &mut dyn Store| {
            let has_records =
                |store: &mut dyn Store| store.seek(0).and_then(|()| store.read(0, &mut Vec::new()));
            Ok(store.snapshots()?.is_empty() && matches!(has_records(store), Ok(false)))
        };
        if !may_create && is_empty(&mut *store)? {
            return Err(JournalError::new(
                JournalErrorKind::Store,
                format!("there is no journal in {}", self.place),
            ));
        }
        Ok(store)
    }

    /// Lets replies and outputs leave as soon as the system has their cause, and syncs within `interval`.
    ///
    /// A process that is killed still loses nothing. If the machine loses power or its system crashes, **the inputs of
    /// the last `interval` and of one sync are lost, though they have been answered**. It changes nothing for a
    /// stream.
    pub const fn sync_every(mut self, interval: Duration) -> Self {
        self.sync_every = Some(interval);
        self
    }

    /// Takes a snapshot after each `bytes` of records: 64 MiB by default. If the last snapshot was larger, it takes
    /// that many, so that snapshots are at most half of what is written. With `u64::MAX` it takes them only at the
    /// first start, on [demand](super::Snapshotter) and at a shutdown.
    pub const fn snapshot_after_bytes(mut self, bytes: u64) -> Self {
        self.snapshot_after_bytes = bytes;
        self
    }

    /// Keeps this many snapshots, and the records since the oldest: 2 by default, and at least 1. A replay can go back
    /// as far as that.
    pub const fn keep_snapshots(mut self, count: usize) -> Self {
        self.kept_snapshots = count;
        self
    }

    /// Reads an event, a state or a key that is now a `New`, and was stored in another layout that `Old` reads.
    ///
    /// `Old` is a copy of the type as it was, under any name. Give one for each earlier layout that a journal may still
    /// hold. No conversion is needed where [`Schema::compare`](crate::packet::Schema::compare) finds that the new
    /// layout reads the old.
    pub fn upgrade<Old: Recorded, New: Recorded>(
        mut self,
        convert: impl Fn(Old) -> New + Send + Sync + 'static,
    ) -> Self {
        self.changes.upgrades.push(Upgrade::new(convert));
        self
    }

    /// Says that the event or the field that the journal calls `old` is now called `new`. A nested field is named by its
    /// path, such as `auth.check`.
    pub fn renamed(mut self, old: &str, new: &str) -> Self {
        self.changes.names.push((old.into(), Some(new.into())));
        self
    }

    /// Says that the event or the field `name` has gone. Its records, its pending timers or its state are dropped.
    pub fn removed(mut self, name: &str) -> Self {
        self.changes.names.push((name.into(), None));
        self
    }

    /// Leaves out the input, the timer, the item or the result at `position`, as for one that always fails.
    ///
    /// A start puts that on record, so later starts and replays need not be told. A replay only tries it out. It must
    /// lie after the snapshot from which they begin.
    pub fn skip(mut self, position: u64) -> Self {
        self.skips.insert(position);
        self
    }

    /// Goes on where a record gives other outputs than it did when it was written, as after a change to a handler.
    ///
    /// The states may then contradict replies and outputs that have left. [`Recovery`](super::Recovery) names the first
    /// such record.
    pub const fn allow_divergence(mut self) -> Self {
        self.allows_divergence = true;
        self
    }

    /// Has a [replay](Self::replay) or a [listing](Self::records) begin at the last snapshot that is not after `position`.
    /// By default, or if there is none, they begin at the oldest. A start always begins at the newest.
    pub const fn since(mut self, position: u64) -> Self {
        self.since = position;
        self
    }

    /// The one of `snapshots` at which a replay or a listing begins.
    pub(super) fn first_of(&self, snapshots: &[u64]) -> Option<u64> {
        snapshots.iter().rfind(|snapshot| **snapshot <= self.since).or(snapshots.first()).copied()
    }

    /// Brings `wiring` to where its journal ends, and makes it the journal's writer. It blocks meanwhile.
    ///
    /// Give it the wiring as a first run would begin with it. A snapshot replaces its states, but for their
    /// `#[packet(skip)]` fields. Its start hooks run now, on this thread.
    ///
    /// # Errors
    ///
    /// If another writer has the journal, it is damaged or cannot be written, or this build cannot read it; or if a
    /// record fails, or does not do what it did when it was written. No record has then been changed.
    pub fn start<W: JournalWiring>(&self, wiring: W) -> Result<Journaled<W>, JournalError> {
        Journaled::new(wiring, |wiring| recover(self, wiring, false))
    }

    /// As [`start`](Self::start), but it waits for as long as another writer is alive, and then takes over.
    ///
    /// Meanwhile it follows a stream, so it has little left to replay. A folder it reads only when that is free.
    ///
    /// # Errors
    ///
    /// As for `start`.
    pub fn standby<W: JournalWiring>(&self, wiring: W) -> Result<Journaled<W>, JournalError> {
        Journaled::new(wiring, |wiring| recover(self, wiring, true))
    }

    /// Brings `wiring` to the oldest snapshot, to run the records after that again. It writes nothing.
    ///
    /// # Errors
    ///
    /// If there is no such journal, that snapshot is damaged, or this build cannot read it or the records.
    pub fn replay<W: JournalWiring>(&self, wiring: W) -> Result<Replay<W>, JournalError> {
        Player::open(self, self.open(false)?, wiring, Purpose::Replay).map(Replay::new)
    }

    /// The records after the oldest snapshot, with the events of `W`. It runs no handler, and writes nothing.
    ///
    /// # Errors
    ///
    /// If there is no such journal, or that snapshot is damaged. Damage to a record is the last item.
    pub fn records<W: JournalWiring>(
        &self,
    ) -> Result<impl Iterator<Item = Result<Record, JournalError>> + use<W>, JournalError> {
        let mut listing = Some(Listing::open::<W>(self)?);
        Ok(std::iter::from_fn(move || {
            listing.as_mut()?.next().inspect_err(|_| listing = None).transpose()
        }))
    }
}

/// These need the `nats` feature.
#[cfg(feature = "nats")]
impl Journal {
    /// A journal in the `JetStream` stream `name`, which its first start makes. `servers` are as for
    /// [`Bridge::connect`](crate::nats::Bridge::connect). It has a connection and a thread of its own.
    ///
    /// ```no_run
    /// # eventwire::__bank_example!();
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let journal = eventwire::journal::Journal::stream("127.0.0.1:4222", "BANK").replicas(3);
    /// let bank = journal.standby(Bank::default())?.spawn(Threads::new())?; // on every machine
    /// # Ok(()) }
    /// ```
    pub fn stream(servers: &str, name: &str) -> Self {
        Self::stream_with(servers, name, crate::nats::ConnectOptions::new())
    }

    /// As [`stream`](Self::stream), with credentials or TLS.
    pub fn stream_with(servers: &str, name: &str, options: crate::nats::ConnectOptions) -> Self {
        let (servers, own) = (servers.to_owned(), name.to_owned());
        Self::in_store(format!("the stream {name:?}"), move |journal, may_create| {
            let store = super::store::JetStream::connect(
                (&servers, &own),
                options.clone(),
                journal.stream,
                may_create,
            );
            Ok(Box::new(store?))
        })
    }

    /// Sets how many servers keep a stream that it makes: 1 by default. A record is durable once most of them have it.
    pub const fn replicas(mut self, count: usize) -> Self {
        self.stream.replicas = count;
        self
    }

    /// Sets how long a stream's writer may be silent before a [standby](Self::standby) takes over: 3 s by default.
    pub const fn take_over_after(mut self, silence: Duration) -> Self {
        self.stream.take_over_after = silence;
        self
    }
}

impl fmt::Debug for Journal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Journal").field(&self.place).finish_non_exhaustive()
    }
}
