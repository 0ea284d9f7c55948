use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};

use super::{Pool, Pooled};
use crate::reset::Reset;

/// A pool for each type, made when it is first asked for.
///
/// Each call looks the type up under a lock, so a hot loop should keep the [`pool`](Self::pool).
///
/// ```
/// use eventwire::pool::PoolSet;
///
/// static POOLS: PoolSet = PoolSet::new();
///
/// POOLS.get::<String>().push_str("hello");
/// POOLS.get::<Vec<u32>>().push(1);
/// assert_eq!(POOLS.pool::<String>().stats().idle, 1);
/// ```
#[derive(Default)]
pub struct PoolSet(RwLock<BTreeMap<TypeId, Arc<dyn AnyPool>>>);

trait AnyPool: Any + Send + Sync {
    fn collect(&self);
    fn clear(&self);
}

impl<T: Send + 'static> AnyPool for Pool<T> {
    fn collect(&self) {
        Self::collect(self);
    }

    fn clear(&self) {
        Self::clear(self);
    }
}

impl PoolSet {
    /// An empty set.
    #[must_use]
    pub const fn new() -> Self {
        Self(RwLock::new(BTreeMap::new()))
    }

    /// A value from the pool for `T`.
    #[track_caller]
    pub fn get<T: Reset + Default + Send + 'static>(&self) -> Pooled<T> {
        self.pool().get()
    }

    /// The pool for `T`, which is [`Pool::new`] unless another was inserted.
    pub fn pool<T: Reset + Default + Send + 'static>(&self) -> Pool<T> {
        self.find().unwrap_or_else(|| {
            let mut pools = self.0.write().unwrap_or_else(PoisonError::into_inner);
            let pool = pools.entry(TypeId::of::<T>()).or_insert_with(|| Arc::new(Pool::<T>::new()));
            let pool = pool.clone();
            drop(pools);
            typed(&*pool)
        })
    }

    /// The pool for `T`, if there is one.
    pub fn find<T: Send + 'static>(&self) -> Option<Pool<T>> {
        let pools = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let pool = pools.get(&TypeId::of::<T>())?.clone();
        drop(pools);
        Some(typed(&*pool))
    }

    /// Makes `pool` the one for its type, and returns the one that it replaces.
    pub fn insert<T: Send + 'static>(&self, pool: Pool<T>) -> Option<Pool<T>> {
        let mut pools = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let replaced = pools.insert(TypeId::of::<T>(), Arc::new(pool))?;
        drop(pools);
        Some(typed(&*replaced))
    }

    /// Runs a [collection](Pool::collect) in every pool.
    pub fn collect(&self) {
        self.all().iter().for_each(|pool| pool.collect());
    }

    /// Frees the idle values of every pool.
    pub fn clear(&self) {
        self.all().iter().for_each(|pool| pool.clear());
    }

    fn all(&self) -> Vec<Arc<dyn AnyPool>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).values().cloned().collect()
    }
}

/// Cloning a lazy pool builds it, so this is called outside the lock.
fn typed<T: 'static>(pool: &dyn Any) -> Pool<T> {
    pool.downcast_ref::<Pool<T>>().expect("filed under its type").clone()
}

impl fmt::Debug for PoolSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("PoolSet").field("pools", &self.all().len()).finish()
    }
}
