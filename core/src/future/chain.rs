//! Promises that follow from others.
//!
//! These take `self`, since `FutureExt::then` would otherwise be chosen.

use std::time::Duration;

use super::cell::Outcome;
use super::{Completer, Promise, PromiseError, Shareable};
use crate::support::lock::guard;

impl<T: Shareable, E: Shareable> Promise<T, E> {
    /// The result of `next` on the value. An error skips it, and a panic in it fails the new promise.
    pub fn then<U: Shareable>(
        self,
        next: impl FnOnce(T) -> Result<U, E> + Send + 'static,
    ) -> Promise<U, E> {
        self.derive(|outcome| next(outcome?).map_err(PromiseError::Failed))
    }

    /// As [`then`](Self::then), for a step that cannot fail.
    pub fn map_value<U: Shareable>(
        self,
        next: impl FnOnce(T) -> U + Send + 'static,
    ) -> Promise<U, E> {
        self.then(|value| Ok(next(value)))
    }

    /// The result of the promise that `next` returns.
    pub fn then_promise<U: Shareable>(
        self,
        next: impl FnOnce(T) -> Promise<U, E> + Send + 'static,
    ) -> Promise<U, E> {
        self.chain(|outcome, completer| match outcome {
            Ok(value) => completer.clone().follow(&next(value)),
            Err(error) => completer.settle(Err(error)),
        })
    }

    /// Lets `recover` turn any error into a value, or into an error of another type.
    pub fn recover<F: Shareable>(
        self,
        recover: impl FnOnce(PromiseError<E>) -> Result<T, F> + Send + 'static,
    ) -> Promise<T, F> {
        self.derive(|outcome| outcome.or_else(recover).map_err(PromiseError::Failed))
    }

    /// The same result, after `cleanup` has run, whatever that result is.
    #[expect(clippy::return_self_not_must_use, reason = "the callback runs regardless")]
    pub fn finally(self, cleanup: impl FnOnce() + Send + 'static) -> Self {
        self.derive(|outcome| {
            cleanup();
            outcome
        })
    }

    /// The same result, or `TimedOut` if that takes longer than `limit`.
    #[must_use]
    pub fn timeout(self, limit: Duration) -> Self {
        let (completer, limited) = Self::pending();
        completer.time_out_after(limit);
        // Without this, a promise that never completes would keep a callback for each time-out.
        let following = self.on_complete(move |outcome| completer.settle(outcome.clone()));
        limited.on_complete(move |_| following.cancel()).detach();
        limited
    }

    fn derive<U: Shareable, F: Shareable>(
        &self,
        step: impl FnOnce(Outcome<T, E>) -> Outcome<U, F> + Send + 'static,
    ) -> Promise<U, F> {
        self.chain(|outcome, completer| completer.settle(step(outcome)))
    }

    fn chain<U: Shareable, F: Shareable>(
        &self,
        step: impl FnOnce(Outcome<T, E>, &Completer<U, F>) + Send + 'static,
    ) -> Promise<U, F> {
        let (completer, next) = Promise::pending();
        let callback = move |outcome: &Outcome<T, E>| {
            if let Err(panic) = guard(|| step(outcome.clone(), &completer)) {
                // If the new promise is complete, the panic came from one of its own callbacks.
                if completer.is_complete() {
                    return crate::support::trampoline::pass_on(Err(panic));
                }
                completer.settle(Err(PromiseError::from_panic(&*panic)));
            }
        };
        self.on_complete(callback).detach();
        next
    }
}
