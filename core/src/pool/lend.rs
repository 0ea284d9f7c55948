//! The way out: an idle or a new value gets its guard.

use std::panic::Location;
use std::sync::Arc;

use super::cache::ThreadSlot;
use super::core::{Node, PoolCore, Store};
use super::debug::{self, Loan};
use super::pooled::Pooled;
use super::recycle::give_back;

impl<T> PoolCore<T> {
    #[inline]
    #[track_caller]
    pub(super) fn get(self: &Arc<Self>, thread_slot: ThreadSlot<'_>) -> Pooled<T> {
        if !debug::is_active()
            && let Some(mut tier) = self.cache.tier(thread_slot)
            && let Some(node) = tier.pop()
        {
            tier.counts.hits.bump();
            drop(tier);
            return Pooled::new(self.prepare(node));
        }
        self.get_from_afar(thread_slot, Location::caller())
    }

    #[cold]
    #[inline(never)]
    fn get_from_afar(
        self: &Arc<Self>,
        thread_slot: ThreadSlot<'_>,
        at: &'static Location<'static>,
    ) -> Pooled<T> {
        let Store::Tiered(tiered) = &self.store else { unreachable!() };
        let idle = debug::reuses().then(|| {
            let thread_slot = tiered.settle_in(self, thread_slot);
            let node = self.cache.pop(thread_slot)?;
            self.counters.count(thread_slot.index(), |counts| &counts.hits);
            Some(node)
        });
        let node = idle.flatten().unwrap_or_else(|| {
            let node = self.admit((tiered.options.create)());
            self.counters.misses.add(1);
            node
        });
        self.lend(self.prepare(node), at)
    }

    #[inline]
    pub(super) fn lend(&self, mut node: Node<T>, at: &'static Location<'static>) -> Pooled<T> {
        node.loan = Loan::open::<T>(self.ledger.as_ref(), at);
        if node.loan.is_some() {
            node.way_back = give_back;
        }
        Pooled::new(node)
    }
}
