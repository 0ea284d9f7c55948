//! A bounded queue with many senders and one receiver, which takes its events in batches.
//!
//! One short lock guards the queue, the senders that wait and the receiver's sleep. The receiver
//! swaps the whole queue for an empty one, so it takes the lock once for many events, and a sender
//! wakes it only if it sleeps.
//!
//! An event keeps its slot until the receiver takes it out of that batch. The receiver counts such
//! slots in `returned`, without the lock, and a sender collects them when it finds no others. So the
//! mailbox is full only when it holds its capacity, wherever the receiver has stopped.
//!
//! A sender may have a [`Lane`] instead, which takes no lock. The receiver reads all lanes after each swap
//! and before the events that this has brought, so an event in the queue overtakes none in a lane.
//!
//! Urgent events have a second mailbox, which the receiver looks at before each event: see `urgent`.
//!
//! This module depends on nothing but `support`, so that the loom tests can compile it unchanged.

mod gate;
mod inbox;
mod lane;
mod ring;
mod room;
mod rounds;
mod urgent;

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::task::Waker;

pub(crate) use self::gate::{Gate, Mark};
pub(crate) use self::inbox::{Inbox, Refill};
use self::lane::Registry;
pub(crate) use self::lane::{AnyLane, Lane};
use self::room::Room;
pub(crate) use self::room::Wanted;
use crate::support::overflow::Overflow;
use crate::support::queue::{Queue, take};
use crate::support::shim::{AtomicBool, AtomicUsize, Lock, Locked};
pub(crate) use crate::support::wait_queue::Ticket;

/// The bit of `returned` by which waiting senders ask the receiver to serve them, and one slot there.
const WAITING: usize = 1;
const ONE_SLOT: usize = 2;

/// How much a mailbox holds, and what happens beyond that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) capacity: usize,
    pub(crate) feedback_limit: usize,
    pub(crate) overflow: Overflow,
}

/// Why a mailbox did not keep an event: the new one, or the oldest in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rejection {
    Overflow,
    FeedbackLimit(usize),
    Closed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Open,
    /// Takes events from reactors, but no new inputs.
    Draining,
    /// Nothing more will be sent.
    Finished,
    /// The receiver has gone.
    Closed,
}

/// The order of the fields keeps `returned` off the cache lines that each send writes.
#[repr(C)]
pub(crate) struct Mailbox<T> {
    state: Lock<State<T>>,
    capacity: usize,
    urgent: Option<Arc<Self>>,
    feedback_limit: u32,
    overflow: Overflow,
    /// The receiver sleeps, with no event here or in a lane. It is written under the lock.
    is_asleep: AtomicBool,
    returned: AtomicUsize,
}

#[repr(C)]
struct State<T> {
    queue: Queue<T>,
    phase: Phase,
    /// Set while the receiver waits for mail. The queue is then empty.
    sleeper: Option<Waker>,
    room: Room,
    /// How many events the receiver has taken out of `queue`.
    handed: u64,
    /// The places in `queue` of feedback, which holds no slot. Made for the first feedback.
    feedback: Option<Box<Queue<usize>>>,
    /// Made for the first lane.
    lanes: Option<Box<Registry<T>>>,
}

type Guard<'a, T> = Locked<'a, State<T>>;

/// An event is passed in an `Option`, which spares a debug build a copy of it on the stack for each
/// call. After a rejection the `Option` holds the event that was lost.
impl<T> Mailbox<T> {
    pub(crate) fn new(bounds: Bounds) -> Self {
        let state = State {
            queue: Queue::new(),
            room: Room::new(bounds.capacity),
            phase: Phase::Open,
            sleeper: None,
            handed: 0,
            feedback: None,
            lanes: None,
        };
        let (Bounds { capacity, feedback_limit, overflow }, state) = (bounds, Lock::new(state));
        let (is_asleep, returned) = (AtomicBool::new(false), AtomicUsize::new(0));
        let feedback_limit = feedback_limit.try_into().unwrap_or(u32::MAX);
        Self { state, capacity, urgent: None, feedback_limit, overflow, is_asleep, returned }
    }

    /// Whether the receiver has left a waker, and no event has come since.
    #[inline]
    pub(crate) fn is_asleep(&self) -> bool {
        self.is_asleep.load(Acquire)
    }

    /// Adds the input that `make` gives, if there is a free slot and inputs are welcome.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn offer(&self, make: impl FnOnce() -> T) -> bool {
        let mut state = self.lock();
        if state.phase != Phase::Open || !self.has_slot(&mut state) {
            return false;
        }
        state.room.take();
        state.queue.push_with(make);
        self.wake_receiver(state);
        true
    }

    /// Adds a reactor's event. Returns whether that has overfilled the mailbox, and the sender must
    /// wait for [`Wanted::Capacity`] before it sends another.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push(&self, item: &mut Option<T>) -> Result<bool, Rejection> {
        self.push_locked(self.lock(), item)
    }

    /// Adds a feedback event, which never waits.
    pub(crate) fn push_feedback(&self, item: &mut Option<T>) -> Result<(), Rejection> {
        let state = self.lock();
        let place = state.queue.len();
        self.push_feedback_at(state, place, item)
    }

    #[inline]
    fn push_feedback_at(
        &self,
        mut state: Guard<'_, T>,
        place: usize,
        item: &mut Option<T>,
    ) -> Result<(), Rejection> {
        if state.phase == Phase::Closed || self.overflow == Overflow::DropOldest {
            return self.push_locked(state, item).map(drop);
        }
        let (feedback, limit) =
            (state.feedback.get_or_insert_default(), self.feedback_limit as usize);
        if feedback.len() >= limit {
            return Err(Rejection::FeedbackLimit(limit));
        }
        feedback.push(place);
        self.append(state, item);
        Ok(())
    }

    /// Adds an input for which a slot has been reserved.
    pub(crate) fn commit(&self, item: &mut Option<T>) -> Result<(), Rejection> {
        self.commit_locked(self.lock(), item)
    }

    /// As `commit`, but if inputs are no longer welcome it gives `None`, and does not call `make`.
    pub(crate) fn commit_if_open(
        &self,
        item: &mut Option<T>,
        make: impl FnOnce() -> T,
    ) -> Option<Result<(), Rejection>> {
        let state = self.lock();
        (state.phase == Phase::Open).then(|| {
            *item = Some(make());
            self.commit_locked(state, item)
        })
    }

    fn commit_locked(
        &self,
        mut state: Guard<'_, T>,
        item: &mut Option<T>,
    ) -> Result<(), Rejection> {
        if !self.keeps_reservations(&state) {
            return self.push_locked(state, item).map(drop);
        }
        state.room.use_reservation();
        self.append(state, item);
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push_locked(
        &self,
        mut state: Guard<'_, T>,
        item: &mut Option<T>,
    ) -> Result<bool, Rejection> {
        if state.phase == Phase::Closed {
            return Err(Rejection::Closed);
        }
        let is_full = !self.has_slot(&mut state);
        if is_full && !self.overflow.waits() {
            if self.overflow == Overflow::DropOldest {
                replace_oldest(&mut state.queue, item);
            }
            return Err(Rejection::Overflow);
        }
        state.room.take();
        self.append(state, item);
        Ok(is_full)
    }

    /// Refuses everything from now on, and returns what was queued.
    pub(crate) fn close(&self) -> Queue<T> {
        let mut state = self.lock();
        state.phase = Phase::Closed;
        self.is_asleep.store(false, Release);
        state.room.remove_bound();
        let (queue, _sleeper) = (mem::take(&mut state.queue), state.sleeper.take());
        self.serve_waiters(state);
        queue
    }

    fn keeps_reservations(&self, state: &State<T>) -> bool {
        state.phase == Phase::Open && self.overflow.needs_room()
    }

    #[inline]
    fn lock(&self) -> Guard<'_, T> {
        self.state.lock()
    }

    #[inline]
    fn has_slot(&self, state: &mut State<T>) -> bool {
        state.room.has_slot() || {
            // If there are waiters, what has been returned is theirs, and the receiver is on its way.
            if !state.room.has_waiters() {
                self.collect(state);
            }
            state.room.has_slot()
        }
    }

    /// Moves the returned slots into the room, and tells the receiver whether anyone waits.
    fn collect(&self, state: &mut State<T>) {
        let waiting = if state.room.has_waiters() { WAITING } else { 0 };
        state.room.give_back(self.returned.swap(waiting, AcqRel) / ONE_SLOT);
    }

    /// Queues `item`, unlocks, and wakes the receiver.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn append(&self, mut state: Guard<'_, T>, item: &mut Option<T>) {
        state.queue.push_with(|| take(item));
        self.wake_receiver(state);
    }

    /// Unlocks, and wakes the receiver if it sleeps.
    #[inline]
    fn wake_receiver(&self, mut state: Guard<'_, T>) {
        if state.sleeper.is_some()
            && let Some(sleeper) = state.sleeper.take()
        {
            self.is_asleep.store(false, Release);
            drop(state);
            sleeper.wake();
        }
    }

    /// What the receiver does for the senders that wait, when it has returned a slot.
    ///
    /// Waking each of a crowd would take so long that the first would fill the mailbox and wait again, and
    /// every event would cost a wake-up. So it wakes one, and goes on returning slots, which that one
    /// hands out when it runs.
    #[cold]
    fn serve_or_delegate(&self) {
        let mut state = self.lock();
        if !state.room.is_crowded() {
            return self.serve_waiters(state);
        }
        self.collect(&mut state);
        if let Some(sender) = state.room.admit() {
            state.room.is_delegated = true;
            self.returned.fetch_and(!WAITING, AcqRel);
            drop(state);
            sender.wake();
        }
    }

    /// Unlocks, and hands the free slots to the senders that have waited longest.
    #[cold]
    fn serve_waiters<'a>(&'a self, mut state: Guard<'a, T>) {
        loop {
            state.room.is_delegated = false;
            self.collect(&mut state);
            let Some(sender) = state.room.admit() else { return };
            drop(state);
            sender.wake();
            state = self.lock();
        }
    }
}

/// Queues `item`, and leaves the oldest event in its place.
#[cold]
pub(crate) fn replace_oldest<T>(queue: &mut Queue<T>, item: &mut Option<T>) {
    let oldest = queue.pop();
    if oldest.is_some()
        && let Some(newest) = mem::replace(item, oldest)
    {
        queue.push(newest);
    }
}
