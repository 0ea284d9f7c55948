//! The way back: a returned value is tested and reset, and then stored or let go.

use std::any::Any;

use super::cache::ThreadSlot;
use super::core::{Entry, Node, Store};
use super::policy::{Policy, SMALL};
use super::tiered::store_nearby;
use crate::reset::Reset;
use crate::support::lock::guard;
use crate::support::trampoline::pass_on;

/// What becomes of a value that has come back.
enum Verdict {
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
    *way_back = member.0.way_back;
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
pub(super) fn give_back<T>(mut node: Node<T>, thread_slot: ThreadSlot<'_>) {
    match judge(&mut node) {
        Verdict::Keep => keep(node, thread_slot),
        Verdict::KeepShared => store(node, None),
        verdict => dismiss(node, verdict),
    }
}

/// [`give_back`] for a pool that has only the type's own reset.
pub(super) fn reset_and_give_back<T: Reset>(mut node: Node<T>, thread_slot: ThreadSlot<'_>) {
    if node.value.reset_footprint().reserved > SMALL {
        return give_back(node, thread_slot);
    }
    match guard(|| node.value.reset()) {
        Ok(()) => keep(node, thread_slot),
        Err(panic) => dismiss(node, Verdict::Panic(panic)),
    }
}

#[inline]
fn keep<T>(node: Node<T>, thread_slot: ThreadSlot<'_>) {
    if let Err(node) = store_nearby(node, thread_slot) {
        store(node, Some(thread_slot));
    }
}

#[cold]
#[inline(never)]
fn store<T>(node: Node<T>, thread_slot: Option<ThreadSlot<'_>>) {
    let core = node.member.0.clone();
    match &core.store {
        Store::Tiered(tiered) => tiered.store(&core, node, thread_slot),
        Store::Bounded(stock) => stock.store(&core.counters, node),
    }
}

/// Takes a borrowed value out of its pool, and passes it to `last`.
pub(super) fn release<T, R>(node: Node<T>, last: impl FnOnce(T, &Policy<T>) -> R) -> R {
    let core = node.member.0.clone();
    // A bounded pool may make a successor only once this value has gone.
    let _place = match &core.store {
        Store::Bounded(stock) => Some(stock.held_place()),
        Store::Tiered(_) => None,
    };
    let value = { node }.value;
    last(value, &core.policy)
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
