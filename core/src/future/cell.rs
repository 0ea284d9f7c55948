//! The one allocation behind a promise: its result, and who waits for that.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::Waker;

use spin::Once;

use super::PromiseError;
use crate::support::lock::guard;
use crate::support::shim::{Lock, Locked};
use crate::support::small_map::SmallMap;
use crate::support::trampoline::{bounce, pass_on};

pub(super) type Outcome<T, E> = Result<T, PromiseError<E>>;

pub(super) enum Waiter<T, E> {
    Task(Waker),
    Callback(Box<dyn FnOnce(&Outcome<T, E>) + Send>),
}

pub(super) struct Cell<T, E> {
    /// Set before the waiters are taken, and read again under their lock.
    pub(super) outcome: Once<Outcome<T, E>>,
    waiters: Lock<Waiters<T, E>>,
    pub(super) completers: AtomicUsize,
}

struct Waiters<T, E> {
    by_key: SmallMap<u64, Waiter<T, E>>,
    last_key: u64,
    start: Start,
}

/// What starts a lazy promise, if anything has to. Lazy promises hold each other through these, so
/// they are dropped without recursion.
pub(super) struct Start(pub(super) Option<Box<dyn FnOnce() + Send>>);

impl Drop for Start {
    #[inline]
    fn drop(&mut self) {
        if let Some(unused) = self.0.take() {
            bounce(move || drop(unused));
        }
    }
}

impl<T, E> Cell<T, E> {
    #[inline]
    pub(super) fn new(outcome: Once<Outcome<T, E>>, start: Start) -> Self {
        let waiters = Waiters { by_key: SmallMap::new(), last_key: 0, start };
        Self { outcome, waiters: Lock::new(waiters), completers: AtomicUsize::new(1) }
    }

    /// Starts a lazy promise, if it has not been started.
    pub(super) fn demand(&self) {
        let start = self.waiters.lock().start.0.take();
        if let Some(start) = start {
            bounce(start);
        }
    }

    /// Adds `waiter` in the place of an `earlier` one. Gives it back if the outcome is in.
    pub(super) fn join(
        &self,
        waiter: Waiter<T, E>,
        earlier: Option<u64>,
    ) -> Result<u64, Waiter<T, E>> {
        let mut waiters = self.waiters.lock();
        if self.outcome.get().is_some() {
            return Err(waiter);
        }
        let replaced = earlier.and_then(|key| waiters.by_key.remove(key));
        waiters.last_key += 1;
        let (key, is_lazy) = (waiters.last_key, waiters.start.0.is_some());
        waiters.by_key.insert(key, waiter);
        drop((waiters, replaced));
        if is_lazy {
            self.demand();
        }
        Ok(key)
    }

    pub(super) fn leave(&self, key: u64) {
        let waiter = self.waiters.lock().by_key.remove(key);
        drop(waiter);
    }

    /// Whether the caller was the last completer.
    pub(super) fn drop_completer(&self) -> bool {
        self.completers.fetch_sub(1, Ordering::AcqRel) == 1
    }
}

impl<T: 'static, E: 'static> Cell<T, E> {
    /// Returns whether this was the first completion.
    #[inline]
    pub(super) fn complete(self: &Arc<Self>, outcome: Outcome<T, E>) -> bool {
        let mut outcome = Some(outcome);
        self.outcome.call_once(|| outcome.take().expect("called once"));
        if outcome.is_some() {
            return false;
        }
        let waiters = self.waiters.lock();
        if !waiters.by_key.is_empty() {
            self.release(waiters);
        }
        true
    }

    #[inline(never)]
    fn release(self: &Arc<Self>, mut waiters: Locked<'_, Waiters<T, E>>) {
        let all = waiters.by_key.take_all();
        drop(waiters);
        let cell = self.clone();
        bounce(move || cell.notify(all.map(|(_, waiter)| waiter)));
    }

    /// One waiter's panic keeps none of the others waiting.
    fn notify(&self, waiters: impl Iterator<Item = Waiter<T, E>>) {
        let Some(outcome) = self.outcome.get() else { return };
        let tell = |waiter| match waiter {
            Waiter::Task(waker) => waker.wake(),
            Waiter::Callback(callback) => callback(outcome),
        };
        let mut told = Ok(());
        for waiter in waiters {
            told = told.and(guard(|| tell(waiter)));
        }
        pass_on(told);
    }
}
