//! The public face of a pool that never makes anyone wait.

use std::fmt;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, OnceLock};

use super::core::{PoolCore, Store};
use super::policy::Policy;
use super::recycle::reset_and_give_back;
use super::thread_slot::{self, ThreadSlotOwner};
use super::tiered;
use super::unbounded::Unbounded;
use super::{PoolBuilder, PoolShard, PoolStats, Pooled, Unreturned};
use crate::reset::Reset;

/// Keeps idle values, so that their memory is used again.
///
/// It can be a `static`, and its clones share its values. Each thread has a small tier of its own,
/// in which a get and a return need no atomic operation. A pool of values that are not `Send` stays
/// on one thread, and may be a `thread_local!`.
///
/// Dropping the last clone [disposes](Self::dispose) of it.
///
/// ```
/// use eventwire::prelude::*;
///
/// static BUFFERS: Pool<Vec<u8>> = Pool::new();
///
/// BUFFERS.get().extend(b"hello");
/// let buffer = BUFFERS.get();
/// assert!(buffer.is_empty() && buffer.capacity() >= 5);
/// ```
pub struct Pool<T> {
    /// Made on first use, so that `new` can be `const`.
    parts: OnceLock<Parts<T>>,
    options: Option<fn() -> PoolBuilder<T>>,
}

/// The core, and what closes it when the handles have gone. The values also count the core.
type Parts<T> = (Arc<PoolCore<T>>, Arc<Owner<T>>);

struct Owner<T>(Arc<PoolCore<T>>);

impl<T> Drop for Owner<T> {
    fn drop(&mut self) {
        self.0.evict(self.0.cache.close(thread_slot::current()));
    }
}

impl<T: Reset + Default + 'static> Pool<T> {
    /// A pool that keeps up to 1,024 idle values.
    #[must_use]
    pub const fn new() -> Self {
        Self::lazy(Self::builder)
    }

    /// The options of [`new`](Self::new), to change.
    pub fn builder() -> PoolBuilder<T> {
        PoolBuilder {
            policy: Policy::resetting(),
            way_back: reset_and_give_back,
            ..Self::builder_with(T::default, T::reset)
        }
    }
}

impl<T: 'static> Pool<T> {
    /// As [`builder`](Self::builder), for a type without `Default` or [`Reset`].
    pub fn builder_with(
        create: impl Fn() -> T + Send + Sync + 'static,
        reset: impl Fn(&mut T) + Send + Sync + 'static,
    ) -> PoolBuilder<T> {
        let kind = Unbounded { create: Box::new(create), capacity: 1024, collect_when: None };
        PoolBuilder::new(kind).reset(reset)
    }

    /// A pool that is built on first use, as a `static` with options needs.
    ///
    /// ```
    /// use eventwire::prelude::*;
    ///
    /// static LINES: Pool<String> = Pool::lazy(|| Pool::builder().max_idle(8));
    /// assert!(LINES.get().is_empty());
    /// ```
    #[must_use]
    pub const fn lazy(options: fn() -> PoolBuilder<T>) -> Self {
        Self { parts: OnceLock::new(), options: Some(options) }
    }

    pub(super) fn from_builder(builder: PoolBuilder<T>) -> Self {
        Self { parts: Self::build(builder).into(), options: None }
    }

    /// An idle value, or else a new one.
    #[inline]
    #[track_caller]
    pub fn get(&self) -> Pooled<T> {
        self.core().get(thread_slot::current())
    }

    /// Lends a value to `work`.
    #[inline]
    #[track_caller]
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        work(&mut self.get())
    }

    /// Guards a value from outside, which joins the pool when the guard is dropped.
    #[track_caller]
    pub fn attach(&self, value: T) -> Pooled<T> {
        self.core().lend(self.core().admit(value), Location::caller())
    }

    /// Gives the pool a value from outside, which is tested and reset like any other.
    pub fn put(&self, value: T) {
        drop(self.attach(value));
    }

    /// A handle with a tier of its own, for a hot loop that may move between threads.
    #[must_use]
    pub fn shard(&self) -> PoolShard<T> {
        PoolShard { core: self.core().clone(), owner: ThreadSlotOwner::new() }
    }

    /// Frees the values that have been idle since before the last collection, on every thread.
    pub fn collect(&self) {
        self.core().evict(self.core().cache.collect(thread_slot::current()));
    }

    /// Frees all idle values, on every thread.
    ///
    /// If a sandbox has forbidden Linux's `membarrier` since the pool was made, another thread frees the
    /// few in its own tier when it next uses the pool. The same goes for `collect` and `dispose`.
    pub fn clear(&self) {
        self.core().evict(self.core().cache.clear(thread_slot::current()));
    }

    /// Frees all idle values, and keeps none from now on. `get` still works, by creating.
    pub fn dispose(&self) {
        self.core().evict(self.core().cache.close(thread_slot::current()));
    }

    /// What it has done so far.
    #[must_use]
    pub fn stats(&self) -> PoolStats {
        self.core().stats()
    }

    /// Starts to count hits and misses from zero, and returns the [`stats`](Self::stats) up to now.
    ///
    /// Each hit and miss is in the result of exactly one reset, even while other threads use the pool.
    /// `idle` and `in_use` describe the present, so they stay. The statistics of the process add up
    /// those of its pools, and so fall too.
    ///
    /// ```
    /// let pool = eventwire::pool::Pool::<String>::new();
    /// drop(pool.get());
    /// assert_eq!(pool.reset_stats().misses, 1);
    /// assert_eq!((pool.stats().misses, pool.stats().idle), (0, 1));
    /// ```
    pub fn reset_stats(&self) -> PoolStats {
        self.core().counters.reset()
    }

    /// The most idle values that it was built to keep.
    ///
    /// ```
    /// assert_eq!(eventwire::pool::Pool::<String>::builder().max_idle(8).build().max_idle(), 8);
    /// ```
    #[must_use]
    pub fn max_idle(&self) -> usize {
        let Store::Tiered(tiered) = &self.core().store else { unreachable!() };
        tiered.options.capacity
    }

    /// Its borrowed values by source line, if it was built to [track](PoolBuilder::track) them.
    #[must_use]
    pub fn unreturned(&self) -> Vec<Unreturned> {
        self.core().unreturned()
    }

    /// Fails a test if any value, borrowed on any thread, has not come back.
    ///
    /// # Panics
    ///
    /// In that case, with their number and, if it tracks them, the lines that borrowed them.
    #[track_caller]
    pub fn assert_all_returned(&self) {
        self.core().assert_all_returned();
    }

    fn build(PoolBuilder { policy, way_back, kind }: PoolBuilder<T>) -> Parts<T> {
        let core = tiered::new_core(policy, way_back, kind);
        (core.clone(), Arc::new(Owner(core)))
    }

    #[inline]
    fn parts(&self) -> &Parts<T> {
        self.parts.get_or_init(|| Self::build(self.options.expect("built, or else lazy")()))
    }

    #[inline]
    fn core(&self) -> &Arc<PoolCore<T>> {
        &self.parts().0
    }
}

impl<T: 'static> Clone for Pool<T> {
    fn clone(&self) -> Self {
        Self { parts: self.parts().clone().into(), options: None }
    }
}

impl<T: Reset + Default + 'static> Default for Pool<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Pool<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stats = self.parts.get().map(|(core, _)| core.stats()).unwrap_or_default();
        formatter.debug_tuple("Pool").field(&stats).finish()
    }
}

// A value that a panic has interrupted is reset or dropped before anyone sees it again.
impl<T> UnwindSafe for Pool<T> {}
impl<T> RefUnwindSafe for Pool<T> {}
