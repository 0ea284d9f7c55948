//! The buffers of a broadcast's subscribers.

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::Waker;

use super::valve::{Hold, Valve};

/// What happens when a [`Subscriber`](super::Subscriber)'s buffer is full.
///
/// ```
/// use eventwire::stream::{Overflow, Publisher};
///
/// let prices = Publisher::new();
/// let mut latest = prices.broadcast().subscribe_with(1, Overflow::DropOldest);
/// (1..=3).for_each(|price| prices.try_add(price).unwrap());
/// assert_eq!((latest.try_recv(), latest.dropped()), (Some(3), 2));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// Publishers wait, and nothing is lost.
    #[default]
    Wait,
    /// The new item is dropped, and counted.
    DropNewest,
    /// The oldest item is dropped, and counted.
    DropOldest,
}

pub(super) struct Queue<T> {
    pub(super) id: u64,
    pub(super) items: VecDeque<T>,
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
            Overflow::DropNewest => self.items.pop_back(),
            Overflow::DropOldest => self.items.pop_front(),
        };
        self.dropped += 1;
        aftermath.dropped.extend(dropped);
    }
}
