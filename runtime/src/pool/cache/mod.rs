//! Where a pool's idle values are: a small tier for each thread, over two shared generations.
//!
//! The capacity is exact. A thread's tier leases its room from it, and the shared tier has the rest.
//! Nothing is dropped here: each method returns what it has let go.
//!
//! This module depends on nothing but `shim`, so that the loom tests can compile it unchanged.

mod generation;
mod slots;

use std::mem;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crossbeam_utils::CachePadded;

use self::generation::Generation;
pub(crate) use self::slots::ThreadSlot;
use self::slots::{Entered, Slots};
use crate::support::shim::{AtomicBool, AtomicUsize, fence};

/// A lease starts small, and doubles whenever its thread has to go to the shared tier.
const FIRST_LEASE: usize = 8;
const LARGEST_LEASE: usize = 128;

/// One thread's values, and `C`, which is its to write.
pub(crate) struct Tier<T, C> {
    /// The top of `idle`, apart from it since one value is all that most loops need.
    top: Option<T>,
    idle: Vec<T>,
    lease: usize,
    pub(crate) counts: C,
}

impl<T, C> Tier<T, C> {
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        self.top.take().or_else(|| self.idle.pop())
    }

    /// Gives the item back if the lease is used up. It never allocates.
    #[inline]
    pub(crate) fn push(&mut self, item: T) -> Result<(), T> {
        let below = self.idle.len();
        if self.top.is_none() && below < self.lease {
            mem::forget(self.top.replace(item));
        } else if below + 1 < self.lease && below < self.idle.capacity() {
            if let Some(second) = self.top.replace(item) {
                self.idle.push(second);
            }
        } else {
            return Err(item);
        }
        Ok(())
    }
}

pub(crate) struct Cache<T, C> {
    /// Apart from the counts below, since every get and return reads it.
    tiers: CachePadded<Slots<Tier<T, C>>>,
    young: Generation<T>,
    /// What has not been used since the last collection.
    old: Generation<T>,
    /// The capacity that is neither leased nor filled.
    room: AtomicUsize,
    /// What may still be leased. Half the capacity never is, so that values can change threads.
    leasable: AtomicUsize,
    closed: AtomicBool,
}

/// Takes up to `most` from `stock`.
fn draw(stock: &AtomicUsize, most: usize) -> usize {
    let lower = |left: usize| (left > 0).then(|| left.saturating_sub(most));
    stock.fetch_update(Relaxed, Relaxed, lower).map_or(0, |before| before.min(most))
}

impl<T, C> Cache<T, C> {
    /// A cache with a tier for each of `counts`.
    pub(crate) fn new(capacity: usize, counts: impl IntoIterator<Item = C>) -> Self {
        let tier = |counts| Tier { top: None, idle: Vec::new(), lease: 0, counts };
        Self {
            tiers: Slots::new(counts.into_iter().map(tier).collect()).into(),
            young: Generation::new(capacity),
            old: Generation::new(capacity),
            room: AtomicUsize::new(capacity),
            leasable: AtomicUsize::new(capacity / 2),
            closed: AtomicBool::new(false),
        }
    }

    #[inline]
    pub(crate) fn tier(&self, thread_slot: ThreadSlot<'_>) -> Option<Entered<'_, Tier<T, C>>> {
        self.tiers.enter(thread_slot)
    }

    /// The sizes of the young and the old generation, without the threads' tiers.
    pub(crate) fn generations(&self) -> (usize, usize) {
        (self.young.len(), self.old.len())
    }

    /// Shows `fetched`, which must be quick and must not panic, what it moves to the thread slot's tier.
    pub(crate) fn pop(
        &self,
        thread_slot: ThreadSlot<'_>,
        fetched: impl FnMut(&T),
    ) -> (Option<T>, Vec<T>) {
        let (mut entered, mut nowhere) = (self.tier(thread_slot), Vec::new());
        if let Some(item) = entered.as_mut().and_then(|tier| tier.pop()) {
            return (Some(item), Vec::new());
        }
        let tier = entered.as_deref_mut();
        let (lease, idle) = tier.map_or((0, &mut nowhere), |tier| (tier.lease, &mut tier.idle));
        // Old values leave one by one, so that only those that are used become young again.
        let item = self.young.take(lease, idle).or_else(|| self.old.take(0, idle));
        if item.is_some() {
            idle.iter().rev().for_each(fetched);
            self.room.fetch_add(1 + idle.len(), Relaxed);
            entered.iter_mut().for_each(|tier| self.extend_lease(tier));
        }
        drop(entered);
        (item, self.strays())
    }

    /// Returns the item if there is no room for it.
    pub(crate) fn push(&self, thread_slot: ThreadSlot<'_>, mut item: T) -> (Option<T>, Vec<T>) {
        let mut entered = self.tier(thread_slot);
        if let Some(tier) = &mut entered {
            let pushed = tier.push(item).or_else(|item| {
                self.extend_lease(tier);
                tier.push(item)
            });
            let Err(refused) = pushed else { return (None, Vec::new()) };
            item = refused;
        }
        // Half stays, so that a thread at the edge of its lease does not come here every time.
        let half = entered.as_ref().map_or(0, |tier| tier.idle.len().min(tier.lease / 2));
        let Some(others) = draw(&self.room, half + 1).checked_sub(1) else {
            return (Some(item), Vec::new());
        };
        let others = entered.as_mut().map(|tier| tier.idle.drain(..others));
        self.young.push(others.into_iter().flatten().chain([item]));
        drop(entered);
        (None, self.strays())
    }

    /// Moves a thread slot's tier to the shared one.
    pub(crate) fn vacate(&self, thread_slot: ThreadSlot<'_>) -> Vec<T> {
        let idle = self.tier(thread_slot).map(|mut tier| self.end_lease(&mut tier));
        self.young.push(idle.into_iter().flatten());
        self.strays()
    }

    /// Lets the old generation go, and makes all else old.
    pub(crate) fn collect(&self) -> Vec<T> {
        let mut freed = self.free(self.old.take_all());
        self.old.push(self.young.take_all().into_iter().chain(self.take_tiers()));
        freed.append(&mut self.strays());
        freed
    }

    pub(crate) fn clear(&self) -> Vec<T> {
        let mut freed = self.free(self.take_tiers());
        freed.append(&mut self.clear_shared());
        freed
    }

    /// Clears, and keeps nothing from now on.
    pub(crate) fn close(&self) -> Vec<T> {
        self.closed.store(true, Relaxed);
        // The visit to the tiers has the fence that pairs with the one in `strays`.
        self.clear()
    }

    /// What was put in the shared tier while it closed, which would otherwise stay for ever.
    fn strays(&self) -> Vec<T> {
        fence(SeqCst);
        if self.closed.load(Relaxed) { self.clear_shared() } else { Vec::new() }
    }

    fn clear_shared(&self) -> Vec<T> {
        let mut all = self.young.take_all();
        all.append(&mut self.old.take_all());
        self.free(all)
    }

    fn free(&self, items: Vec<T>) -> Vec<T> {
        self.room.fetch_add(items.len(), Relaxed);
        items
    }

    /// A tier that is entered after `close` has visited it sees `closed`, and so stays without room.
    fn extend_lease(&self, tier: &mut Tier<T, C>) {
        let wanted = (tier.lease * 2).clamp(FIRST_LEASE, LARGEST_LEASE) - tier.lease;
        if wanted == 0 || self.closed.load(Relaxed) {
            return;
        }
        let allowed = draw(&self.leasable, wanted);
        if allowed > 0 {
            let granted = draw(&self.room, allowed);
            self.leasable.fetch_add(allowed - granted, Relaxed);
            tier.lease += granted;
            tier.idle.reserve(tier.lease - tier.idle.len());
        }
    }

    /// The values keep their share of the capacity.
    fn end_lease(&self, tier: &mut Tier<T, C>) -> Vec<T> {
        let (mut idle, lease) = (mem::take(&mut tier.idle), mem::take(&mut tier.lease));
        idle.extend(tier.top.take());
        if lease > 0 {
            self.leasable.fetch_add(lease, Relaxed);
            self.room.fetch_add(lease - idle.len(), Relaxed);
        }
        idle
    }

    fn take_tiers(&self) -> Vec<T> {
        let mut all = Vec::new();
        self.tiers.visit(|tier| all.append(&mut self.end_lease(tier)));
        all
    }
}
