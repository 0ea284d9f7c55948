//! What a pool shares with its values: the way out, and the way back.
//!
//! Each value has a box for life, which holds a count of its home. So getting and returning it
//! changes no reference count, and it can outlive its pool.

use std::any::Any;
use std::panic::Location;
use std::sync::Arc;

use super::bounded::Stock;
use super::cache::{Cache, Seat};
use super::debug::{self, Ledger, Loan, Unreturned};
use super::policy::{Growth, Policy, SMALL};
use super::registry::Registration;
use super::stats::{Counters, SharedCounts};
use super::tiered::Tiered;
use super::{PoolStats, Pooled};
use crate::reset::Reset;
use crate::support::lock::guard;
use crate::support::trampoline::pass_on;

pub(super) type Node<T> = Box<Entry<T>>;

/// Takes a value back. Pools without hooks have one with the reset inlined.
pub(super) type WayBack<T> = fn(Node<T>, Seat<'_>);

pub(super) struct Entry<T> {
    pub(super) value: T,
    pub(super) member: Member<T>,
    pub(super) way_back: WayBack<T>,
    growth: Growth,
    loan: Option<Box<Loan>>,
    /// The allocation that held the value when it was last shared, for the next time.
    pub(super) shell: Option<Arc<dyn Any + Send + Sync>>,
}

/// Counts a value as belonging to its pool, however it leaves.
pub(super) struct Member<T>(pub(super) Arc<Home<T>>);

impl<T> Drop for Member<T> {
    fn drop(&mut self) {
        self.0.counters.left.add(1);
    }
}

pub(super) struct Home<T> {
    pub(super) policy: Policy<T>,
    pub(super) counters: Arc<Counters>,
    pub(super) ledger: Option<Arc<Ledger>>,
    /// Has no room in a bounded pool.
    pub(super) cache: Cache<Node<T>, SharedCounts>,
    pub(super) store: Store<T>,
    _registration: Registration,
}

pub(super) enum Store<T> {
    Tiered(Tiered<T>),
    Bounded(Stock<T>),
}

#[expect(clippy::unnecessary_box_returns, reason = "a node is always boxed")]
impl<T> Home<T> {
    pub(super) fn new(policy: Policy<T>, capacity: usize, seats: usize, store: Store<T>) -> Self {
        let counters = Arc::new(Counters::new(seats));
        let counted = counters.clone();
        Self {
            _registration: Registration::new(policy.name.clone(), move || counted.stats()),
            ledger: policy.track.then(Arc::default),
            cache: Cache::new(capacity, counters.seats.iter().cloned()),
            policy,
            counters,
            store,
        }
    }

    pub(super) fn admit(self: &Arc<Self>, value: T) -> Node<T> {
        let growth = self.policy.watch_growth(&value);
        self.counters.joined.add(1);
        let (member, way_back) = (Member(self.clone()), self.policy.way_back);
        Box::new(Entry { value, member, way_back, growth, loan: None, shell: None })
    }

    /// If the hook panics, the value is dropped.
    #[inline]
    pub(super) fn prepare(&self, mut node: Node<T>) -> Node<T> {
        if let Some(hook) = &self.policy.on_borrow {
            hook(&mut node.value);
        }
        node
    }

    #[inline]
    pub(super) fn lend(&self, mut node: Node<T>, at: &'static Location<'static>) -> Pooled<T> {
        node.loan = Loan::open::<T>(self.ledger.as_ref(), at);
        if node.loan.is_some() {
            node.way_back = give_back;
        }
        Pooled::new(node)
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

/// What becomes of a value that has come back.
pub(super) enum Verdict {
    Keep,
    /// It is too large to wait in the tier of a thread that may never use it.
    KeepShared,
    /// It was reset, but is not worth its memory or reuse is off.
    LetGo,
    Reject,
    Panic(Box<dyn Any + Send>),
}

/// The one order of a return: the reuse test sees the used value, and then it is reset.
#[inline]
fn judge<T>(Entry { value, member, way_back, growth, loan, .. }: &mut Entry<T>) -> Verdict {
    let policy = &member.0.policy;
    *way_back = policy.way_back;
    let reusable = loan.take().is_none_or(|loan| loan.reusable);
    let verdict = guard(|| {
        if policy.reuse_if.as_ref().is_some_and(|test| !test(value)) {
            return Verdict::Reject;
        }
        let footprint = (policy.reset)(value);
        if !(growth.is_worth_keeping(footprint) && reusable) {
            return Verdict::LetGo;
        }
        if footprint.reserved <= SMALL { Verdict::Keep } else { Verdict::KeepShared }
    });
    verdict.unwrap_or_else(Verdict::Panic)
}

#[inline(never)]
pub(super) fn give_back<T>(mut node: Node<T>, seat: Seat<'_>) {
    match judge(&mut node) {
        Verdict::Keep => keep(node, seat),
        Verdict::KeepShared => store(node, None),
        verdict => dismiss(node, verdict),
    }
}

/// [`give_back`] for a pool that has only the type's own reset.
pub(super) fn reset_and_give_back<T: Reset>(mut node: Node<T>, seat: Seat<'_>) {
    if node.value.reset_footprint().reserved > SMALL {
        return give_back(node, seat);
    }
    match guard(|| node.value.reset()) {
        Ok(()) => keep(node, seat),
        Err(panic) => dismiss(node, Verdict::Panic(panic)),
    }
}

#[inline]
fn keep<T>(node: Node<T>, seat: Seat<'_>) {
    if let Err(node) = super::tiered::store_nearby(node, seat) {
        store(node, Some(seat));
    }
}

#[cold]
#[inline(never)]
fn store<T>(node: Node<T>, seat: Option<Seat<'_>>) {
    let home = node.member.0.clone();
    match &home.store {
        Store::Tiered(tiered) => tiered.store(&home, node, seat),
        Store::Bounded(stock) => stock.store(&home, node),
    }
}

/// Takes a borrowed value out of its pool, and passes it to `last`.
pub(super) fn release<T, R>(node: Node<T>, last: impl FnOnce(T, &Policy<T>) -> R) -> R {
    let home = node.member.0.clone();
    // A bounded pool may make a successor only once this value has gone.
    let _place = match &home.store {
        Store::Bounded(stock) => Some(stock.held_place()),
        Store::Tiered(_) => None,
    };
    let value = { node }.value;
    last(value, &home.policy)
}

#[cold]
fn dismiss<T>(node: Node<T>, verdict: Verdict) {
    let observed = guard(|| {
        release(node, |value, policy| {
            if let (Verdict::Reject, Some(observer)) = (&verdict, &policy.on_reject) {
                observer(value);
            }
        });
    });
    pass_on(if let Verdict::Panic(panic) = verdict { Err(panic) } else { observed });
}
