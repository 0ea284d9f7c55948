//! Where a pool's idle values are: a small tier for each thread, over two shared generations.
//!
//! The capacity is exact. A thread's tier leases its room from it, and the shared tier has the rest.
//! Nothing is dropped here: each method returns what it has let go.
//!
//! This module depends on nothing but `shim`, so that the loom tests can compile it unchanged.

mod chain;
mod generation;
mod slots;

use std::mem;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

pub(crate) use self::chain::{Chain, Link};
use self::generation::Generation;
pub(crate) use self::slots::Seat;
use self::slots::{Entered, Slots};
use crate::shim::{AtomicBool, AtomicUsize, fence};

/// A lease starts small, and doubles whenever its thread has to go to the shared tier.
const FIRST_LEASE: usize = 8;
const LARGEST_LEASE: usize = 128;

pub(crate) struct Tier<T> {
    pub(crate) idle: Chain<T>,
    lease: usize,
}

impl<T> Tier<T> {
    #[inline]
    pub(crate) const fn has_room(&self) -> bool {
        self.idle.len() < self.lease
    }
}

impl<T> Default for Tier<T> {
    fn default() -> Self {
        Self { idle: Chain::new(), lease: 0 }
    }
}

pub(crate) struct Cache<T> {
    tiers: Slots<Tier<T>>,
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

impl<T> Cache<T> {
    pub(crate) fn new(capacity: usize, seats: usize) -> Self {
        Self {
            tiers: Slots::new(seats),
            young: Generation::new(capacity),
            old: Generation::new(capacity),
            room: AtomicUsize::new(capacity),
            leasable: AtomicUsize::new(capacity / 2),
            closed: AtomicBool::new(false),
        }
    }

    #[inline]
    pub(crate) fn tier(&self, seat: Seat<'_>) -> Option<Entered<'_, Tier<T>>> {
        self.tiers.enter(seat)
    }

    /// The sizes of the young and the old generation, without the threads' tiers.
    pub(crate) fn generations(&self) -> (usize, usize) {
        (self.young.len(), self.old.len())
    }

    pub(crate) fn pop(&self, seat: Seat<'_>) -> (Option<Box<Link<T>>>, Chain<T>) {
        let mut tier = self.tier(seat);
        if let Some(link) = tier.as_mut().and_then(|tier| tier.idle.pop()) {
            return (Some(link), Chain::new());
        }
        // Old values leave one by one, so that only those that are used become young again.
        let lease = tier.as_ref().map_or(0, |tier| tier.lease);
        let mut taken = self.young.take(lease + 1).or_else(|| self.old.take(1)).unwrap_or_default();
        if taken.len() > 0 {
            self.room.fetch_add(taken.len(), Relaxed);
        }
        let link = taken.pop();
        if let Some(mut tier) = tier.filter(|_| link.is_some()) {
            tier.idle = taken;
            self.extend_lease(&mut tier);
        }
        (link, self.strays())
    }

    pub(crate) fn push(&self, seat: Seat<'_>, link: Box<Link<T>>) -> Chain<T> {
        let (mut entered, mut no_tier) = (self.tier(seat), Tier::default());
        if let Some(tier) = entered.as_mut().filter(|tier| !tier.has_room()) {
            self.extend_lease(tier);
        }
        let tier = entered.as_deref_mut().unwrap_or(&mut no_tier);
        if tier.has_room() {
            tier.idle.push(link);
            return Chain::new();
        }
        // Half stays, so that a thread at the edge of its lease does not come here every time.
        let moved = draw(&self.room, tier.lease / 2 + 1);
        if moved == 0 {
            return link.into();
        }
        tier.idle.push(link);
        self.young.push(tier.idle.split_off(tier.idle.len() - moved));
        drop(entered);
        self.strays()
    }

    /// Moves a seat's tier to the shared one.
    pub(crate) fn vacate(&self, seat: Seat<'_>) -> Chain<T> {
        let idle = self.tier(seat).map(|mut tier| self.end_lease(&mut tier));
        self.young.push(idle.unwrap_or_default());
        self.strays()
    }

    /// Lets the old generation go, and makes all else old.
    pub(crate) fn collect(&self) -> Chain<T> {
        let mut freed = self.free(self.old.take_all());
        self.old.push(self.young.take_all());
        self.old.push(self.take_tiers());
        freed.merge(self.strays());
        freed
    }

    pub(crate) fn clear(&self) -> Chain<T> {
        let mut freed = self.free(self.take_tiers());
        freed.merge(self.clear_shared());
        freed
    }

    /// Clears, and keeps nothing from now on.
    pub(crate) fn close(&self) -> Chain<T> {
        self.closed.store(true, Relaxed);
        // The visit to the tiers has the fence that pairs with the one in `strays`.
        self.clear()
    }

    /// What was put in the shared tier while it closed, which would otherwise stay for ever.
    fn strays(&self) -> Chain<T> {
        fence(SeqCst);
        if self.closed.load(Relaxed) { self.clear_shared() } else { Chain::new() }
    }

    fn clear_shared(&self) -> Chain<T> {
        let mut all = self.young.take_all();
        all.merge(self.old.take_all());
        self.free(all)
    }

    fn free(&self, chain: Chain<T>) -> Chain<T> {
        self.room.fetch_add(chain.len(), Relaxed);
        chain
    }

    /// A tier that is entered after `close` has visited it sees `closed`, and so stays without room.
    fn extend_lease(&self, tier: &mut Tier<T>) {
        let wanted = (tier.lease * 2).clamp(FIRST_LEASE, LARGEST_LEASE) - tier.lease;
        if wanted == 0 || self.closed.load(Relaxed) {
            return;
        }
        let allowed = draw(&self.leasable, wanted);
        if allowed > 0 {
            let granted = draw(&self.room, allowed);
            self.leasable.fetch_add(allowed - granted, Relaxed);
            tier.lease += granted;
        }
    }

    /// The values keep their share of the capacity.
    fn end_lease(&self, tier: &mut Tier<T>) -> Chain<T> {
        let Tier { idle, lease } = mem::take(tier);
        if lease > 0 {
            self.leasable.fetch_add(lease, Relaxed);
            self.room.fetch_add(lease - idle.len(), Relaxed);
        }
        idle
    }

    fn take_tiers(&self) -> Chain<T> {
        let mut all = Chain::new();
        self.tiers.visit(|tier| all.merge(self.end_lease(tier)));
        all
    }
}
