//! When a running wiring takes a snapshot, and when that is written.
//!
//! One is taken between two records, when no handler is waiting. It is written once the work and the sources that it
//! cannot bring back have ended, and that is durable. So neither inputs nor work wait for it.

use std::fmt;
use std::mem;
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::time::{Duration, Instant};

use super::Live;
use super::writer::Action;
use crate::future::{Completer, Promise};
use crate::journal::boundary::JournalWiring;
use crate::journal::error::{JournalError, JournalErrorKind};
use crate::journal::format::What;
use crate::journal::machine::Machine;
use crate::journal::snapshot::Taken;
use crate::reactor::instance::Standing;
use crate::support::lock::lock;

/// How long inputs are held back, so that handlers which wait can finish.
const LONGEST_HOLD: Duration = Duration::from_secs(1);
/// How long a caller waits for a snapshot that has been taken, and cannot be written yet.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

type Demand = Completer<u64, JournalError>;

/// Asks a journaled wiring for snapshots. From [`Journaled::snapshotter`](crate::journal::Journaled::snapshotter).
///
/// ```
/// # eventwire::__bank_example!();
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = Folder::new("snapshotter");
/// let bank = eventwire::journal::Journal::folder(&folder).start(Bank::default())?;
/// let (snapshotter, bank) = (bank.snapshotter(), bank.spawn(Threads::new())?);
/// let first = snapshotter.snapshot().wait()?;
/// bank.ask_blocking(Balance)?;
/// assert!(snapshotter.snapshot().wait()? > first);
/// # bank.shutdown_blocking()?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Snapshotter(Arc<(Mutex<Option<Vec<Demand>>>, Waker)>);

impl Snapshotter {
    /// Asks for a snapshot of all that the wiring has handled. The promise has its position once it is durable. An
    /// inline wiring takes it in its next call.
    ///
    /// It fails if the wiring has ended; if it stays in the middle of a handler or a late reply for a second; or if
    /// background work, or a source that no start hook has attached, goes on for ten.
    #[must_use]
    pub fn snapshot(&self) -> Promise<u64, JournalError> {
        let ((demands, wiring), (demand, promise)) = (&*self.0, Promise::pending());
        if lock(demands).as_mut().map(|demands| demands.push(demand)).is_none() {
            return Promise::failed(no_snapshot("the wiring has ended"));
        }
        wiring.wake_by_ref();
        promise
    }
}

impl fmt::Debug for Snapshotter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Snapshotter(..)")
    }
}

fn no_snapshot(why: &str) -> JournalError {
    JournalError::new(JournalErrorKind::NoSnapshot, format!("no snapshot can be taken: {why}"))
}

pub(super) struct Snapshots {
    pub(super) snapshotter: Snapshotter,
    every: u64,
    /// The bytes of records since the last one was taken, and how many make the next one due.
    pub(super) bytes: u64,
    due_at: u64,
    /// It has been due, and could not be taken. It is as soon as it can.
    is_owed: bool,
    demands: Vec<Demand>,
    /// When those give up, and inputs are no longer held back.
    pub(super) deadline: Option<Instant>,
    pub(super) holds_inputs: bool,
    /// One that cannot be written yet, and who waits for it.
    unwritten: Option<(Taken, Vec<Demand>)>,
}

impl Snapshots {
    pub(super) fn new(every: u64, bytes: u64, is_due: bool, wiring: Waker) -> Self {
        Self {
            snapshotter: Snapshotter(Arc::new((Mutex::new(Some(Vec::new())), wiring))),
            every,
            bytes,
            due_at: every.max(1),
            is_owed: is_due,
            demands: Vec::new(),
            deadline: None,
            holds_inputs: false,
            unwritten: None,
        }
    }

    pub(super) fn hear_demands(&mut self) {
        self.demands.extend(lock(&self.snapshotter.0.0).iter_mut().flat_map(mem::take));
    }

    #[inline]
    pub(super) const fn needs_tending(&self) -> bool {
        self.bytes >= self.due_at
            || self.is_owed
            || !self.demands.is_empty()
            || self.unwritten.is_some()
    }

    /// There will be no more.
    pub(super) fn close(&mut self, error: Option<&JournalError>) {
        let unheard = lock(&self.snapshotter.0.0).take().unwrap_or_default();
        let ended = no_snapshot("the wiring has ended");
        self.demands.extend(unheard);
        self.refuse_all(error.unwrap_or(&ended));
        (self.unwritten, self.is_owed, self.due_at) = (None, false, u64::MAX);
    }

    fn refuse_all(&mut self, error: &JournalError) {
        (self.deadline, self.holds_inputs) = (None, false);
        let earlier = self.unwritten.iter_mut().flat_map(|(_, demands)| demands.drain(..));
        earlier.chain(self.demands.drain(..)).for_each(|demand| _ = demand.fail(error.clone()));
    }
}

impl Drop for Snapshots {
    fn drop(&mut self) {
        self.close(None);
    }
}

impl<W: JournalWiring> Live<W> {
    /// Between two records.
    #[cold]
    pub(super) fn tend_snapshots(&mut self) {
        if !self.is_alive() {
            return;
        }
        let waiting_for = self.write_snapshot();
        let Snapshots { bytes, due_at, is_owed, demands, unwritten, .. } = &self.snapshots;
        let is_demanded = !demands.is_empty()
            || unwritten.as_ref().is_some_and(|(_, demands)| !demands.is_empty());
        let is_due = bytes >= due_at;
        if !(is_due || is_demanded || (*is_owed && waiting_for.is_none())) {
            return;
        }
        let is_behind_work = waiting_for.is_some();
        let Some(why) = waiting_for.or_else(|| self.machine.unfinished()) else {
            match self.take_snapshot() {
                Ok(()) => self.record_plain(What::Rearm, 0, Machine::rearm),
                Err(error) => self.give_up_snapshot(&error),
            }
            // Its callers get a deadline, if it cannot be written at once.
            return self.tend_snapshots();
        };
        if !(is_due || is_demanded) {
            return;
        }
        let (now, patience) =
            (self.clock.now(), if is_behind_work { LONGEST_WAIT } else { LONGEST_HOLD });
        if now < *self.snapshots.deadline.get_or_insert(now + patience) {
            let will_finish =
                self.machine.wiring.has_turns() || self.machine.wiring.standing() == Standing::Busy;
            self.snapshots.holds_inputs = !is_behind_work && will_finish;
        } else {
            self.give_up_snapshot(&no_snapshot(&why));
            self.snapshots.is_owed |= is_due;
        }
    }

    /// If it was due, the monitor hears of that now, and again each time that as much has been recorded.
    fn give_up_snapshot(&mut self, error: &JournalError) {
        let snapshots = &mut self.snapshots;
        snapshots.refuse_all(error);
        if snapshots.bytes >= snapshots.due_at || mem::take(&mut snapshots.is_owed) {
            (snapshots.due_at, snapshots.is_owed) =
                (snapshots.bytes.saturating_add(snapshots.every.max(1)), false);
            self.warn(error.clone());
        }
    }

    /// The next record must be a `Rearm`, unless there is none in this run.
    pub(super) fn take_snapshot(&mut self) -> Result<(), JournalError> {
        let taken = self.machine.take_snapshot().map_err(|why| no_snapshot(&why))?;
        self.submit(Some(Action::Roll { position: taken.position }));
        let snapshots = &mut self.snapshots;
        (snapshots.bytes, snapshots.due_at) = (0, snapshots.every.max(taken.bytes.len() as u64));
        (snapshots.is_owed, snapshots.deadline, snapshots.holds_inputs) = (false, None, false);
        snapshots.unwritten = Some((taken, mem::take(&mut snapshots.demands)));
        self.write_snapshot();
        Ok(())
    }

    /// Hands the writer the one that has been taken, or says what that waits for.
    pub(super) fn write_snapshot(&mut self) -> Option<String> {
        let (taken, _) = self.snapshots.unwritten.as_mut()?;
        while taken.unsaved.pop_if(|(feed, _)| !self.machine.feeds.contains(*feed)).is_some() {}
        if let Some(&(feed, node)) = taken.unsaved.last() {
            let is_source = self.machine.feeds.get(feed).is_some_and(|feeder| feeder.is_source());
            let (what, name) = (
                if is_source { "a source" } else { "background work" },
                self.machine.wiring.monitor().name(node),
            );
            return Some(format!(
                "`{name}` has {what} that does not end, and that its start hook would not bring back"
            ));
        }
        let (Taken { position, bytes, .. }, demands) = self.snapshots.unwritten.take()?;
        self.snapshots.deadline = None;
        self.submit(Some(Action::Snapshot { position, bytes, demands }));
        None
    }
}
