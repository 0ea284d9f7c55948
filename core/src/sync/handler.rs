use std::sync::{Arc, Mutex};

use super::Panicked;
use crate::support::lock::lock;

/// Adapters for closures that handle a value. Most return another such closure.
///
/// ```
/// use eventwire::sync::HandlerExt;
///
/// let mut lengths = Vec::new();
/// let record = |length| lengths.push(length);
/// record.map_input(str::len).when(|line| !line.starts_with('#')).skip(1).run_over(["head", "#", "ab"]);
/// assert_eq!(lengths, [2]);
/// ```
pub trait HandlerExt<T>: FnMut(T) + Sized {
    /// Gives each value to it and then to `next`.
    fn chain(mut self, mut next: impl FnMut(T)) -> impl FnMut(T)
    where
        T: Clone,
    {
        move |value| {
            self(value.clone());
            next(value);
        }
    }

    /// Ignores the first `count` values.
    fn skip(self, mut count: usize) -> impl FnMut(T) {
        self.when(move |_| {
            let is_over = count == 0;
            count = count.saturating_sub(1);
            is_over
        })
    }

    /// Handles only the values that pass `condition`.
    fn when(mut self, mut condition: impl FnMut(&T) -> bool) -> impl FnMut(T) {
        move |value| {
            if condition(&value) {
                self(value);
            }
        }
    }

    /// Handles only the first value.
    fn once(self) -> impl FnMut(T) {
        let mut is_first = true;
        self.when(move |_| std::mem::take(&mut is_first))
    }

    /// Takes values of another type, through `convert`.
    fn map_input<U>(mut self, mut convert: impl FnMut(U) -> T) -> impl FnMut(U) {
        move |value| self(convert(value))
    }

    /// Puts it behind a mutex, so that threads can share it. It must not call itself.
    fn locked(self) -> impl Fn(T) + Clone {
        let shared = Arc::new(Mutex::new(self));
        move |value| lock(&shared)(value)
    }

    /// Binds `value`, which gives a closure without arguments.
    fn capture(mut self, value: T) -> impl FnMut()
    where
        T: Clone,
    {
        move || self(value.clone())
    }

    /// Handles each of `values` now.
    fn run_over(&mut self, values: impl IntoIterator<Item = T>) {
        values.into_iter().for_each(self);
    }

    /// Hands a panic to `on_panic` instead of to the caller.
    fn catch_panics(mut self, mut on_panic: impl FnMut(Panicked)) -> impl FnMut(T) {
        move |value| Panicked::catch(|| self(value)).unwrap_or_else(&mut on_panic)
    }
}

impl<T, F: FnMut(T)> HandlerExt<T> for F {}
