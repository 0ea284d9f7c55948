//! Getting and storing the values of a [`Pool`](super::Pool).

use std::fmt;
use std::hint::black_box;
use std::panic::Location;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use super::cache::Seat;
use super::home::{Home, Node, Store};
use super::policy::{Hook, Policy};
use super::seat::{self, Vacate};
use super::{Pooled, debug};

/// The options of a [`Pool`](super::Pool), inside its [`PoolBuilder`](super::PoolBuilder).
///
/// ```
/// use eventwire::pool::{Pool, PoolBuilder, Unbounded};
///
/// let options: PoolBuilder<String, Unbounded<String>> = Pool::builder();
/// let pool = options.create(|| String::with_capacity(64)).build();
/// assert!(pool.get().capacity() >= 64);
/// ```
pub struct Unbounded<T> {
    pub(super) create: Box<dyn Fn() -> T + Send + Sync>,
    pub(super) capacity: usize,
    pub(super) collect_when: Hook<dyn Fn(usize, usize) -> bool + Send + Sync>,
}

impl<T> fmt::Debug for Unbounded<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Unbounded")
            .field("max_idle", &self.capacity)
            .finish_non_exhaustive()
    }
}

pub(super) struct Tiered<T> {
    options: Unbounded<T>,
    /// `Arc::downgrade`, from where `T` is known to be `'static`.
    downgrade: fn(&Arc<Home<T>>) -> Weak<dyn Vacate>,
}

pub(super) fn new_home<T: 'static>(policy: Policy<T>, options: Unbounded<T>) -> Arc<Home<T>> {
    // Rules and tracking have to see every get and return.
    let is_watched = policy.track || options.collect_when.is_some();
    let seats = if is_watched || options.capacity < 2 { 0 } else { seat::seats() };
    let downgrade = |home: &Arc<Home<T>>| -> Weak<dyn Vacate> { Arc::<Home<T>>::downgrade(home) };
    Arc::new(Home::new(
        policy,
        options.capacity,
        seats,
        Store::Tiered(Tiered { options, downgrade }),
    ))
}

impl<T> Home<T> {
    #[inline]
    #[track_caller]
    pub(super) fn get(self: &Arc<Self>, seat: Seat<'_>) -> Pooled<T> {
        if !debug::is_active()
            && let Some(mut tier) = self.cache.tier(seat)
            && let Some(node) = tier.pop()
        {
            tier.counts.hits.bump();
            drop(tier);
            return Pooled::new(self.prepare(node));
        }
        self.get_from_afar(seat, Location::caller())
    }

    #[cold]
    #[inline(never)]
    fn get_from_afar(
        self: &Arc<Self>,
        seat: Seat<'_>,
        at: &'static Location<'static>,
    ) -> Pooled<T> {
        let Store::Tiered(tiered) = &self.store else { unreachable!() };
        let idle = debug::reuses().then(|| {
            // Another core may have had these last. Read in one run, their cache misses overlap.
            let warm = |node: &Node<T>| _ = black_box(node.way_back);
            let (node, strays) = self.cache.pop(tiered.settle_in(self, seat), warm);
            self.counters.shared.hits.add(node.is_some().into());
            self.evict(strays);
            node
        });
        let node = idle.flatten().unwrap_or_else(|| {
            let node = self.admit((tiered.options.create)());
            self.counters.misses.add(1);
            node
        });
        self.lend(self.prepare(node), at)
    }
}

/// Puts a value in the seat's own tier, or gives it back.
#[inline]
#[expect(unsafe_code, reason = "cloning the `Arc` instead would treble the cost of a return")]
pub(super) fn store_nearby<T>(node: Node<T>, seat: Seat<'_>) -> Result<(), Node<T>> {
    // SAFETY: `node` keeps its home alive, and nothing here drops it. Once it is in the tier, another
    // thread can get at it only after `tier` has been dropped, which is the last use of `home`.
    let home = unsafe { &*Arc::as_ptr(&node.member.0) };
    let Some(mut tier) = home.cache.tier(seat) else { return Err(node) };
    tier.push(node)?;
    tier.counts.stored.bump();
    Ok(())
}

impl<T> Tiered<T> {
    pub(super) fn store(&self, home: &Arc<Home<T>>, node: Node<T>, seat: Option<Seat<'_>>) {
        let seat = seat.map_or(Seat::NONE, |seat| self.settle_in(home, seat));
        home.counters.shared.stored.add(1);
        let (refused, strays) = home.cache.push(seat, node);
        home.evict(refused);
        home.evict(strays);
        if let Some(rule) = &self.options.collect_when {
            let (young, old) = home.cache.generations();
            if rule(young, old) {
                home.evict(home.cache.collect());
            }
        }
    }

    /// The seat to use. A thread's own is taken now if need be, and is vacated when the thread ends.
    fn settle_in<'a>(&self, home: &Arc<Home<T>>, given: Seat<'a>) -> Seat<'a> {
        if given.index() != seat::current().index() || home.counters.seats.is_empty() {
            return given;
        }
        let seat = seat::take();
        if let Some(counts) = home.counters.seats.get(seat.index())
            && !counts.enrolled.load(Relaxed)
        {
            counts.enrolled.store(true, Relaxed);
            seat::enrol((self.downgrade)(home));
        }
        seat
    }
}

impl<T> Vacate for Home<T> {
    fn vacate(&self, seat: Seat<'_>) {
        if let Some(counts) = self.counters.seats.get(seat.index()) {
            counts.enrolled.store(false, Relaxed);
            self.evict(self.cache.vacate(seat));
        }
    }
}
