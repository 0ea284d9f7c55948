//! Pools: values that go back for reuse when they are dropped.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, OnceLock};

use crossbeam_queue::ArrayQueue;

use crate::event::name::TypeName;
use crate::event::{Named, pointer_event};
use crate::reset::Reset;

/// Keeps up to a fixed number of idle values, so that their memory is used again.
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
    idle: OnceLock<Arc<ArrayQueue<T>>>,
    capacity: usize,
}

impl<T> Pool<T> {
    /// A pool that keeps up to 1,024 idle values.
    #[must_use]
    pub const fn new() -> Self {
        Self { idle: OnceLock::new(), capacity: 1024 }
    }
}

impl<T: Reset + Default> Pool<T> {
    /// An idle value, or else a new one.
    pub fn get(&self) -> Pooled<T> {
        let idle = self.idle.get_or_init(|| Arc::new(ArrayQueue::new(self.capacity)));
        Pooled { value: Some(idle.pop().unwrap_or_default()), home: idle.clone(), reset: T::reset }
    }
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Pool<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let idle = self.idle.get().map_or(0, |idle| idle.len());
        formatter
            .debug_struct("Pool")
            .field("idle", &idle)
            .field("capacity", &self.capacity)
            .finish()
    }
}

/// A value from a [`Pool`]. Dropping it, on any thread, resets it and gives it back.
///
/// ```
/// use eventwire::prelude::*;
///
/// let pool = Pool::<String>::new();
/// let mut text = pool.get();
/// text.push_str("hello");
/// std::thread::spawn(move || drop(text)).join().unwrap();
/// assert!(pool.get().capacity() >= 5);
/// ```
pub struct Pooled<T> {
    /// Taken only by `drop`.
    value: Option<T>,
    home: Arc<ArrayQueue<T>>,
    reset: fn(&mut T),
}

impl<T> Deref for Pooled<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("taken only by drop")
    }
}

impl<T> DerefMut for Pooled<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("taken only by drop")
    }
}

impl<T> Drop for Pooled<T> {
    fn drop(&mut self) {
        if let Some(mut value) = self.value.take() {
            (self.reset)(&mut value);
            // A full pool lets the value go.
            drop(self.home.push(value));
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Pooled<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, formatter)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Named> Named for Pooled<T> {
    const TYPE_NAME: &'static TypeName = &TypeName::new("", "", "Pooled", &[T::TYPE_NAME]);
}

pointer_event!(Pooled);
