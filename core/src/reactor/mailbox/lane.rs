//! One sender's own way into a mailbox, with the mailbox's capacity for itself.
//!
//! The reading end of a lane is in one of three places:
//!
//! | The lane is | Its reader is | A send |
//! |---|---|---|
//! | Active | With the receiver, which looks at it in each round | Only writes to the ring |
//! | Parked | In the mailbox's [`Registry`]. The ring is empty, and its bell is armed | Announces it |
//! | Announced | At a place in the mailbox's own queue, and active once the receiver has come there | Only writes |
//!
//! A receiver parks all its lanes before it sleeps, and for good when it ends. So a round costs nothing
//! for a sender that is silent, and a sender takes the mailbox's lock only to end such a silence.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::mem;
use std::sync::Arc;
use std::task::{Poll, Waker};

use super::ring::{self, Ends, Reader, Writer};
use super::{Mailbox, Overflow, Phase, Rejection, Wanted};
use crate::support::bell::Bell;
use crate::support::queue::take;
use crate::support::shim::{Lock, keep_distance};

/// How many events must pass without a wait before a heavy fence for the next wait is the cheaper way.
pub(super) const STREAM: usize = 4096;

/// One end is close behind the other if that has moved by fewer events than this between two looks.
pub(super) const CLOSE: usize = 128;
const FARTHEST: u8 = 5;

/// The task of a sender that waits for room.
type Waiter = Arc<Lock<Option<Waker>>>;

fn wake(waiter: &Waiter) {
    let waker = waiter.lock().take();
    if let Some(waker) = waker {
        waker.wake();
    }
}

/// What a sender does with a lane, whatever that holds.
pub(crate) trait AnyLane: Any + Send + Sync {
    /// Whether the lane has what is `wanted`. If not, `waker` is woken when it may have, or when the
    /// mailbox begins to refuse inputs.
    fn poll_room(&mut self, wanted: Wanted, waker: Option<&Waker>) -> Poll<()>;
    fn overflow(&self) -> Overflow;
}

/// The writing end of a lane. It has its cache lines to itself.
#[repr(align(128))]
pub(crate) struct Lane<T> {
    writer: Writer<T>,
    /// The head, when it was last loaded.
    known_head: usize,
    capacity: usize,
    /// How often the pause of `load_head` has been doubled.
    distance: u8,
    /// The tail, when the sender last waited for room.
    waited_at: usize,
    waiter: Waiter,
    mailbox: Arc<Mailbox<T>>,
    /// Its place in the registry.
    index: usize,
}

/// The reading end of a lane.
#[repr(align(128))]
pub(super) struct LaneReader<T> {
    pub(super) reader: Reader<T>,
    waiter: Waiter,
    pub(super) index: usize,
    /// The events since it was last parked.
    pub(super) streak: usize,
    /// How many looks in a row have found events, or have found none.
    pub(super) hits: u8,
    pub(super) misses: u8,
}

impl<T> LaneReader<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop(&mut self) -> Option<T> {
        #[cold]
        fn wake_sender(waiter: &Waiter) {
            wake(waiter);
        }
        self.reader.pop(|| wake_sender(&self.waiter))
    }

    pub(super) fn bell(&self) -> &Bell {
        &self.reader.ends().tail.bell
    }
}

/// Announced lanes, each with how many events were in the mailbox's own queue before it.
pub(super) type Announced<T> = VecDeque<(usize, Box<LaneReader<T>>)>;

/// All lanes of a mailbox, under its lock.
pub(super) struct Registry<T> {
    entries: Vec<Option<Entry<T>>>,
    vacant: Vec<usize>,
    /// The writers of lanes that have outlived their senders and are not parked yet, by their places. The
    /// next sender takes one over, or one sender after another could queue without limit.
    orphans: BTreeMap<usize, Writer<T>>,
    pub(super) announced: Announced<T>,
    /// How many lanes are active or announced.
    pub(super) awake: usize,
    /// How many events the lanes that have gone had carried.
    retired: usize,
}

struct Entry<T> {
    ends: Arc<Ends>,
    waiter: Waiter,
    parked: Option<Box<LaneReader<T>>>,
}

impl<T> Registry<T> {
    const fn new() -> Self {
        Self {
            entries: Vec::new(),
            vacant: Vec::new(),
            orphans: BTreeMap::new(),
            announced: VecDeque::new(),
            awake: 0,
            retired: 0,
        }
    }

    fn entry(&mut self, index: usize) -> &mut Entry<T> {
        self.entries[index].as_mut().expect("a lane is registered until both ends have gone")
    }

    /// Takes a lane that is empty, and whose bell is armed.
    pub(super) fn park(&mut self, mut lane: Box<LaneReader<T>>) {
        let index = lane.index;
        (lane.streak, lane.hits, lane.misses) = (0, 0, 0);
        self.awake -= 1;
        self.entry(index).parked = Some(lane);
        self.retire_if_unused(index);
    }

    fn retire_if_unused(&mut self, index: usize) {
        if self.entry(index).parked.is_some()
            && self.orphans.remove(&index).is_some()
            && let Some(entry) = self.entries[index].take()
        {
            self.retired = self.retired.wrapping_add(entry.ends.tail.get());
            self.vacant.push(index);
        }
    }

    /// How many events all lanes have accepted. It wraps.
    pub(super) fn accepted(&self) -> usize {
        let tails = self.entries.iter().flatten().map(|entry| entry.ends.tail.get());
        tails.fold(self.retired, usize::wrapping_add)
    }

    /// The ends and the tail of each lane that holds an event.
    pub(super) fn backlogs(&self) -> Vec<(Arc<Ends>, usize)> {
        let tails = self.entries.iter().flatten().map(|entry| (&entry.ends, entry.ends.tail.get()));
        let behind = tails.filter(|(ends, tail)| ends.head.get() != *tail);
        behind.map(|(ends, tail)| (ends.clone(), tail)).collect()
    }

    fn waiters(&self) -> Vec<Waiter> {
        self.entries.iter().flatten().map(|entry| entry.waiter.clone()).collect()
    }
}

impl<T> Mailbox<T> {
    /// Registers a parked lane, and returns its place.
    fn add_lane(&self) -> (usize, Writer<T>, Waiter) {
        let ((writer, reader), waiter) = (ring::new(self.capacity), Waiter::new(Lock::new(None)));
        let mut parked = Box::new(LaneReader {
            reader,
            waiter: waiter.clone(),
            index: 0,
            streak: 0,
            hits: 0,
            misses: 0,
        });
        let mut state = self.lock();
        let registry = state.lanes.get_or_insert_with(|| Box::new(Registry::new()));
        let index = registry.vacant.pop().unwrap_or_else(|| {
            registry.entries.push(None);
            registry.entries.len() - 1
        });
        parked.index = index;
        let (ends, parked) = (writer.ends().clone(), Some(parked));
        registry.entries[index] = Some(Entry { ends, waiter: waiter.clone(), parked });
        (index, writer, waiter)
    }

    /// Has each sender that waits for room in its lane look again.
    pub(super) fn wake_lanes(&self) {
        let waiters = self.lock().lanes.as_ref().map(|registry| registry.waiters());
        waiters.iter().flatten().for_each(wake);
    }
}

impl<T> Lane<T> {
    /// A lane into `mailbox`, which must not be one that drops its oldest event.
    pub(crate) fn open(mailbox: Arc<Mailbox<T>>) -> Self {
        let orphan = mailbox.lock().lanes.as_mut().and_then(|registry| {
            let (index, writer) = registry.orphans.pop_first()?;
            Some((index, writer, registry.entry(index).waiter.clone()))
        });
        let (index, writer, waiter) = orphan.unwrap_or_else(|| mailbox.add_lane());
        let (known_head, waited_at) = (writer.ends().head.get(), writer.tail());
        let capacity = mailbox.capacity.min(usize::MAX / 2);
        Self { writer, known_head, capacity, distance: 0, waited_at, waiter, mailbox, index }
    }

    /// Whether it has what is `wanted`. If it is nearly full and `may_pause`, this takes microseconds.
    #[inline]
    pub(crate) fn has(&mut self, wanted: Wanted, may_pause: bool) -> bool {
        let has = |lane: &Self| lane.len() + usize::from(wanted == Wanted::Slot) <= lane.capacity;
        has(self) || {
            self.load_head(may_pause);
            has(self)
        }
    }

    /// At most.
    #[inline]
    const fn len(&self) -> usize {
        self.writer.tail().wrapping_sub(self.known_head)
    }

    /// Following the reader closely would take a cache line from it for every few events. So if that is
    /// under way, it gets the time to make room for many.
    #[cold]
    fn load_head(&mut self, may_pause: bool) {
        let (head, many) = (&self.writer.ends().head, (self.capacity / 8).min(CLOSE));
        let (before, now) = (self.known_head, head.get());
        self.known_head = now;
        if may_pause
            && many > 1
            && now.wrapping_sub(before) < many
            && (now != before || self.distance > 0)
        {
            keep_distance(1 << self.distance);
            self.known_head = head.get();
            self.distance = match self.known_head.wrapping_sub(now) {
                0 => 0,
                freed if freed < 2 * many => (self.distance + 1).min(FARTHEST),
                freed if freed > 4 * many => self.distance.saturating_sub(1),
                _ => self.distance,
            };
        }
        if self.writer.tail().wrapping_sub(self.waited_at) >= STREAM {
            head.bell.relax();
        }
    }

    /// Adds what `make` gives, even if the lane is full. Returns whether the caller must `announce` it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[must_use]
    pub(crate) fn push_with(&mut self, make: impl FnOnce() -> T) -> bool {
        self.writer.push_with(make)
    }

    /// Adds `item`, even if the lane is full. After a rejection it is still there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push(&mut self, item: &mut Option<T>) -> Result<(), Rejection> {
        if self.push_with(|| take(item)) { self.announce(item) } else { Ok(()) }
    }

    /// Tells the receiver of the last event. If that has ended without it, `lost` is set to the event.
    #[cold]
    pub(crate) fn announce(&self, lost: &mut Option<T>) -> Result<(), Rejection> {
        let mut state = self.mailbox.lock();
        let (place, phase) = (state.queue.len(), state.phase);
        let Some(registry) = &mut state.lanes else { return Ok(()) };
        let parked = &mut registry.entry(self.index).parked;
        if phase == Phase::Closed {
            Bell::arm([&*self.writer.ends().tail.bell]);
            if let Some(lane) = parked {
                lane.reader.look();
                *lost = lane.reader.pop(|| ());
            }
            return if lost.is_some() { Err(Rejection::Closed) } else { Ok(()) };
        }
        if let Some(lane) = parked.take() {
            registry.announced.push_back((place, lane));
            registry.awake += 1;
            self.mailbox.wake_receiver(state);
        }
        Ok(())
    }
}

impl<T: Send + 'static> AnyLane for Lane<T> {
    fn poll_room(&mut self, wanted: Wanted, waker: Option<&Waker>) -> Poll<()> {
        if self.has(wanted, false) {
            return Poll::Ready(());
        }
        // Wakers are foreign code: they are cloned before the lock and dropped after it.
        let Some(waker) = waker.cloned() else { return Poll::Pending };
        let _earlier = self.waiter.lock().replace(waker);
        self.waited_at = self.writer.tail();
        Bell::arm([&*self.writer.ends().head.bell]);
        if self.has(wanted, false) { Poll::Ready(()) } else { Poll::Pending }
    }

    fn overflow(&self) -> Overflow {
        self.mailbox.overflow
    }
}

impl<T> Drop for Lane<T> {
    fn drop(&mut self) {
        let _dropped_unlocked = self.waiter.lock().take();
        let writer = mem::replace(&mut self.writer, ring::new(0).0);
        if let Some(registry) = &mut self.mailbox.lock().lanes {
            registry.orphans.insert(self.index, writer);
            registry.retire_if_unused(self.index);
        }
    }
}
