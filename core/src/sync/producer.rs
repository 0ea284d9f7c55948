use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::support::lock::{guard, lock, panic_message};
use crate::time::Clock;

/// Adapters for closures that produce a value. Each returns another such closure.
///
/// ```
/// use eventwire::sync::ProducerExt;
///
/// let mut calls = 0;
/// let mut token = (|| { calls += 1; calls }).memoize_calls(2);
/// assert_eq!([token(), token(), token()], [1, 1, 2]);
/// ```
pub trait ProducerExt<T>: FnMut() -> T + Sized {
    /// Calls it the first time, and repeats that value ever after.
    fn once(mut self) -> impl FnMut() -> T
    where
        T: Clone,
    {
        let mut kept = None;
        move || kept.get_or_insert_with(&mut self).clone()
    }

    /// Repeats each value for `lifetime`, on the clock that is current now.
    fn memoize_for(mut self, lifetime: Duration) -> impl FnMut() -> T
    where
        T: Clone,
    {
        let (mut kept, clock) = (None, Clock::current());
        move || {
            kept.take_if(|(_, expiry)| *expiry <= clock.now());
            kept.get_or_insert_with(|| (self(), clock.after(lifetime))).0.clone()
        }
    }

    /// Gives each value `calls` times, and at least once.
    fn memoize_calls(mut self, calls: usize) -> impl FnMut() -> T
    where
        T: Clone,
    {
        let mut kept = None;
        move || {
            kept.take_if(|(_, given)| *given >= calls);
            let (value, given) = kept.get_or_insert_with(|| (self(), 0));
            *given += 1;
            value.clone()
        }
    }

    /// Calls it only if `condition` holds at the time.
    fn when(mut self, mut condition: impl FnMut() -> bool) -> impl FnMut() -> Option<T> {
        move || condition().then(&mut self)
    }

    /// Calls `hook` before each call.
    fn before(mut self, mut hook: impl FnMut()) -> impl FnMut() -> T {
        move || {
            hook();
            self()
        }
    }

    /// Shows each value to `hook`.
    ///
    /// A call that panics has no value, and skips the hook. For a hook that runs then too, put
    /// [`catch_panics`](Self::catch_panics) first:
    ///
    /// ```
    /// use eventwire::sync::ProducerExt;
    ///
    /// let mut outcomes = Vec::new();
    /// let risky = || -> u8 { panic!("oops") };
    /// assert!(risky.catch_panics().after(|result| outcomes.push(result.is_ok()))().is_err());
    /// assert_eq!(outcomes, [false]);
    /// ```
    fn after(mut self, mut hook: impl FnMut(&T)) -> impl FnMut() -> T {
        move || {
            let value = self();
            hook(&value);
            value
        }
    }

    /// Calls it and then `other`, and combines their values.
    fn merge<U, V>(
        mut self,
        mut other: impl FnMut() -> U,
        mut combine: impl FnMut(T, U) -> V,
    ) -> impl FnMut() -> V {
        move || combine(self(), other())
    }

    /// Puts it behind a mutex, so that threads can share it. It must not call itself.
    fn locked(self) -> impl Fn() -> T + Clone {
        let shared = Arc::new(Mutex::new(self));
        move || lock(&shared)()
    }

    /// Turns a panic into an error.
    fn catch_panics(mut self) -> impl FnMut() -> Result<T, Panicked> {
        move || Panicked::catch(&mut self)
    }
}

impl<T, F: FnMut() -> T> ProducerExt<T> for F {}

/// A panic that was caught.
///
/// ```
/// use eventwire::sync::ProducerExt;
///
/// let mut risky = (|| -> u8 { panic!("oops") }).catch_panics();
/// assert_eq!(risky().unwrap_err().message(), "oops");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Panicked(String);

impl Panicked {
    pub(super) fn catch<T>(code: impl FnOnce() -> T) -> Result<T, Self> {
        guard(code).map_err(|panic| Self(panic_message(&*panic)))
    }

    /// What the panic said.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Panicked {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "panicked: {}", self.0)
    }
}

impl Error for Panicked {}
