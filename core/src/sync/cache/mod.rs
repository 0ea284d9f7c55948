mod order;
mod shard;
mod table;

use std::cell::LazyCell;
use std::fmt;
use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::task::Wake;
use std::time::{Duration, Instant};

use self::table::{Lookup, Table};
use crate::executor::Executor;
use crate::future::{Completer, Promise, PromiseError, Shareable};
use crate::support::lock::lock;
use crate::time::{Alarm, Clock};

/// Loads values by key, once for any number of callers, and remembers them. Clones share the cache.
///
/// ```
/// use std::time::Duration;
/// use eventwire::executor::Threads;
/// use eventwire::sync::LoadingCache;
///
/// let load = |name: String| async move { name.parse::<u32>() };
/// let numbers = LoadingCache::builder(Threads::new(), load)
///     .lifetime(Duration::from_secs(60))
///     .max_entries(1000)
///     .build();
/// assert_eq!(numbers.get("42".into()).wait(), Ok(42));
/// assert_eq!(numbers.peek(&"42".into()), Some(Ok(42)));
/// ```
pub struct LoadingCache<K, V: 'static, E: 'static>(Arc<Shared<K, V, E>>);

/// The options of a [`LoadingCache`].
///
/// ```
/// use std::time::Duration;
/// use eventwire::prelude::*;
/// use eventwire::sync::LoadingCache;
///
/// let load = |name: &'static str| async move { name.parse::<u32>() };
/// let numbers = LoadingCache::builder(Threads::new(), load)
///     .error_lifetime(Duration::from_secs(60))
///     .build();
/// assert!(numbers.get("many").wait().is_err());
/// assert!(matches!(numbers.peek(&"many"), Some(Err(_))));
/// ```
#[must_use = "a builder does nothing until it is built"]
pub struct LoadingCacheBuilder<K, V: 'static, E: 'static> {
    load: Box<dyn Fn(K, Completer<V, E>, Stamp) + Send + Sync>,
    lifetime: Duration,
    error_lifetime: Duration,
    max_entries: usize,
    sweep_every: Option<Duration>,
    clock: Clock,
}

/// What [`LoadingCache::lookup`] found.
///
/// ```
/// use std::time::Duration;
/// use eventwire::executor::Threads;
/// use eventwire::sync::LoadingCache;
///
/// let load = |name: &'static str| async move { name.parse::<u32>() };
/// let numbers = LoadingCache::builder(Threads::new(), load).build();
/// let first = numbers.lookup("42", Duration::MAX);
/// assert_eq!((first.hit, first.promise.wait()), (false, Ok(42)));
/// assert!(numbers.lookup("42", Duration::MAX).hit);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CacheLookup<V, E> {
    /// The result, as [`get`](LoadingCache::get) gives it.
    pub promise: Promise<V, E>,
    /// Whether the cache held a result, which may be a remembered error. A call that starts a load, or
    /// joins one that is running, is no hit.
    pub hit: bool,
    /// For a hit, the time since the result was loaded or inserted. Otherwise zero.
    pub age: Duration,
}

/// When an entry's load ended. It is set before the entry's promise completes.
type Stamp = Arc<OnceLock<Instant>>;

struct Shared<K, V: 'static, E: 'static> {
    options: LoadingCacheBuilder<K, V, E>,
    table: Table<K, Entry<V, E>>,
    sweeper: Mutex<Option<Alarm>>,
}

struct Entry<V, E> {
    promise: Promise<V, E>,
    loaded: Stamp,
}

impl<K: Shareable + Hash + Eq, V: Shareable, E: Shareable> LoadingCacheBuilder<K, V, E> {
    /// Sets how long a result stays live. The default is for ever.
    pub const fn lifetime(mut self, lifetime: Duration) -> Self {
        self.lifetime = lifetime;
        self
    }

    /// Sets a shorter lifetime for errors. A panic of the loader is never remembered.
    pub const fn error_lifetime(mut self, lifetime: Duration) -> Self {
        self.error_lifetime = lifetime;
        self
    }

    /// Bounds the number of keys, by forgetting the one that was asked for longest ago.
    pub const fn max_entries(mut self, count: usize) -> Self {
        self.max_entries = count;
        self
    }

    /// [Sweeps](LoadingCache::sweep) at this interval, of a millisecond or more, on the thread of the timers.
    pub fn sweep_every(mut self, interval: Duration) -> Self {
        self.sweep_every = Some(interval.max(Duration::from_millis(1)));
        self
    }

    /// Makes the cache.
    #[must_use]
    pub fn build(self) -> LoadingCache<K, V, E> {
        let table = Table::new(self.max_entries);
        let cache =
            LoadingCache(Arc::new(Shared { options: self, table, sweeper: Mutex::default() }));
        cache.plan_sweep();
        cache
    }

    /// Whether `entry` is still loading, or has a result younger than `max_age` and its lifetime.
    /// It asks for the time only if the result can expire.
    fn is_fresh(&self, entry: &Entry<V, E>, max_age: Duration, now: impl Fn() -> Instant) -> bool {
        let lifetime = match entry.promise.peek() {
            None => return true,
            Some(Ok(_)) => self.lifetime,
            Some(Err(PromiseError::Failed(_))) => self.lifetime.min(self.error_lifetime),
            Some(Err(_)) => return false,
        };
        let limit = lifetime.min(max_age);
        let age = |loaded: &Instant| now().saturating_duration_since(*loaded);
        limit == Duration::MAX || entry.loaded.get().is_some_and(|loaded| age(loaded) < limit)
    }
}

impl<K: Shareable + Hash + Eq, V: Shareable, E: Shareable> LoadingCache<K, V, E> {
    /// The options for a cache whose `load` runs on `executor`, so that it goes on if a caller gives up.
    pub fn builder<F: Future<Output = Result<V, E>> + Send + 'static>(
        executor: impl Executor + Clone + Send + Sync + 'static,
        load: impl Fn(K) -> F + Send + Sync + 'static,
    ) -> LoadingCacheBuilder<K, V, E> {
        let (load, clock) = (Arc::new(load), Clock::current());
        let stamping = clock.clone();
        let load = move |key, completer: Completer<V, E>, loaded: Stamp| {
            let (load, clock) = (load.clone(), stamping.clone());
            completer.spawn(executor.clone(), async move {
                let result = load(key).await;
                loaded.get_or_init(|| clock.now());
                result
            });
        };
        LoadingCacheBuilder {
            load: Box::new(load),
            lifetime: Duration::MAX,
            error_lifetime: Duration::MAX,
            max_entries: usize::MAX,
            sweep_every: None,
            clock,
        }
    }

    /// The live result for `key`, or else that of a load, which starts now unless one is running.
    pub fn get(&self, key: K) -> Promise<V, E> {
        self.get_fresh(key, Duration::MAX)
    }

    /// As [`get`](Self::get), but a result that is `max_age` old or more is loaded again.
    pub fn get_fresh(&self, key: K, max_age: Duration) -> Promise<V, E> {
        let (options, now) = (&self.0.options, LazyCell::new(|| self.0.options.clock.now()));
        let is_fresh = |entry: &Entry<V, E>| options.is_fresh(entry, max_age, || *now);
        self.find_or_load(key, is_fresh, |entry, _| entry.promise.clone())
    }

    /// As [`get_fresh`](Self::get_fresh), and also says whether it was a hit, and how old the result is.
    /// A `max_age` of `Duration::MAX` accepts any live result. [`CacheLookup`] has an example.
    pub fn lookup(&self, key: K, max_age: Duration) -> CacheLookup<V, E> {
        let (options, now) = (&self.0.options, self.0.options.clock.now());
        let is_fresh = |entry: &Entry<V, E>| options.is_fresh(entry, max_age, || now);
        self.find_or_load(key, is_fresh, |entry, was_found| {
            let age = entry.age(now).filter(|_| was_found);
            let promise = entry.promise.clone();
            CacheLookup { promise, hit: age.is_some(), age: age.unwrap_or_default() }
        })
    }

    /// The time since the live result for `key` was loaded or inserted. Like [`peek`](Self::peek), it
    /// loads nothing and does not count as a use.
    ///
    /// ```
    /// use std::time::Duration;
    /// use eventwire::executor::Threads;
    /// use eventwire::sync::LoadingCache;
    /// use eventwire::time::Clock;
    ///
    /// let (clock, load) = (Clock::manual(), |name: &'static str| async move { name.parse::<u32>() });
    /// let numbers = clock.enter(|| LoadingCache::builder(Threads::new(), load).build());
    /// numbers.insert("dozen", 12);
    /// clock.advance(Duration::from_secs(5));
    /// assert_eq!((numbers.age(&"dozen"), numbers.age(&"score")), (Some(Duration::from_secs(5)), None));
    /// ```
    pub fn age(&self, key: &K) -> Option<Duration> {
        let (row, now) = (self.0.table.peek(key)?, self.0.options.clock.now());
        row.value.age(now).filter(|_| self.0.options.is_fresh(&row.value, Duration::MAX, || now))
    }

    /// Starts to load those of `keys` that have no live result.
    pub fn warm(&self, keys: impl IntoIterator<Item = K>) {
        keys.into_iter().for_each(|key| drop(self.get(key)));
    }

    /// Sets the value of `key` as if it had just been loaded.
    pub fn insert(&self, key: K, value: V) {
        let loaded = Arc::new(self.0.options.clock.now().into());
        let entry = Entry { promise: Promise::ready(value), loaded };
        self.0.table.insert(key, entry);
    }

    /// The live result for `key`, without loading it or counting as a use.
    pub fn peek(&self, key: &K) -> Option<Result<V, E>> {
        let row = self.0.table.peek(key)?;
        row.value.result().filter(|_| self.is_live(&row.value))
    }

    /// Forgets `key`. A load that is running still answers its callers, but is not remembered.
    pub fn remove(&self, key: &K) {
        self.0.table.remove(key);
    }

    /// Forgets every key.
    pub fn clear(&self) {
        self.0.table.retain(|_| false);
    }

    /// Every result that is held, live or not, the least recently used first.
    #[must_use]
    pub fn entries(&self) -> Vec<(K, Result<V, E>)> {
        self.results(|_| true)
    }

    /// Those of the [`entries`](Self::entries) that are live.
    #[must_use]
    pub fn live_entries(&self) -> Vec<(K, Result<V, E>)> {
        self.results(|entry| self.is_live(entry))
    }

    /// Frees the results that are no longer live.
    pub fn sweep(&self) {
        let (options, now) = (&self.0.options, self.0.options.clock.now());
        self.0.table.retain(|entry| options.is_fresh(entry, Duration::MAX, || now));
    }

    /// Shows `read` the entry of `key`, and whether that was there already.
    #[inline]
    fn find_or_load<R>(
        &self,
        key: K,
        is_fresh: impl Fn(&Entry<V, E>) -> bool,
        read: impl FnOnce(&Entry<V, E>, bool) -> R,
    ) -> R {
        let pending = || {
            let (completer, promise) = Promise::pending();
            (Entry { promise, loaded: Stamp::default() }, completer)
        };
        match self.0.table.get_or_insert_with(key, is_fresh, pending) {
            Lookup::Found(row) => read(&row.value, true),
            Lookup::Inserted(row, completer) => {
                (self.0.options.load)(row.key.clone(), completer, row.value.loaded.clone());
                read(&row.value, false)
            }
        }
    }

    fn is_live(&self, entry: &Entry<V, E>) -> bool {
        self.0.options.is_fresh(entry, Duration::MAX, || self.0.options.clock.now())
    }

    fn results(&self, wanted: impl Fn(&Entry<V, E>) -> bool) -> Vec<(K, Result<V, E>)> {
        let chosen = self.0.table.rows().into_iter().filter(|row| wanted(&row.value));
        chosen.filter_map(|row| Some((row.key.clone(), row.value.result()?))).collect()
    }

    fn plan_sweep(&self) {
        let LoadingCacheBuilder { sweep_every: Some(interval), clock, .. } = &self.0.options else {
            return;
        };
        let sweeper = Arc::new(Sweeper(Arc::downgrade(&self.0)));
        *lock(&self.0.sweeper) = Some(clock.set_alarm(clock.after(*interval), sweeper.into()));
    }
}

impl<V: Clone, E: Clone> Entry<V, E> {
    /// `None` unless a load has given it a result.
    fn age(&self, now: Instant) -> Option<Duration> {
        self.promise.peek()?;
        Some(now.saturating_duration_since(*self.loaded.get()?))
    }

    fn result(&self) -> Option<Result<V, E>> {
        match self.promise.peek()? {
            Ok(value) => Some(Ok(value.clone())),
            Err(error) => error.clone().into_error().map(Err),
        }
    }
}

struct Sweeper<K, V: 'static, E: 'static>(Weak<Shared<K, V, E>>);

impl<K: Shareable + Hash + Eq, V: Shareable, E: Shareable> Wake for Sweeper<K, V, E> {
    fn wake(self: Arc<Self>) {
        if let Some(cache) = self.0.upgrade().map(LoadingCache) {
            cache.plan_sweep();
            cache.sweep();
        }
    }
}

impl<K, V, E> Clone for LoadingCache<K, V, E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K, V, E> fmt::Debug for LoadingCache<K, V, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries = self.0.table.len();
        formatter.debug_struct("LoadingCache").field("entries", &entries).finish()
    }
}

impl<K, V, E> fmt::Debug for LoadingCacheBuilder<K, V, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("LoadingCacheBuilder").finish_non_exhaustive()
    }
}
