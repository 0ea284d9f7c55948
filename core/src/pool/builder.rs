use std::borrow::Cow;
use std::fmt;

use super::core::WayBack;
use super::policy::Policy;
use super::recycle::give_back;
use super::unbounded::Unbounded;
use super::{Pool, decommit_spare};
use crate::reset::Footprint;

/// The options of a [`Pool`] or, with the second parameter set, of a
/// [`BoundedPool`](super::BoundedPool).
///
/// A value that comes back is first shown to [`reuse_if`](Self::reuse_if), as it was used. If it is
/// rejected, it goes to [`on_reject`](Self::on_reject). If not, it is [reset](Self::reset), and then
/// stored if there is room.
///
/// If a hook panics, that value is dropped, the pool stays sound, and the panic goes on from the
/// `get` or the drop that called the hook.
///
/// ```
/// use eventwire::prelude::*;
///
/// let pool = Pool::builder()
///     .create(|| String::with_capacity(100))
///     .reuse_if(|text| text.len() <= 100)
///     .max_idle(16)
///     .build();
/// pool.get().push_str(&"long".repeat(50));
/// assert_eq!(pool.stats().idle, 0);
/// ```
#[must_use = "a builder does nothing until it is built"]
pub struct PoolBuilder<T, Kind = Unbounded<T>> {
    pub(super) policy: Policy<T>,
    /// Only `give_back` consults the policy's hooks for a return, so setting one of them selects it.
    pub(super) way_back: WayBack<T>,
    pub(super) kind: Kind,
}

impl<T: 'static, Kind> PoolBuilder<T, Kind> {
    /// The options of a pool that leaves its values as they are.
    pub(super) fn new(kind: Kind) -> Self {
        Self { policy: Policy::new(), way_back: give_back, kind }
    }

    /// Sets the name in [`stats_by_pool`](super::stats_by_pool). The default is the type's.
    pub fn name(mut self, name: impl Into<Cow<'static, str>>) -> Self {
        self.policy.name = name.into();
        self
    }

    /// Calls `hook` with each value that is about to be lent, whether new or reused.
    pub fn on_borrow(mut self, hook: impl Fn(&mut T) + Send + Sync + 'static) -> Self {
        self.policy.on_borrow = Some(Box::new(hook));
        self
    }

    /// Keeps only the returned values that pass `test`.
    pub fn reuse_if(mut self, test: impl Fn(&T) -> bool + Send + Sync + 'static) -> Self {
        self.way_back = give_back;
        self.policy.reuse_if = Some(Box::new(test));
        self
    }

    /// Sets how an accepted value is cleared for its next use.
    pub fn reset(mut self, reset: impl Fn(&mut T) + Send + Sync + 'static) -> Self {
        self.way_back = give_back;
        let footprint = self.policy.footprint;
        self.policy.reset = Box::new(move |value| {
            let before = footprint(value);
            reset(value);
            before
        });
        self
    }

    /// Hands each value that fails the reuse test to `observer`, without a reset.
    pub fn on_reject(mut self, observer: impl Fn(T) + Send + Sync + 'static) -> Self {
        self.policy.on_reject = Some(Box::new(observer));
        self
    }

    /// Notes where each value is borrowed, for `unreturned`. It makes the pool much slower.
    pub const fn track(mut self) -> Self {
        self.policy.track = true;
        self
    }
}

impl<T: 'static> PoolBuilder<T> {
    /// Sets how a value is made when none is idle.
    pub fn create(mut self, create: impl Fn() -> T + Send + Sync + 'static) -> Self {
        self.kind.create = Box::new(create);
        self
    }

    /// Sets the most idle values, over all threads. The default is 1,024; 0 turns reuse off.
    pub const fn max_idle(mut self, capacity: usize) -> Self {
        self.kind.capacity = capacity;
        self
    }

    /// Runs a [collection](Pool::collect) after any return for which `rule(young, old)` holds.
    ///
    /// `young` counts the idle values that came back since the last collection, and `old` the
    /// others. To keep those counts, the pool does without its per-thread tier.
    pub fn collect_when(
        mut self,
        rule: impl Fn(usize, usize) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.kind.collect_when = Some(Box::new(rule));
        self
    }

    /// Sets how a value's memory is measured before its reset, so that one that has outgrown its use is
    /// let go. The default is [`Reset::reset_footprint`](crate::reset::Reset::reset_footprint), and for
    /// [`Pool::builder_with`] nothing.
    pub fn footprint(mut self, measure: fn(&T) -> Footprint) -> Self {
        let reset = self.policy.reset;
        (self.policy.footprint, self.way_back) = (measure, give_back);
        self.policy.reset = Box::new(move |value| {
            let before = measure(value);
            reset(value);
            before
        });
        self
    }

    /// Keeps values however much they have grown.
    ///
    /// Otherwise a value is let go once its [footprint](Self::footprint) has grown by 64 MiB, or by 64 KiB
    /// and has then been used 64 times in a row for under a quarter of its size.
    pub const fn keep_large(mut self) -> Self {
        self.policy.keep_large = true;
        self
    }

    /// Makes the pool.
    #[must_use]
    pub fn build(self) -> Pool<T> {
        Pool::from_builder(self)
    }
}

impl<T: 'static, Kind> PoolBuilder<Vec<T>, Kind> {
    /// After the reset set so far, gives the spare capacity of a vector back to the system with
    /// [`decommit_spare`], if it is `bytes` or more. It then costs no memory while it is idle.
    pub fn decommit_from(mut self, bytes: usize) -> Self {
        self.way_back = give_back;
        let reset = self.policy.reset;
        self.policy.reset = Box::new(move |items| {
            let before = reset(items);
            if size_of_val(items.spare_capacity_mut()) >= bytes {
                decommit_spare(items);
            }
            before
        });
        self
    }
}

impl<T, Kind> fmt::Debug for PoolBuilder<T, Kind> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PoolBuilder")
            .field("name", &self.policy.name)
            .finish_non_exhaustive()
    }
}
