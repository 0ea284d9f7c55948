//! Loom's versions of the library's primitives.

pub(crate) use loom::sync::atomic::AtomicUsize;
pub(crate) use loom::sync::{Arc, MutexGuard as Locked};

pub(crate) struct Lock<T>(loom::sync::Mutex<T>);

impl<T> Lock<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> Locked<'_, T> {
        self.0.lock().unwrap()
    }
}
