//! The side of a mailbox that does not depend on what it holds.

use std::any::Any;
use std::sync::Arc;
use std::task::{Poll, Waker};

use super::ring::Ends;
use super::{AnyLane, Lane, Mailbox, Overflow, Phase, Ticket, Wanted};

/// All that a mailbox had accepted at one moment.
pub(crate) struct Mark {
    /// How many events its own queue had had.
    pub(super) queued: u64,
    /// The same count for urgent events.
    pub(super) urgent: u64,
    pub(super) lanes: Vec<(Arc<Ends>, usize)>,
    /// The same count for the reactor's mailbox within a group, which the group fills in.
    pub(crate) local: Option<u64>,
}

/// Once inputs are refused, every request for a slot is granted at once, and holds nothing.
pub(crate) trait Gate: Any + Send + Sync {
    /// Whether an input would get in now. One that `may_overdraw` gets in past the capacity, unless
    /// another has.
    fn has_room(&self, may_overdraw: bool) -> bool;
    /// Reserves a slot if it `has_room`, which the caller holds until it commits or cancels.
    fn try_reserve(&self, may_overdraw: bool) -> bool;
    /// Joins the queue of waiting senders.
    fn join(&self, wanted: Wanted) -> Ticket;
    /// Whether the ticket's turn has come. If not, `waker` is woken when it does.
    fn poll_turn(&self, ticket: Ticket, waker: Option<&Waker>) -> Poll<()>;
    /// Gives up a slot, granted or not. For one of `try_reserve`, pass [`Ticket::GRANTED`].
    fn cancel(&self, ticket: Ticket);
    /// Whether a sender that finds no room should give up instead of waiting.
    fn refuses(&self) -> bool;
    /// How many events it holds, if its receiver has begun to handle `taken`.
    fn len(&self, taken: u64) -> u64;
    fn item_size(&self) -> usize;
    /// Its second mailbox, if it has one. That is counted, marked and shut down with this.
    fn urgent_gate(&self) -> Option<&dyn Gate>;
    fn mark(&self) -> Mark;
    /// `None` if it drops its oldest event, which a lane cannot.
    fn open_lane(self: Arc<Self>) -> Option<Box<dyn AnyLane>>;
    /// Whether the receiver is waiting for mail, and is known to have had all so far.
    fn is_asleep(&self) -> bool;
    /// Refuses new inputs, turns away those that wait, and wakes the receiver.
    fn refuse_inputs(&self);
    /// Lets every sender through from now on.
    fn remove_bound(&self);
    /// Tells the receiver that nothing more will be sent.
    fn finish(&self);
}

impl<T> Mailbox<T> {
    fn admits(&self, state: &mut super::State<T>, may_overdraw: bool) -> bool {
        !self.keeps_reservations(state)
            || self.has_slot(state)
            || (may_overdraw && state.room.can_overdraw())
    }

    /// How many urgent events are queued, and how many have been taken.
    fn count_urgent(&self) -> (u64, u64) {
        let Some(urgent) = &self.urgent else { return (0, 0) };
        let state = urgent.lock();
        (state.queue.len() as u64, state.handed)
    }

    fn len_without_urgent(&self, taken: u64) -> u64 {
        let state = self.lock();
        if state.phase == Phase::Closed {
            return 0;
        }
        let Some(lanes) = &state.lanes else {
            return state.queue.len() as u64 + state.handed.saturating_sub(taken);
        };
        #[expect(clippy::cast_possible_truncation, reason = "the count of the lanes wraps too")]
        let in_hand = (state.handed.wrapping_sub(taken) as usize).wrapping_add(lanes.accepted());
        (state.queue.len() + in_hand.cast_signed().max(0).cast_unsigned()) as u64
    }
}

impl<T: Send + 'static> Gate for Mailbox<T> {
    fn has_room(&self, may_overdraw: bool) -> bool {
        self.admits(&mut self.lock(), may_overdraw)
    }

    fn try_reserve(&self, may_overdraw: bool) -> bool {
        let mut state = self.lock();
        let has_room = self.admits(&mut state, may_overdraw);
        if has_room && self.keeps_reservations(&state) {
            state.room.reserve();
        }
        has_room
    }

    fn join(&self, wanted: Wanted) -> Ticket {
        let mut state = self.lock();
        if wanted == Wanted::Slot && !self.keeps_reservations(&state) {
            return Ticket::GRANTED;
        }
        let ticket = state.room.join(wanted);
        self.serve_waiters(state);
        ticket
    }

    fn poll_turn(&self, ticket: Ticket, waker: Option<&Waker>) -> Poll<()> {
        // Wakers are foreign code: they are cloned before the lock and dropped after it.
        let mut waker = waker.cloned();
        let mut state = self.lock();
        if state.room.swap_waker(ticket, &mut waker) {
            return Poll::Pending;
        }
        if state.room.is_delegated {
            self.serve_waiters(state);
        }
        Poll::Ready(())
    }

    fn cancel(&self, ticket: Ticket) {
        let mut state = self.lock();
        if self.keeps_reservations(&state) {
            let _waker = state.room.cancel(ticket);
            self.serve_waiters(state);
        }
    }

    fn refuses(&self) -> bool {
        self.overflow == Overflow::Refuse
    }

    fn len(&self, taken: u64) -> u64 {
        let (urgent, urgent_taken) = self.count_urgent();
        urgent + self.len_without_urgent(taken.saturating_sub(urgent_taken))
    }

    fn item_size(&self) -> usize {
        size_of::<T>()
    }

    fn urgent_gate(&self) -> Option<&dyn Gate> {
        Some(&**self.urgent.as_ref()?)
    }

    fn mark(&self) -> Mark {
        let (urgent, urgent_taken) = self.count_urgent();
        let state = self.lock();
        let lanes = state.lanes.as_ref().map(|lanes| lanes.backlogs()).unwrap_or_default();
        Mark {
            queued: state.handed + state.queue.len() as u64,
            urgent: urgent + urgent_taken,
            lanes,
            local: None,
        }
    }

    fn open_lane(self: Arc<Self>) -> Option<Box<dyn AnyLane>> {
        if self.overflow == Overflow::DropOldest {
            return None;
        }
        Some(Box::new(Lane::open(self)))
    }

    fn is_asleep(&self) -> bool {
        // A receiver handles urgent events without taking its waker back from here.
        self.urgent.is_none() && Self::is_asleep(self)
    }

    fn refuse_inputs(&self) {
        if let Some(urgent) = &self.urgent {
            urgent.refuse_inputs();
        }
        let mut state = self.lock();
        if state.phase == Phase::Open {
            state.phase = Phase::Draining;
            let turned_away = state.room.revoke_reservations();
            self.serve_waiters(state);
            turned_away.into_iter().for_each(Waker::wake);
            self.wake_lanes();
            self.wake_receiver(self.lock());
        }
    }

    fn remove_bound(&self) {
        if let Some(urgent) = &self.urgent {
            urgent.remove_bound();
        }
        let mut state = self.lock();
        state.room.remove_bound();
        self.serve_waiters(state);
    }

    fn finish(&self) {
        if let Some(urgent) = &self.urgent {
            urgent.finish();
        }
        let mut state = self.lock();
        if state.phase != Phase::Closed {
            state.phase = Phase::Finished;
            self.wake_receiver(state);
        }
    }
}
