//! Where a pool's idle values are: a small tier for each thread, over two shared generations.
//!
//! The capacity is exact. A thread's tier leases its room from it, and the shared tier has the rest.
//! Nothing is dropped here: each method returns what it has let go.
//!
//! This module depends on nothing but `shim`, so that the loom tests can compile it unchanged.

mod shared;
mod slots;

use std::mem;

use crossbeam_utils::CachePadded;

use self::shared::SharedTier;
pub(crate) use self::slots::ThreadSlot;
use self::slots::{Entered, Slots};
use crate::support::shim::Lock;

/// A lease starts small, and doubles whenever its thread has to go to the shared tier.
const FIRST_LEASE: usize = 8;
const LARGEST_LEASE: usize = 128;
/// An item is prefetched this many gets, or returns, before its own.
const AHEAD: usize = 16;

/// An item whose memory another core may have had last.
///
/// A thread that gets items sees in its tier which come next. One that only returns them cannot, so each
/// item carries a note of its *follower*, which was got [`AHEAD`] places later. Items tend to come back
/// in that order. These methods run inside a tier, so they must be quick and must not panic.
pub(crate) trait Prefetch {
    fn prefetch(&self);
    fn set_follower(&mut self, follower: &Self);
    /// Also forgets the follower.
    fn prefetch_follower(&mut self);
}

/// One thread's values, and `C`, which is its to write.
pub(crate) struct Tier<T, C> {
    /// The top of `idle`, apart from it since one value is all that most loops need.
    top: Option<T>,
    idle: Vec<T>,
    lease: usize,
    /// It has overflowed, and has not run empty since.
    has_surplus: bool,
    pub(crate) counts: C,
}

impl<T: Prefetch, C> Tier<T, C> {
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        if let Some(item) = self.top.take() {
            return Some(item);
        }
        let mut item = self.idle.pop()?;
        if let Some(follower) = self.idle.get(self.idle.len().wrapping_sub(AHEAD)) {
            follower.prefetch();
            item.set_follower(follower);
        }
        Some(item)
    }

    /// Gives the item back if the lease is used up. It never allocates.
    #[inline]
    pub(crate) fn push(&mut self, mut item: T) -> Result<(), T> {
        let below = self.idle.len();
        if self.top.is_none() && below < self.lease {
            mem::forget(self.top.replace(item));
        } else if below + 1 < self.lease && below < self.idle.capacity() {
            item.prefetch_follower();
            if let Some(second) = self.top.replace(item) {
                self.idle.push(second);
            }
        } else {
            return Err(item);
        }
        Ok(())
    }

    /// Notes that the tier is full, and says how many of `idle` should go to the shared one.
    ///
    /// At first half stays, so that a thread at the edge of its lease does not overflow every time. One
    /// that overflows again without having run empty returns more than it gets, and needs none of them.
    fn overflow(&mut self) -> usize {
        if mem::replace(&mut self.has_surplus, true) {
            self.idle.len()
        } else {
            self.idle.len().min(self.lease / 2)
        }
    }

    /// A tier that is entered after `close` has visited it finds `shared` closed, and so stays without room.
    fn extend_lease(&mut self, shared: &mut SharedTier<T>) {
        self.lease += shared.lease((self.lease * 2).clamp(FIRST_LEASE, LARGEST_LEASE) - self.lease);
        self.idle.reserve(self.lease - self.idle.len());
    }
}

pub(crate) struct Cache<T, C> {
    /// Apart from the shared tier, since every get and return reads it.
    tiers: CachePadded<Slots<Tier<T, C>>>,
    /// Whoever holds this lock enters and visits no tier.
    shared: CachePadded<Lock<SharedTier<T>>>,
}

impl<T: Prefetch, C> Cache<T, C> {
    /// A cache with a tier for each of `counts`.
    pub(crate) fn new(capacity: usize, counts: impl IntoIterator<Item = C>) -> Self {
        let tier =
            |counts| Tier { top: None, idle: Vec::new(), lease: 0, has_surplus: false, counts };
        Self {
            tiers: Slots::new(counts.into_iter().map(tier).collect()).into(),
            shared: Lock::new(SharedTier::new(capacity)).into(),
        }
    }

    #[inline]
    pub(crate) fn tier(&self, thread_slot: ThreadSlot<'_>) -> Option<Entered<'_, Tier<T, C>>> {
        self.tiers.enter(thread_slot)
    }

    /// The sizes of the young and the old generation, without the threads' tiers.
    pub(crate) fn generations(&self) -> (usize, usize) {
        self.shared.lock().generations()
    }

    pub(crate) fn pop(&self, thread_slot: ThreadSlot<'_>) -> Option<T> {
        let Some(mut tier) = self.tier(thread_slot) else {
            return self.shared.lock().take(0, &mut Vec::new());
        };
        if let Some(item) = tier.pop() {
            return Some(item);
        }
        tier.has_surplus = false;
        let mut shared = self.shared.lock();
        let item = shared.take(tier.lease, &mut tier.idle)?;
        tier.extend_lease(&mut shared);
        drop(shared);
        item.prefetch();
        tier.idle.iter().rev().take(AHEAD).for_each(T::prefetch);
        Some(item)
    }

    /// Gives the item back if there is no room for it.
    pub(crate) fn push(&self, thread_slot: ThreadSlot<'_>, item: T) -> Result<(), T> {
        let Some(mut tier) = self.tier(thread_slot) else {
            return self.shared.lock().put(item, 0, &mut Vec::new());
        };
        let Err(item) = tier.push(item) else { return Ok(()) };
        let mut shared = self.shared.lock();
        tier.extend_lease(&mut shared);
        let Err(item) = tier.push(item) else { return Ok(()) };
        shared.put(item, tier.overflow(), &mut tier.idle)
    }

    /// Moves a thread slot's tier to the shared one.
    pub(crate) fn vacate(&self, thread_slot: ThreadSlot<'_>) -> Vec<T> {
        self.tiers.visit_own(thread_slot, |tier| self.end_lease(tier)).unwrap_or_default()
    }

    /// Lets all of a thread slot's values go, if a `collect`, `clear` or `close` could not reach them.
    /// Until then the thread slot has no use of its tier.
    #[inline]
    pub(crate) fn free_missed(&self, thread_slot: ThreadSlot<'_>) -> Vec<T> {
        if !self.tiers.was_missed(thread_slot) {
            return Vec::new();
        }
        let free = |tier: &mut Tier<T, C>| {
            let mut freed = mem::take(&mut tier.idle);
            freed.extend(tier.top.take());
            self.end_lease(tier);
            freed
        };
        self.tiers.visit_own(thread_slot, free).unwrap_or_default()
    }

    /// Lets the old generation go, and makes all else old.
    pub(crate) fn collect(&self, own: ThreadSlot<'_>) -> Vec<T> {
        let mut refused = self.end_leases(own);
        let mut freed = self.shared.lock().age();
        freed.append(&mut refused);
        freed
    }

    pub(crate) fn clear(&self, own: ThreadSlot<'_>) -> Vec<T> {
        let mut freed = self.end_leases(own);
        let mut shared = self.shared.lock();
        let generations = [shared.age(), shared.age()];
        drop(shared);
        freed.extend(generations.into_iter().flatten());
        freed
    }

    /// Clears, and keeps nothing from now on.
    pub(crate) fn close(&self, own: ThreadSlot<'_>) -> Vec<T> {
        self.shared.lock().close();
        self.clear(own)
    }

    /// Moves the tier's values to the shared one, or returns them if that is closed.
    fn end_lease(&self, tier: &mut Tier<T, C>) -> Vec<T> {
        let (mut idle, lease) = (mem::take(&mut tier.idle), mem::take(&mut tier.lease));
        idle.extend(tier.top.take());
        tier.has_surplus = false;
        if lease > 0 {
            self.shared.lock().end_lease(lease, &mut idle);
        }
        idle
    }

    fn end_leases(&self, own: ThreadSlot<'_>) -> Vec<T> {
        let mut refused = Vec::new();
        self.tiers.visit(own, |tier| refused.append(&mut self.end_lease(tier)));
        refused
    }
}
