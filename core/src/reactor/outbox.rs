//! What a handler has sent, until that is delivered.
//!
//! Most handlers send one event or none. That one waits in a slot, whose tag also tells the driver that
//! there is nothing else to see to. Anything else closes the slot until all has been delivered.

use std::mem;

use crate::support::queue::{Queue, Trim, take};

enum Slot<O> {
    Vacant,
    Full(O),
    Closed,
}

pub(super) struct Outbox<O> {
    slot: Slot<O>,
    /// Empty unless the slot is closed. Made when a handler first sends two events.
    queue: Option<Box<Queue<O>>>,
}

impl<O> Outbox<O> {
    pub(super) const fn new() -> Self {
        Self { slot: Slot::Vacant, queue: None }
    }

    #[inline]
    pub(super) const fn is_vacant(&self) -> bool {
        matches!(self.slot, Slot::Vacant)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn fill(&mut self, output: O) {
        debug_assert!(self.is_vacant());
        mem::forget(mem::replace(&mut self.slot, Slot::Full(output)));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push(&mut self, output: &mut Option<O>) {
        self.close();
        self.queue.get_or_insert_default().push_with(|| take(output));
    }

    #[inline]
    pub(super) fn close(&mut self) {
        if !matches!(self.slot, Slot::Closed) {
            self.empty_slot();
        }
    }

    #[inline(never)]
    fn empty_slot(&mut self) {
        if let Slot::Full(first) = mem::replace(&mut self.slot, Slot::Closed) {
            self.queue.get_or_insert_default().push(first);
        }
    }

    /// Changes nothing. If every call out of line is followed by this, the optimizer can follow the tag from a
    /// handler's send to its driver's test, and an only event never goes through memory.
    #[inline]
    pub(super) fn confirm_closed(&mut self) {
        debug_assert!(matches!(self.slot, Slot::Closed));
        mem::forget(mem::replace(&mut self.slot, Slot::Closed));
    }

    #[inline]
    pub(super) fn reopen(&mut self) {
        debug_assert!(self.is_empty());
        mem::forget(mem::replace(&mut self.slot, Slot::Vacant));
    }

    /// Unless the slot is closed, moves its event to `only`, which is empty, and returns `true`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_only(&mut self, only: &mut Option<O>) -> bool {
        match self.slot {
            Slot::Full(_) => {
                mem::forget(mem::replace(only, self.take_from_slot()));
                true
            }
            Slot::Vacant => true,
            Slot::Closed => false,
        }
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<O> {
        match self.slot {
            Slot::Full(_) => self.take_from_slot(),
            _ => self.queue.as_mut()?.pop(),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_from_slot(&mut self) -> Option<O> {
        if let Slot::Full(output) = mem::replace(&mut self.slot, Slot::Vacant) {
            Some(output)
        } else {
            None
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        !matches!(self.slot, Slot::Full(_))
            && self.queue.as_ref().is_none_or(|queue| queue.is_empty())
    }

    #[inline]
    pub(super) fn is_oversize(&self) -> bool {
        self.queue.as_ref().is_some_and(|queue| queue.is_oversize())
    }

    pub(super) fn trim(&mut self, trim: Trim) -> bool {
        self.queue.as_mut().is_some_and(|queue| queue.trim(trim))
    }
}
