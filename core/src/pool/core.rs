//! What a pool shares with its values.
//!
//! Each value has a box for life, which holds a count of its core. So getting and returning it
//! changes no reference count, and it can outlive its pool.

use std::any::Any;
use std::mem::{self, offset_of};
use std::ptr;
use std::sync::{Arc, Weak};

use super::cache::{Cache, Prefetch, ThreadSlot};
use super::debug::{self, Ledger, Loan, Unreturned};
use super::policy::{Growth, Policy};
use super::registry::Registration;
use super::stats::{Counters, PoolStats, SharedCounts};
use super::stock::Stock;
use super::thread_slot::Vacate;
use super::unbounded::Unbounded;
use crate::support::os::prefetch;

/// The alignment of an [`Entry`].
const CACHE_LINE: usize = 64;

pub(super) type Node<T> = Box<Entry<T>>;

/// Takes a value back. Pools without hooks have one with the reset inlined.
pub(super) type WayBack<T> = fn(Node<T>, ThreadSlot<'_>);

/// A get and a return need the fields up to `follower`. With a value of up to 40 bytes these fill one
/// cache line, which holds nothing of a value that another thread is using.
#[repr(C, align(64))]
pub(super) struct Entry<T> {
    pub(super) value: T,
    pub(super) member: Member<T>,
    pub(super) way_back: WayBack<T>,
    /// The address of an entry that will probably come back soon after this one, or 0. It may have
    /// been freed, and is only prefetched.
    follower: usize,
    pub(super) growth: Growth,
    pub(super) loan: Option<Box<Loan>>,
    /// The allocation that held the value when it was last shared, for the next time.
    pub(super) shell: Option<Arc<dyn Any + Send + Sync>>,
}

impl<T> Entry<T> {
    /// Asks for the start of the value, and for the fields after it if they are in another line.
    #[inline]
    fn prefetch(entry: *const Self) {
        prefetch(entry);
        if offset_of!(Self, follower) >= CACHE_LINE {
            prefetch(entry.wrapping_byte_add(offset_of!(Self, member)));
            prefetch(entry.wrapping_byte_add(offset_of!(Self, follower)));
        }
    }
}

impl<T> Prefetch for Node<T> {
    #[inline]
    fn prefetch(&self) {
        Entry::prefetch(&raw const **self);
    }

    #[inline]
    fn set_follower(&mut self, follower: &Self) {
        self.follower = (&raw const **follower).addr();
    }

    #[inline]
    fn prefetch_follower(&mut self) {
        if self.follower != 0 {
            Entry::<T>::prefetch(ptr::without_provenance(mem::take(&mut self.follower)));
        }
    }
}

/// Counts a value as belonging to its pool, however it leaves.
pub(super) struct Member<T>(pub(super) Arc<PoolCore<T>>);

impl<T> Drop for Member<T> {
    fn drop(&mut self) {
        self.0.counters.left.add(1);
    }
}

pub(super) struct PoolCore<T> {
    pub(super) policy: Policy<T>,
    /// For every value that is not tracked.
    pub(super) way_back: WayBack<T>,
    pub(super) counters: Arc<Counters>,
    pub(super) ledger: Option<Arc<Ledger>>,
    /// Has no room in a bounded pool.
    pub(super) cache: Cache<Node<T>, SharedCounts>,
    pub(super) store: Store<T>,
    _registration: Registration,
}

pub(super) enum Store<T> {
    Tiered(Tiered<T>),
    Bounded(Stock<Node<T>>),
}

pub(super) struct Tiered<T> {
    pub(super) options: Unbounded<T>,
    /// `Arc::downgrade`, from where `T` is known to be `'static`.
    pub(super) downgrade: fn(&Arc<PoolCore<T>>) -> Weak<dyn Vacate>,
}

#[expect(clippy::unnecessary_box_returns, reason = "a node is always boxed")]
impl<T> PoolCore<T> {
    pub(super) fn new(
        policy: Policy<T>,
        way_back: WayBack<T>,
        capacity: usize,
        thread_slots: usize,
        store: Store<T>,
    ) -> Self {
        let counters = Arc::new(Counters::new(thread_slots));
        let counted = counters.clone();
        Self {
            _registration: Registration::new(policy.name.clone(), move || counted.stats()),
            ledger: policy.track.then(Arc::default),
            cache: Cache::new(capacity, counters.thread_slots.iter().cloned()),
            policy,
            way_back,
            counters,
            store,
        }
    }

    pub(super) fn admit(self: &Arc<Self>, value: T) -> Node<T> {
        let growth = self.policy.watch_growth(&value);
        self.counters.joined.add(1);
        let (member, way_back) = (Member(self.clone()), self.way_back);
        Box::new(Entry { value, member, way_back, follower: 0, growth, loan: None, shell: None })
    }

    /// If the hook panics, the value is dropped.
    #[inline]
    pub(super) fn prepare(&self, mut node: Node<T>) -> Node<T> {
        if let Some(hook) = &self.policy.on_borrow {
            hook(&mut node.value);
        }
        node
    }

    /// The idle values of a pool that is known to be bounded.
    #[inline]
    pub(super) fn stock(&self) -> &Stock<Node<T>> {
        let Store::Bounded(stock) = &self.store else { unreachable!() };
        stock
    }

    /// Drops idle values.
    pub(super) fn evict(
        &self,
        nodes: impl IntoIterator<Item = Node<T>, IntoIter: ExactSizeIterator>,
    ) {
        self.counters.evicted.add(nodes.into_iter().len());
    }

    pub(super) fn stats(&self) -> PoolStats {
        self.counters.stats()
    }

    pub(super) fn unreturned(&self) -> Vec<Unreturned> {
        self.ledger.as_deref().map(Ledger::unreturned).unwrap_or_default()
    }

    #[track_caller]
    pub(super) fn assert_all_returned(&self) {
        debug::assert_none_out(self.stats().in_use, &self.unreturned());
    }
}
