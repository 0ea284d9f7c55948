//! The buffers of a broadcast's subscribers.

use std::sync::Arc;
use std::task::Waker;

use super::Overflow;
use super::elastic::ElasticQueue;
use super::valve::{Hold, Valve};

pub(super) struct Queue<T> {
    pub(super) id: u64,
    pub(super) items: ElasticQueue<T>,
    /// How many more its subscriber has in hand. They count toward the capacity.
    pub(super) in_hand: usize,
    pub(super) capacity: usize,
    pub(super) overflow: Overflow,
    pub(super) dropped: u64,
    pub(super) sleeper: Option<Waker>,
    /// Set while a queue that makes publishers wait is full.
    pub(super) hold: Option<Hold>,
}

/// What a push leaves to be done outside the lock.
pub(super) struct Aftermath<T> {
    pub(super) wakers: Vec<Waker>,
    pub(super) dropped: Vec<T>,
}

impl<T> Queue<T> {
    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.items.len() + self.in_hand >= self.capacity
    }

    #[inline]
    pub(super) fn push(&mut self, item: T, valve: &Arc<Valve>, aftermath: &mut Aftermath<T>) {
        self.items.push_back(item);
        if self.is_full() {
            self.overflow(valve, aftermath);
        }
        if let Some(sleeper) = self.sleeper.take() {
            aftermath.wakers.push(sleeper);
        }
    }

    #[cold]
    fn overflow(&mut self, valve: &Arc<Valve>, aftermath: &mut Aftermath<T>) {
        let dropped = match self.overflow {
            Overflow::Wait => {
                self.hold.get_or_insert_with(|| valve.hold());
                return;
            }
            _ if self.items.len() == self.capacity => return,
            Overflow::DropNewest | Overflow::Refuse => self.items.pop_back(),
            Overflow::DropOldest => self.items.pop_front(),
        };
        self.dropped += 1;
        aftermath.dropped.extend(dropped);
    }
}
