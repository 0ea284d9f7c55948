//! A bounded queue with many senders and one receiver, which takes its events in batches.
//!
//! One short lock guards the queue, a fair line of waiting senders and the receiver's sleep. The
//! receiver swaps the whole queue for an empty one, so it takes the lock once for many events,
//! and a sender wakes it only if it sleeps.
//!
//! This module depends on nothing but `shim`, `line` and `overflow`, so that the loom tests can compile it unchanged.

mod activity;
mod inbox;
mod room;

use std::collections::VecDeque;
use std::mem;
use std::task::{Poll, Waker};

pub(crate) use self::activity::Activity;
pub(crate) use self::inbox::{Inbox, Refill};
use self::room::Room;
use crate::support::overflow::Overflow;
use crate::support::shim::{Arc, Lock, Locked};
pub(crate) use crate::support::wait_queue::Ticket;

/// How much a mailbox holds, and what happens beyond that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) capacity: usize,
    pub(crate) feedback_limit: usize,
    pub(crate) overflow: Overflow,
}

/// Why a mailbox gave an event back: the new one, or the oldest in its place.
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
    /// The receiver ends once the queue is empty.
    Stopping,
    Closed,
}

pub(crate) struct Mailbox<T> {
    state: Lock<State<T>>,
    bounds: Bounds,
    activity: Option<Arc<Activity>>,
}

struct State<T> {
    queue: VecDeque<T>,
    /// How many events in `queue` are feedback, and so hold no slot of `room`.
    feedback: usize,
    /// How many events the receiver has taken out of `queue`.
    handed: u64,
    room: Room,
    phase: Phase,
    /// Set while the receiver has nothing to do. The queue is then empty, and the receiver is not
    /// counted in `activity`.
    sleeper: Option<Waker>,
}

type Guard<'a, T> = Locked<'a, State<T>>;

impl<T> Mailbox<T> {
    /// The receiver begins awake, and so is counted in `activity`.
    pub(crate) fn new(bounds: Bounds, activity: Option<Arc<Activity>>) -> Self {
        if let Some(activity) = &activity {
            activity.enter();
        }
        let state = State {
            queue: VecDeque::new(),
            feedback: 0,
            handed: 0,
            room: Room::new(bounds.capacity),
            phase: Phase::Open,
            sleeper: None,
        };
        Self { state: Lock::new(state), bounds, activity }
    }

    /// Adds an input if there is a free slot and inputs are welcome, and gives it back otherwise.
    #[inline]
    pub(crate) fn offer<M>(&self, message: M, wrap: impl FnOnce(M) -> T) -> Result<(), M> {
        let mut state = self.lock();
        if state.phase != Phase::Open || !state.room.try_take() {
            return Err(message);
        }
        state.queue.push_back(wrap(message));
        self.rouse(state);
        Ok(())
    }

    /// Adds a reactor's event. If that overfills the mailbox, the sender must wait for the
    /// returned ticket's turn before it sends another.
    #[inline]
    pub(crate) fn push(&self, item: T) -> Result<Option<Ticket>, (T, Rejection)> {
        self.push_locked(self.lock(), item)
    }

    /// Adds a feedback event, which never waits.
    pub(crate) fn push_feedback(&self, item: T) -> Result<(), (T, Rejection)> {
        let mut state = self.lock();
        if state.phase == Phase::Closed || self.bounds.overflow == Overflow::DropOldest {
            return self.push_locked(state, item).map(drop);
        }
        if state.feedback >= self.bounds.feedback_limit {
            return Err((item, Rejection::FeedbackLimit(self.bounds.feedback_limit)));
        }
        state.feedback += 1;
        state.queue.push_back(item);
        self.rouse(state);
        Ok(())
    }

    /// Adds an input for which [`Gate::reserve`] has granted a slot.
    pub(crate) fn commit(&self, item: T) -> Result<(), (T, Rejection)> {
        self.commit_locked(self.lock(), item)
    }

    /// As `commit`, but gives the input back if inputs are no longer welcome.
    pub(crate) fn commit_if_open<M>(
        &self,
        message: M,
        wrap: impl FnOnce(M) -> T,
    ) -> Result<Result<(), (T, Rejection)>, M> {
        let state = self.lock();
        if state.phase == Phase::Open {
            Ok(self.commit_locked(state, wrap(message)))
        } else {
            Err(message)
        }
    }

    fn commit_locked(&self, mut state: Guard<'_, T>, item: T) -> Result<(), (T, Rejection)> {
        if !self.keeps_reservations(&state) {
            return self.push_locked(state, item).map(drop);
        }
        state.room.use_reservation();
        state.queue.push_back(item);
        self.rouse(state);
        Ok(())
    }

    #[inline]
    fn push_locked(
        &self,
        mut state: Guard<'_, T>,
        item: T,
    ) -> Result<Option<Ticket>, (T, Rejection)> {
        if state.phase == Phase::Closed {
            return Err((item, Rejection::Closed));
        }
        let ticket = if state.room.try_take() {
            None
        } else if self.bounds.overflow.waits() {
            Some(state.room.owe())
        } else {
            let oldest = state.queue.pop_front_if(|_| self.bounds.overflow == Overflow::DropOldest);
            let Some(oldest) = oldest else { return Err((item, Rejection::Overflow)) };
            state.queue.push_back(item);
            return Err((oldest, Rejection::Overflow));
        };
        state.queue.push_back(item);
        self.rouse(state);
        Ok(ticket)
    }

    /// Refuses everything from now on. Returns what was queued, and whether the receiver was
    /// counted as active.
    fn close(&self) -> (VecDeque<T>, bool) {
        let mut state = self.lock();
        state.phase = Phase::Closed;
        state.room.remove_bound();
        let (queue, sleeper) = (mem::take(&mut state.queue), state.sleeper.take());
        self.admit_waiters(state);
        (queue, sleeper.is_none())
    }

    fn keeps_reservations(&self, state: &State<T>) -> bool {
        state.phase == Phase::Open && self.bounds.overflow.needs_room()
    }

    #[inline]
    fn lock(&self) -> Guard<'_, T> {
        self.state.lock()
    }

    /// Unlocks, and wakes the receiver if it sleeps.
    #[inline]
    fn rouse(&self, state: Guard<'_, T>) {
        if state.sleeper.is_some() {
            self.wake_sleeper(state);
        }
    }

    #[cold]
    fn wake_sleeper(&self, mut state: Guard<'_, T>) {
        // Counted under the lock, so that the wiring never looks quiet with an event queued.
        if let Some(activity) = &self.activity {
            activity.enter();
        }
        let sleeper = state.sleeper.take();
        drop(state);
        if let Some(sleeper) = sleeper {
            sleeper.wake();
        }
    }

    /// Unlocks, and hands the free slots to the senders at the front of the line.
    fn admit_waiters<'a>(&'a self, mut state: Guard<'a, T>) {
        while let Some(sender) = state.room.admit() {
            drop(state);
            sender.wake();
            state = self.lock();
        }
    }
}

/// The side of a mailbox that does not depend on what it holds.
pub(crate) trait Gate: Send + Sync {
    /// Asks for a slot for an input, which the caller holds from the ticket's turn until it
    /// commits or cancels. Once inputs are refused, every turn comes at once and holds nothing.
    fn reserve(&self) -> Ticket;
    /// Whether the ticket's turn has come. If not, `waker` is woken when it does.
    fn poll_turn(&self, ticket: Ticket, waker: Option<&Waker>) -> Poll<()>;
    /// Gives up a reservation, granted or not.
    fn cancel(&self, ticket: Ticket);
    /// Whether a sender whose turn has not come should give up instead of waiting.
    fn refuses(&self) -> bool;
    /// How many events it holds, if its receiver has begun to handle `taken`.
    fn len(&self, taken: u64) -> u64;
    /// How many events its receiver will have taken when it has all that are here now.
    fn accepted(&self) -> u64;
    /// Whether the receiver is waiting for mail.
    fn is_asleep(&self) -> bool;
    /// Whether it holds more than its capacity.
    fn is_overfull(&self) -> bool;
    /// Refuses new inputs, and turns away those that wait.
    fn refuse_inputs(&self);
    /// Lets every sender through from now on.
    fn remove_bound(&self);
    /// Tells the receiver to end when it has emptied the queue.
    fn stop(&self);
}

impl<T: Send> Gate for Mailbox<T> {
    fn reserve(&self) -> Ticket {
        let mut state = self.lock();
        if self.keeps_reservations(&state) { state.room.reserve() } else { Ticket::GRANTED }
    }

    fn poll_turn(&self, ticket: Ticket, waker: Option<&Waker>) -> Poll<()> {
        if ticket == Ticket::GRANTED {
            return Poll::Ready(());
        }
        // Wakers are foreign code: they are cloned before the lock and dropped after it.
        let mut waker = waker.cloned();
        let waiting = self.lock().room.swap_waker(ticket, &mut waker);
        if waiting { Poll::Pending } else { Poll::Ready(()) }
    }

    fn cancel(&self, ticket: Ticket) {
        let mut state = self.lock();
        if self.keeps_reservations(&state) {
            let waker = state.room.cancel(ticket);
            self.admit_waiters(state);
            drop(waker);
        }
    }

    fn refuses(&self) -> bool {
        self.bounds.overflow == Overflow::Refuse
    }

    fn len(&self, taken: u64) -> u64 {
        let state = self.lock();
        let in_hand =
            if state.phase == Phase::Closed { 0 } else { state.handed.saturating_sub(taken) };
        state.queue.len() as u64 + in_hand
    }

    fn accepted(&self) -> u64 {
        let state = self.lock();
        state.handed + state.queue.len() as u64
    }

    fn is_asleep(&self) -> bool {
        self.lock().sleeper.is_some()
    }

    fn is_overfull(&self) -> bool {
        self.lock().room.has_waiters()
    }

    fn refuse_inputs(&self) {
        let mut state = self.lock();
        if state.phase == Phase::Open {
            state.phase = Phase::Draining;
            let turned_away = state.room.revoke_reservations();
            self.admit_waiters(state);
            turned_away.into_iter().for_each(Waker::wake);
            // The receiver has timers and sources to let go.
            self.rouse(self.lock());
        }
    }

    fn remove_bound(&self) {
        let mut state = self.lock();
        state.room.remove_bound();
        self.admit_waiters(state);
    }

    fn stop(&self) {
        let mut state = self.lock();
        if state.phase != Phase::Closed {
            state.phase = Phase::Stopping;
            self.rouse(state);
        }
    }
}
