//! A channel's items and its two semaphores, under one lock.
//!
//! So a send or a receive that does not have to wait takes one lock, and not three that each move
//! between the cores.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::lock::QueueLock;
use crate::stream::elastic::ElasticQueue;
use crate::stream::semaphore::{self, Acquire, PollSemaphore, StateLock};
use crate::support::shim::Locked;

/// The semaphore with a permit for each free slot.
pub(super) const ROOM: usize = 0;
/// The one with a permit for each item, and plenty more once the channel has closed, so that receivers
/// find the end.
pub(super) const FILLED: usize = 1;

pub(super) struct State<T> {
    pub(super) items: ElasticQueue<T>,
    pub(super) first_is_out: bool,
    pub(super) closed: bool,
    pub(super) permits: [semaphore::State; 2],
}

impl<T> State<T> {
    pub(super) const fn new(capacity: usize) -> Self {
        let permits = [semaphore::State::new(capacity), semaphore::State::new(0)];
        Self { items: ElasticQueue::new(), first_is_out: false, closed: false, permits }
    }

    pub(super) fn len(&self) -> usize {
        self.items.len() + usize::from(self.first_is_out)
    }
}

pub(super) type Semaphore<T, const WHICH: usize> = Arc<PollSemaphore<PermitLock<T, WHICH>>>;

/// The wait of a stream or a sink.
pub(super) type Wait<T, const WHICH: usize> = Acquire<Semaphore<T, WHICH>, PermitLock<T, WHICH>>;

/// The channel's lock, as one of its semaphores sees it.
pub(super) struct PermitLock<T, const WHICH: usize>(pub(super) Arc<QueueLock<State<T>>>);

pub(super) struct PermitGuard<'a, T, const WHICH: usize>(pub(super) Locked<'a, State<T>>);

impl<T, const WHICH: usize> StateLock for PermitLock<T, WHICH> {
    type Guard<'a>
        = PermitGuard<'a, T, WHICH>
    where
        T: 'a;

    #[inline]
    fn lock(&self) -> Self::Guard<'_> {
        PermitGuard(self.0.lock())
    }
}

impl<T, const WHICH: usize> Deref for PermitGuard<'_, T, WHICH> {
    type Target = semaphore::State;

    #[inline]
    fn deref(&self) -> &semaphore::State {
        &self.0.permits[WHICH]
    }
}

impl<T, const WHICH: usize> DerefMut for PermitGuard<'_, T, WHICH> {
    #[inline]
    fn deref_mut(&mut self) -> &mut semaphore::State {
        &mut self.0.permits[WHICH]
    }
}
