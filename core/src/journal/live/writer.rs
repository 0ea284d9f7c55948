//! The thread that writes a journal. While it syncs, the wiring runs on, and all that it records meanwhile shares the
//! next sync.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::Waker;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{io, mem};

use crate::future::Completer;
use crate::journal::Journal;
use crate::journal::error::{JournalError, JournalErrorKind, Result};
use crate::journal::store::Store;
use crate::reactor::activity::{Awaited, Code, ListedSlot, Wait};
use crate::support::lock::{guard, lock, panic_message};

/// How long it is idle before it seals what it has synced.
const SEAL_AFTER: Duration = Duration::from_millis(100);

/// Something to do once the records before it are durable.
pub(super) enum Action {
    Roll { position: u64 },
    Snapshot { position: u64, bytes: Vec<u8>, demands: Vec<Completer<u64, JournalError>> },
}

#[derive(Default)]
struct Work {
    records: Vec<u8>,
    /// Each with the length of the records before it, and the position of the last of those.
    actions: Vec<((usize, u64), Action)>,
    /// That of the last record.
    position: u64,
}

impl Work {
    const fn is_empty(&self) -> bool {
        self.records.is_empty() && self.actions.is_empty()
    }
}

#[derive(Default)]
struct Queue {
    work: Work,
    /// The thread has taken work, and has yet to finish it.
    is_busy: bool,
    is_closed: bool,
}

struct Shared {
    queue: Mutex<Queue>,
    has_work: Condvar,
    is_idle: Condvar,
    /// The last record whose effects may leave.
    durable: AtomicU64,
    /// That of the last snapshot that it has written.
    snapshot: AtomicU64,
    failure: OnceLock<JournalError>,
    /// Woken when one of those three changes.
    wiring: Waker,
    /// The wiring waits for each write, and so is woken only by a failure.
    is_awaited: AtomicBool,
}

pub(super) struct Writer {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    /// `store` is durable up to `position`.
    pub(super) fn spawn(
        mut store: Box<dyn Store>,
        position: u64,
        journal: &Journal,
        wiring: Waker,
        wait: ListedSlot,
    ) -> io::Result<Self> {
        let (queue, has_work, is_idle, snapshot, failure, is_awaited) = Default::default();
        let shared = Arc::new(Shared {
            queue,
            has_work,
            is_idle,
            durable: position.into(),
            snapshot,
            failure,
            wiring,
            is_awaited,
        });
        let watching = Arc::downgrade(&shared);
        store.watch(Box::new(move |error| {
            watching.upgrade().iter().for_each(|shared| shared.fail(error.clone()));
        }));
        let (sync_every, keep) = (journal.sync_every, journal.kept_snapshots);
        let mut task = Task {
            shared: shared.clone(),
            store,
            sync_every,
            keep,
            position,
            sync_at: None,
            is_sealed: false,
            wait,
        };
        let thread = crate::support::thread::spawn(
            thread::Builder::new().name("eventwire journal".into()),
            move || {
                let panicked = |panic: Box<_>| {
                    JournalError::new(JournalErrorKind::Store, panic_message(&*panic))
                };
                let ended = guard(|| task.run()).map_err(panicked).flatten();
                // The lock on the store has gone by the time that anybody hears of a failure.
                let Task { shared, store, .. } = task;
                drop(store);
                if let Err(error) = ended {
                    shared.fail(error);
                }
            },
        )?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// Hands over `records`, of which the last is at `position`, and then `action`.
    pub(super) fn submit(&self, records: &[u8], position: u64, action: Option<Action>) {
        let mut queue = lock(&self.shared.queue);
        let must_wake = queue.work.is_empty() && !queue.is_busy;
        let work = &mut queue.work;
        work.records.extend_from_slice(records);
        work.actions.extend(action.map(|action| ((work.records.len(), position), action)));
        work.position = position;
        drop(queue);
        if must_wake {
            self.shared.has_work.notify_one();
        }
    }

    #[inline]
    pub(super) fn durable(&self) -> u64 {
        self.shared.durable.load(Acquire)
    }

    pub(super) fn last_snapshot(&self) -> u64 {
        self.shared.snapshot.load(Acquire)
    }

    #[inline]
    pub(super) fn failure(&self) -> Option<&JournalError> {
        self.shared.failure.get()
    }

    fn is_behind(&self, queue: &Queue) -> bool {
        (queue.is_busy || !queue.work.is_empty()) && self.failure().is_none()
    }

    /// Each `submit` will be followed by a `wait`. A wake that was still under way then could hide that of a timer
    /// from an inline wiring's call.
    pub(super) fn expect_waits(&self) {
        self.shared.is_awaited.store(true, Relaxed);
    }

    /// Blocks until it has done all that it was given, or has failed.
    pub(super) fn wait(&self) {
        drop(
            self.shared.is_idle.wait_while(lock(&self.shared.queue), |queue| self.is_behind(queue)),
        );
    }

    /// Lets it finish, and let go of the store. This waits for that only if it is not behind, as it may be stuck.
    pub(super) fn close(&mut self) {
        let mut queue = lock(&self.shared.queue);
        let is_behind = self.is_behind(&queue);
        queue.is_closed = true;
        drop(queue);
        self.shared.has_work.notify_one();
        if let Some(thread) = self.thread.take().filter(|_| !is_behind) {
            let _caught_inside = thread.join();
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.close();
    }
}

impl Shared {
    fn tell_progress(&self) {
        if !self.is_awaited.load(Relaxed) {
            self.wiring.wake_by_ref();
        }
    }

    fn fail(&self, error: JournalError) {
        let error = self.failure.get_or_init(|| error);
        let actions = mem::take(&mut lock(&self.queue).work.actions);
        actions.into_iter().for_each(|(_, action)| action.refuse(error));
        self.is_idle.notify_all();
        self.has_work.notify_one();
        self.wiring.wake_by_ref();
    }
}

impl Action {
    fn refuse(self, error: &JournalError) {
        if let Self::Snapshot { demands, .. } = self {
            demands.iter().for_each(|demand| _ = demand.fail(error.clone()));
        }
    }
}

struct Task {
    shared: Arc<Shared>,
    store: Box<dyn Store>,
    sync_every: Option<Duration>,
    keep: usize,
    /// That of the last record that it has written.
    position: u64,
    /// When what has been written without a sync is to have one.
    sync_at: Option<Instant>,
    is_sealed: bool,
    wait: ListedSlot,
}

impl Task {
    fn run(&mut self) -> Result {
        let (shared, mut work) = (self.shared.clone(), Work::default());
        loop {
            let mut queue = self.wait_for_work(&shared);
            let is_closed = queue.is_closed;
            mem::swap(&mut queue.work, &mut work);
            queue.is_busy = !work.is_empty();
            drop(queue);
            if let Some(error) = shared.failure.get() {
                return Err(error.clone());
            }
            if !work.is_empty() {
                let written = self.shown(|task| task.write(&mut work));
                written.inspect_err(|error| {
                    work.actions.drain(..).for_each(|(_, action)| action.refuse(error));
                })?;
                lock(&shared.queue).is_busy = false;
                shared.is_idle.notify_all();
                shared.tell_progress();
            } else if is_closed {
                return self.shown(Self::settle);
            } else {
                self.shown(Self::settle)?;
                work.records.shrink_to(1 << 16);
            }
        }
    }

    /// Has the monitor show a wait for the store during `work`.
    fn shown(&mut self, work: impl FnOnce(&mut Self) -> Result) -> Result {
        self.wait.slot.set(Wait { code: Code::NONE, awaited: Awaited::Store }, 0);
        let result = work(self);
        self.wait.slot.clear();
        result
    }

    /// It also returns when it is time to `settle`.
    fn wait_for_work<'a>(&self, shared: &'a Shared) -> MutexGuard<'a, Queue> {
        let is_idle = |queue: &mut Queue| {
            queue.work.is_empty() && !queue.is_closed && shared.failure.get().is_none()
        };
        let limit = self.sync_at.map(|at| at.saturating_duration_since(Instant::now()));
        match limit.or((!self.is_sealed).then_some(SEAL_AFTER)) {
            Some(limit) => {
                let waited =
                    shared.has_work.wait_timeout_while(lock(&shared.queue), limit, is_idle);
                waited.unwrap_or_else(PoisonError::into_inner).0
            }
            None => shared
                .has_work
                .wait_while(lock(&shared.queue), is_idle)
                .unwrap_or_else(PoisonError::into_inner),
        }
    }

    fn settle(&mut self) -> Result {
        if self.sync_at.take().is_some() {
            self.store.sync()?;
        }
        if mem::replace(&mut self.is_sealed, true) { Ok(()) } else { self.store.seal() }
    }

    fn write(&mut self, work: &mut Work) -> Result {
        let mut written = 0;
        while let Some(((end, position), action)) = work.actions.first() {
            self.append(&work.records[mem::replace(&mut written, *end)..*end], *position)?;
            self.sync()?;
            match action {
                Action::Roll { position } => {
                    self.store.roll(*position)?;
                    self.is_sealed = true;
                    self.publish(*position);
                }
                Action::Snapshot { position, bytes, demands } => {
                    self.store.write_snapshot(*position, bytes, self.keep)?;
                    self.shared.snapshot.store(*position, Release);
                    demands.iter().for_each(|demand| _ = demand.complete(*position));
                }
            }
            work.actions.remove(0);
        }
        self.append(&work.records[written..], work.position)?;
        let now = Instant::now();
        match self
            .sync_every
            .map(|interval| *self.sync_at.get_or_insert(crate::time::later(now, interval)))
        {
            Some(due) if now < due => self.store.promise(),
            _ => self.sync()?,
        }
        work.records.clear();
        self.shared.durable.store(work.position, Release);
        Ok(())
    }

    /// The last of `records` is at `position`.
    fn append(&mut self, records: &[u8], position: u64) -> Result {
        if records.is_empty() {
            return Ok(());
        }
        self.is_sealed = false;
        self.store.append(mem::replace(&mut self.position, position), records)
    }

    fn sync(&mut self) -> Result {
        self.sync_at = None;
        self.store.sync()
    }

    /// So that replies do not wait for a snapshot to be written.
    fn publish(&self, position: u64) {
        self.shared.durable.store(position, Release);
        self.shared.tell_progress();
    }
}
