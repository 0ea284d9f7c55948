use std::fmt;
use std::sync::Arc;

use super::hub::Hub;
use super::{Broadcast, Publisher};
use crate::future::{Listener, Promise, Shareable};
use crate::support::shim::Lock;

/// A value that tells of its changes, in order. Clones share the value.
///
/// A change never waits, so a subscriber that [waits](super::Overflow::Wait) buffers whatever it has
/// not read. To bound that, subscribe with a lossy policy or await [`ready`](Self::ready).
///
/// ```
/// use eventwire::stream::Observable;
///
/// let celsius = Observable::new(20);
/// let fahrenheit = celsius.map(|degrees| degrees * 9 / 5 + 32);
/// let mut changes = fahrenheit.changes().subscribe();
/// celsius.update(|degrees| degrees + 5);
/// assert_eq!((celsius.get(), fahrenheit.get(), changes.try_recv()), (25, 77, Some(77)));
/// ```
pub struct Observable<T: Shareable> {
    current: Arc<Lock<Version<T>>>,
    versions: Broadcast<Version<T>>,
    /// Closes the changes with the last clone. A derived observable closes with its source instead.
    _owner: Option<Publisher<Version<T>>>,
}

/// A value, and how many changes came before it.
type Version<T> = (u64, Arc<T>);

impl<T: Shareable> Observable<T> {
    /// An observable that starts as `value`.
    pub fn new(value: T) -> Self {
        let (current, owner) = (Arc::new(Lock::new((0, Arc::new(value)))), Publisher::new());
        Self { current, versions: owner.broadcast(), _owner: Some(owner) }
    }

    /// The value now.
    #[must_use]
    pub fn get(&self) -> T {
        T::clone(&self.version().1)
    }

    /// Changes the value, even to an equal one.
    pub fn set(&self, value: T) {
        change(&self.current, &self.versions.0, value, None);
    }

    /// Changes the value to what `next` makes of it. No lock is held, so `next` is called again if
    /// another change gets in between.
    pub fn update(&self, mut next: impl FnMut(&T) -> T) {
        loop {
            let (seen, value) = self.version();
            if change(&self.current, &self.versions.0, next(&value), Some(seen)) {
                return;
            }
        }
    }

    /// Calls `callback` with each later value, as [`Broadcast::listen`] does.
    pub fn on_change(&self, mut callback: impl FnMut(&T) + Send + 'static) -> Listener {
        self.versions.listen(move |(_, value)| callback(value))
    }

    /// The next value. It is `Abandoned` if the observable is dropped first.
    #[must_use]
    pub fn next_change(&self) -> Promise<T> {
        self.versions.first(|_| true).map_value(|(_, value)| Arc::unwrap_or_clone(value))
    }

    /// The later values. It closes when the last clone of the observable is dropped.
    #[must_use]
    pub fn changes(&self) -> Broadcast<T> {
        self.versions.map(|(_, value)| T::clone(value))
    }

    /// Waits until every subscriber of the changes has room. Cancel-safe.
    pub async fn ready(&self) {
        self.versions.0.ready().await;
    }

    /// An observable that follows this one through `convert`, as a [derived](Broadcast::derive)
    /// broadcast does. A value that is set on it directly stands until the next change here.
    pub fn map<U: Shareable>(
        &self,
        convert: impl Fn(&T) -> U + Send + Sync + 'static,
    ) -> Observable<U> {
        let (seen, value) = self.version();
        let current = Arc::new(Lock::new((0, Arc::new(convert(&value)))));
        let (theirs, source, mut seen) = (current.clone(), self.current.clone(), seen);
        let mut follow = move |(number, value): &Version<T>, hub: &Arc<Hub<Version<U>>>| {
            if *number > seen {
                seen = *number;
                change(&theirs, hub, convert(value), None);
            }
        };
        let versions = self.versions.derive_hub(move |version, hub| {
            // Without a version, it catches up with any change that came while it was being attached.
            let version = version.cloned().unwrap_or_else(|| source.lock().clone());
            follow(&version, hub);
        });
        Observable { current, versions, _owner: None }
    }

    fn version(&self) -> Version<T> {
        self.current.lock().clone()
    }
}

/// Makes `value` current and tells of it, unless the current version is not the `expected` one.
fn change<T: Shareable>(
    current: &Lock<Version<T>>,
    hub: &Arc<Hub<Version<T>>>,
    value: T,
    expected: Option<u64>,
) -> bool {
    let value = Arc::new(value);
    let mut current = current.lock();
    if expected.is_some_and(|expected| expected != current.0) {
        return false;
    }
    let version = (current.0 + 1, value);
    let _before = std::mem::replace(&mut *current, version.clone());
    drop(hub.add_after(version, current));
    true
}

impl<T: Shareable> Clone for Observable<T> {
    #[expect(clippy::used_underscore_binding, reason = "it is only ever held")]
    fn clone(&self) -> Self {
        Self {
            current: self.current.clone(),
            versions: self.versions.clone(),
            _owner: self._owner.clone(),
        }
    }
}

impl<T: Shareable + Default> Default for Observable<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Shareable + fmt::Debug> fmt::Debug for Observable<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Observable").field(&self.version().1).finish()
    }
}
