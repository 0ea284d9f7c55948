//! How a journal comes between a reactor and the things that wake it.
//!
//! An agenda under a journal polls no source or work itself. It hands the real one to the tape, as a [`Feeder`],
//! and keeps a [`Feed`], which gives what the journal has recorded. Nor does it take a timer as soon as that is
//! due: it queues here, and the journal lets one through for each record. So between two records nothing stirs.

mod feed;

use std::any::{Any, TypeId};
use std::collections::{BTreeMap, HashMap};
use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::time::{Duration, Instant};

pub(super) use self::feed::Feed;
pub(crate) use self::feed::{Feeder, Yield};
use crate::support::lock::lock;
use crate::time::Clock;

/// How the events in one reactor's `own(..)` are written and read. Each has the number of its kind.
pub(crate) struct OwnCodec<O> {
    pub(crate) write: Box<dyn Fn(&O, &mut Vec<u8>) -> Result<u32, String> + Send + Sync>,
    pub(crate) read: Box<dyn Fn(u32, &[u8]) -> Result<O, String> + Send + Sync>,
}

/// What all the agendas of one journaled wiring share with its journal.
pub(crate) struct Tape {
    /// One instant, and the journal's time then.
    anchor: (Instant, i64),
    /// An `Arc<OwnCodec<O>>` for each `O`.
    codecs: HashMap<TypeId, Arc<dyn Any + Send + Sync>>,
    state: Mutex<State>,
    /// The last number that a feed has been given. Only the wiring's thread changes it.
    feeds: AtomicU64,
    /// Whether there are `changes`, and `due` agendas.
    has_changes: AtomicBool,
    has_due: AtomicBool,
}

#[derive(Default)]
struct State {
    /// The agendas that have a timer to take, by its time and then in the order in which they came.
    due: BTreeMap<(Instant, u64), Waker>,
    arrivals: u64,
    permit: Permit,
    /// The event of the timer that has been let through.
    fired: Vec<u8>,
    /// While a snapshot is loaded: the time at which the journal ends, and whether anything is not in the snapshot.
    end: i64,
    has_novelty: bool,
    changes: Vec<Change>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Permit {
    #[default]
    None,
    /// One timer may be taken, to be handled or to be dropped.
    Open {
        is_dropped: bool,
    },
    Used(Fired),
}

/// A timer that has been let through.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fired {
    Hook,
    Event { kind: u32 },
}

/// What has become of the feed with this number.
pub(crate) enum Change {
    Added(u64, Box<dyn Feeder>),
    /// It is the one that a snapshot knows by the second number.
    Renamed(u64, u64),
    Dropped(u64),
}

impl Tape {
    pub(crate) fn new(
        anchor: (Instant, i64),
        codecs: HashMap<TypeId, Arc<dyn Any + Send + Sync>>,
    ) -> Self {
        let (state, feeds, has_changes, has_due) = Default::default();
        Self { anchor, codecs, state, feeds, has_changes, has_due }
    }

    pub(crate) fn of(clock: &Clock) -> Option<&Self> {
        clock.tape()?.downcast_ref()
    }

    /// The journal's time, in nanoseconds, as an instant.
    pub(crate) fn instant(&self, time: i64) -> Instant {
        let (anchor, then) = self.anchor;
        let apart = Duration::from_nanos(time.abs_diff(then));
        let instant =
            if time < then { anchor.checked_sub(apart) } else { anchor.checked_add(apart) };
        instant.unwrap_or(anchor)
    }

    pub(crate) fn time(&self, instant: Instant) -> i64 {
        let (anchor, then) = self.anchor;
        let nanos = |span: Duration| span.as_nanos().try_into().unwrap_or(i64::MAX);
        let after = then.saturating_add(nanos(instant.saturating_duration_since(anchor)));
        after.saturating_sub(nanos(anchor.saturating_duration_since(instant)))
    }

    #[inline]
    pub(crate) fn has_due_timer(&self) -> bool {
        self.has_due.load(Relaxed)
    }

    /// Wakes the first agenda that has a timer to take, and lets one through.
    pub(crate) fn open_gate(&self, is_dropped: bool) {
        let mut state = lock(&self.state);
        let first = state.due.pop_first();
        state.permit = Permit::Open { is_dropped };
        self.has_due.store(!state.due.is_empty(), Relaxed);
        drop(state);
        if let Some((_, waker)) = first {
            waker.wake();
        }
    }

    /// The timer that has come through, unless it had been cancelled or its reactor is busy. Its event is
    /// left in `bytes`.
    pub(crate) fn close_gate(&self, bytes: &mut Vec<u8>) -> Option<Fired> {
        let mut state = lock(&self.state);
        let Permit::Used(fired) = mem::take(&mut state.permit) else { return None };
        mem::swap(bytes, &mut state.fired);
        Some(fired)
    }

    /// Forgets which agendas have a timer to take. Each must then look again.
    pub(crate) fn clear_gate(&self) {
        let _dropped_unlocked = mem::take(&mut lock(&self.state).due);
        self.has_due.store(false, Relaxed);
    }

    pub(crate) fn last_feed(&self) -> u64 {
        self.feeds.load(Relaxed)
    }

    #[inline]
    pub(crate) fn set_last_feed(&self, number: u64) {
        self.feeds.store(number, Relaxed);
    }

    /// Each record numbers its feeds from its position, so leaving one out does not change the numbers of later ones.
    #[inline]
    pub(crate) fn begin_record(&self, position: u64) {
        self.set_last_feed(self.last_feed().max(position << 12));
    }

    fn next_feed(&self) -> u64 {
        self.feeds.fetch_add(1, Relaxed).wrapping_add(1)
    }

    pub(crate) fn set_end(&self, time: i64) {
        lock(&self.state).end = time;
    }

    /// Notes that this build has a field, a hook or a source which the snapshot has not. Returns when its timers are to
    /// begin: after the records, which know nothing of them.
    pub(crate) fn note_novelty(&self) -> Instant {
        let mut state = lock(&self.state);
        state.has_novelty = true;
        self.instant(state.end)
    }

    pub(crate) fn take_novelty(&self) -> bool {
        mem::take(&mut lock(&self.state).has_novelty)
    }

    #[inline]
    pub(crate) fn has_changes(&self) -> bool {
        self.has_changes.load(Relaxed)
    }

    /// Exchanges them for `empty`.
    pub(crate) fn take_changes(&self, empty: &mut Vec<Change>) {
        self.has_changes.store(false, Relaxed);
        mem::swap(&mut lock(&self.state).changes, empty);
    }

    fn note(&self, change: Change) {
        lock(&self.state).changes.push(change);
        self.has_changes.store(true, Relaxed);
    }
}

/// An agenda's end of the tape.
pub(super) struct Taped<O> {
    pub(super) tape: Arc<Tape>,
    pub(super) codec: Arc<OwnCodec<O>>,
    /// How many pieces of work, and how many sources, the start hook has left.
    pub(super) started: [u32; 2],
    /// Its place among the agendas that are due.
    queued: Option<(Instant, u64)>,
}

impl<O: Send + 'static> Taped<O> {
    pub(super) fn of(clock: &Clock) -> Option<Self> {
        let tape: Arc<Tape> = clock.tape()?.clone().downcast().ok()?;
        let codec = tape.codecs.get(&TypeId::of::<O>())?.clone().downcast().ok()?;
        Some(Self { tape, codec, started: [0; 2], queued: None })
    }

    /// Whether a timer for `at` may be taken now, and if so whether it is to be dropped. If not, `waker` is
    /// woken when it may.
    pub(super) fn pass_gate(&mut self, at: Instant, waker: &Waker) -> Option<bool> {
        let mut state = lock(&self.tape.state);
        if let Some(queued) = self.queued.take_if(|queued| queued.0 != at) {
            state.due.remove(&queued);
        }
        let is_queued = self.queued.is_some_and(|queued| state.due.contains_key(&queued));
        // The gate has been opened for the one that has left the queue.
        if let (Permit::Open { is_dropped }, Some(_), false) =
            (state.permit, self.queued, is_queued)
        {
            (state.permit, self.queued) = (Permit::Used(Fired::Hook), None);
            state.fired.clear();
            return Some(is_dropped);
        }
        if !is_queued {
            state.arrivals += 1;
            let place = *self.queued.insert((at, state.arrivals));
            state.due.insert(place, waker.clone());
            self.tape.has_due.store(true, Relaxed);
        }
        None
    }

    /// The timer that has passed the gate has this event.
    pub(super) fn note_event(&self, event: &O) {
        let mut bytes = mem::take(&mut lock(&self.tape.state).fired);
        // The bytes are only for whoever lists the records. The timer itself is replayed from its cause.
        let written = (self.codec.write)(event, &mut bytes);
        let mut state = lock(&self.tape.state);
        if let Ok(kind) = written {
            (state.permit, state.fired) = (Permit::Used(Fired::Event { kind }), bytes);
        }
    }

    pub(super) const fn leave_gate(&mut self) {
        self.queued = None;
    }
}
