//! Storing the idle values of a [`Pool`](super::Pool) in its tiers.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use super::cache::ThreadSlot;
use super::core::{Node, PoolCore, Store, Tiered, WayBack};
use super::policy::Policy;
use super::thread_slot::{self, Vacate};
use super::unbounded::Unbounded;

pub(super) fn new_core<T: 'static>(
    policy: Policy<T>,
    way_back: WayBack<T>,
    options: Unbounded<T>,
) -> Arc<PoolCore<T>> {
    // Rules and tracking have to see every get and return.
    let is_watched = policy.track || options.collect_when.is_some();
    let thread_slots = if is_watched || options.capacity < 2 { 0 } else { thread_slot::count() };
    let downgrade =
        |core: &Arc<PoolCore<T>>| -> Weak<dyn Vacate> { Arc::<PoolCore<T>>::downgrade(core) };
    Arc::new(PoolCore::new(
        policy,
        way_back,
        options.capacity,
        thread_slots,
        Store::Tiered(Tiered { options, downgrade }),
    ))
}

/// Puts a value in the thread slot's own tier, or gives it back.
#[inline]
#[expect(unsafe_code, reason = "cloning the `Arc` instead would treble the cost of a return")]
pub(super) fn store_nearby<T>(node: Node<T>, thread_slot: ThreadSlot<'_>) -> Result<(), Node<T>> {
    // SAFETY: `node` keeps its core alive, and nothing here drops it. Once it is in the tier, another
    // thread can get at it only after `tier` has been dropped, which is the last use of `core`.
    let core = unsafe { &*Arc::as_ptr(&node.member.0) };
    let Some(mut tier) = core.cache.tier(thread_slot) else { return Err(node) };
    tier.push(node)?;
    tier.counts.stored.bump();
    Ok(())
}

impl<T> Tiered<T> {
    pub(super) fn store(
        &self,
        core: &Arc<PoolCore<T>>,
        node: Node<T>,
        thread_slot: Option<ThreadSlot<'_>>,
    ) {
        let thread_slot =
            thread_slot.map_or(ThreadSlot::NONE, |thread_slot| self.settle_in(core, thread_slot));
        core.counters.count(thread_slot.index(), |counts| &counts.stored);
        core.evict(core.cache.push(thread_slot, node).err());
        if let Some(rule) = &self.options.collect_when {
            let (young, old) = core.cache.generations();
            if rule(young, old) {
                core.evict(core.cache.collect(thread_slot));
            }
        }
    }

    /// The thread slot to use. A thread's own is taken now if need be, and is vacated when the thread ends.
    pub(super) fn settle_in<'a>(
        &self,
        core: &Arc<PoolCore<T>>,
        given: ThreadSlot<'a>,
    ) -> ThreadSlot<'a> {
        if given.index() != thread_slot::current().index() || core.counters.thread_slots.is_empty()
        {
            core.evict(core.cache.free_missed(given));
            return given;
        }
        let thread_slot = thread_slot::take();
        core.evict(core.cache.free_missed(thread_slot));
        if let Some(counts) = core.counters.thread_slots.get(thread_slot.index())
            && !counts.enrolled.load(Relaxed)
        {
            counts.enrolled.store(true, Relaxed);
            thread_slot::enrol((self.downgrade)(core));
        }
        thread_slot
    }
}

impl<T> Vacate for PoolCore<T> {
    fn vacate(&self, thread_slot: ThreadSlot<'_>) {
        if let Some(counts) = self.counters.thread_slots.get(thread_slot.index()) {
            counts.enrolled.store(false, Relaxed);
            self.evict(self.cache.vacate(thread_slot));
        }
    }
}
