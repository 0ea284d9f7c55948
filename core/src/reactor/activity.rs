//! What a reactor is doing, or waiting for, where another thread can read it.
//!
//! Only the reactor's own thread writes these, with plain stores. A reader may see parts of two states, but
//! only of a reactor that is moving, and so is not stuck.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex};

use super::counts::Counts;
use super::{Job, Reactor};
use crate::support::lock::lock;
use crate::support::stopwatch;

/// Which piece of a reactor's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Code(u32);

impl Code {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const START: Self = Self(1);
    pub(crate) const STOP: Self = Self(2);
    pub(crate) const TICK: Self = Self(3);
    pub(crate) const LOOP: Self = Self(4);
    pub(crate) const BATCH_END: Self = Self(5);
    /// A poll of its sources and background work, or a turn of what a host runs.
    pub(crate) const AGENDA: Self = Self(6);
    /// What makes an entity, or a state for a restart.
    pub(crate) const FACTORY: Self = Self(7);
    const FIRST_HANDLER: u32 = 8;
    /// Delivering what a job that has ended has sent.
    pub(crate) const SENDING: Self = Self(1 << 27);

    /// This job has yet to end, and what it has sent is being delivered.
    #[inline]
    pub(crate) const fn sending(self) -> Self {
        Self(self.0 | Self::SENDING.0)
    }

    /// If events are being delivered: the job that is waiting meanwhile, or `NONE`.
    pub(crate) fn sender(self) -> Option<Self> {
        (self.0 & Self::SENDING.0 != 0).then_some(Self(self.0 & !Self::SENDING.0))
    }

    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "no reactor has that many handlers")]
    const fn of_handler(index: usize) -> Self {
        Self(Self::FIRST_HANDLER + index as u32)
    }

    #[inline]
    pub(crate) fn of<R: Reactor>(job: Option<&Job<R::Input>>) -> Self {
        match job {
            Some(Job::Event(input)) => Self::of_handler(R::handler_index(input)),
            Some(Job::Start) => Self::START,
            Some(Job::Stop) => Self::STOP,
            Some(Job::Tick(_)) => Self::TICK,
            Some(Job::Loop) => Self::LOOP,
            Some(Job::BatchEnd) => Self::BATCH_END,
            None => Self::NONE,
        }
    }

    /// Its index in the reactor's `handlers`, if it is one.
    pub(crate) fn handler(self) -> Option<usize> {
        Some(self.0.checked_sub(Self::FIRST_HANDLER)? as usize)
    }
}

/// The code that has a thread now.
#[derive(Default)]
pub(crate) struct Running(AtomicU32);

impl Running {
    #[inline]
    pub(crate) fn set(&self, code: Code) {
        self.0.store(code.0, Relaxed);
    }

    pub(crate) fn get(&self) -> Code {
        Code(self.0.load(Relaxed))
    }
}

/// What a reactor's dispatch tells of the handler that it is about to call.
///
/// There the index is a constant. Finding it beforehand would take a second `match` for each event.
#[derive(Clone, Copy)]
pub struct Meter<'a>(pub(crate) &'a Counts);

impl Meter<'_> {
    /// `index` is the handler's place in the reactor's `handlers`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn begin_handler(self, index: usize) {
        self.0.running.set(Code::of_handler(index));
        self.0.probe.count_handled(index);
    }
}

impl fmt::Debug for Meter<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Meter")
    }
}

/// What a reactor waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Awaited {
    /// Something that its handler awaits, and that is no reply of another reactor.
    Outside,
    Restart,
    /// Its background work, which holds up a shutdown.
    Work,
    /// What it runs as a host: its entities, its journal or its connections.
    Hosted,
    /// A write of its journal.
    Store,
    /// The subscriber of the event with this place among those that it sends.
    Subscriber(u32),
    /// Replies. Each bit stands for one of the requests that it declares.
    Replies(u32),
    /// Room in another reactor's mailbox.
    Room,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Wait {
    /// The async job that is under way, if any.
    pub(crate) code: Code,
    pub(crate) awaited: Awaited,
}

impl Wait {
    fn pack(self) -> u64 {
        let (kind, detail) = match self.awaited {
            Awaited::Outside => (1, 0),
            Awaited::Restart => (2, 0),
            Awaited::Work => (3, 0),
            Awaited::Hosted => (4, 0),
            Awaited::Subscriber(event) => (5, event),
            Awaited::Replies(requests) => (6, requests),
            Awaited::Room => (7, 0),
            Awaited::Store => (8, 0),
        };
        u64::from(detail) << 32 | u64::from(self.code.0 << 4 | kind)
    }

    #[expect(clippy::cast_possible_truncation, reason = "it takes the halves apart")]
    fn unpack(word: u64) -> Option<Self> {
        let (detail, low) = ((word >> 32) as u32, word as u32);
        let awaited = match low & 15 {
            0 => return None,
            1 => Awaited::Outside,
            2 => Awaited::Restart,
            3 => Awaited::Work,
            4 => Awaited::Hosted,
            5 => Awaited::Subscriber(detail),
            6 => Awaited::Replies(detail),
            7 => Awaited::Room,
            _ => Awaited::Store,
        };
        Some(Self { code: Code(low >> 4), awaited })
    }
}

/// A [`Wait`], and when it began by [`stopwatch::millis`].
#[derive(Default)]
pub(crate) struct WaitSlot {
    wait: AtomicU64,
    since: AtomicU64,
}

impl WaitSlot {
    /// One job's waits count from the first, or from `began` unless that is 0.
    pub(crate) fn set(&self, wait: Wait, began: u64) {
        if self.wait.load(Relaxed) == 0 {
            self.since.store(if began == 0 { stopwatch::millis() } else { began }, Relaxed);
        }
        self.wait.store(wait.pack(), Relaxed);
    }

    #[inline]
    pub(crate) fn clear(&self) {
        self.wait.store(0, Relaxed);
    }

    pub(crate) fn get(&self) -> Option<(Wait, u64)> {
        Some((Wait::unpack(self.wait.load(Relaxed))?, self.since.load(Relaxed)))
    }
}

/// The slots of those entities of one host that have had to wait, or that of its journal, by their addresses.
#[derive(Default)]
pub(crate) struct WaitSlots(Mutex<BTreeMap<usize, Arc<WaitSlot>>>);

/// One of those, for as long as this lives.
pub(crate) struct ListedSlot {
    pub(crate) slot: Arc<WaitSlot>,
    list: Arc<WaitSlots>,
}

impl WaitSlots {
    pub(crate) fn add(self: &Arc<Self>) -> ListedSlot {
        let slot = Arc::<WaitSlot>::default();
        lock(&self.0).insert(Arc::as_ptr(&slot).addr(), slot.clone());
        ListedSlot { slot, list: self.clone() }
    }

    pub(crate) fn waits(&self) -> Vec<(Wait, u64)> {
        lock(&self.0).values().filter_map(|slot| slot.get()).collect()
    }
}

impl Drop for ListedSlot {
    fn drop(&mut self) {
        lock(&self.list.0).remove(&Arc::as_ptr(&self.slot).addr());
    }
}
