//! The guards.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::cache::ThreadSlot;
use super::core::{Entry, Node};
use super::recycle::release;
use super::thread_slot;
use crate::event::name::TypeName;
use crate::event::{Named, pointer_event};

/// A value from a pool. Dropping it, on any thread, resets it and gives it back.
///
/// It is one pointer wide, borrows nothing, and may outlive its pool.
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
pub struct Pooled<T>(Option<Node<T>>);

const TAKEN: &str = "taken only when the guard ends";

impl<T> Pooled<T> {
    #[inline]
    pub(super) const fn new(node: Node<T>) -> Self {
        Self(Some(node))
    }

    #[inline]
    pub(super) fn entry(&self) -> &Entry<T> {
        self.0.as_ref().expect(TAKEN)
    }

    #[inline]
    fn entry_mut(&mut self) -> &mut Entry<T> {
        self.0.as_mut().expect(TAKEN)
    }

    #[inline]
    pub(super) fn give_back(&mut self, thread_slot: ThreadSlot<'_>) {
        if let Some(node) = self.0.take() {
            (node.way_back)(node, thread_slot);
        }
    }

    /// Takes the value out of its pool for good, as it is.
    #[must_use]
    #[expect(clippy::missing_panics_doc, reason = "a live guard has its value")]
    pub fn detach(mut this: Self) -> T {
        release(this.0.take().expect(TAKEN), |value, _| value)
    }
}

impl<T: Send + Sync + 'static> Pooled<T> {
    /// Makes it read-only and cloneable. Unlike an `Arc`, this allocates nothing in steady state.
    #[must_use]
    pub fn share(mut this: Self) -> SharedPooled<T> {
        let spare = this.entry_mut().shell.take().and_then(|shell| shell.downcast().ok());
        let mut shell: Arc<Option<Self>> = spare.unwrap_or_default();
        match Arc::get_mut(&mut shell) {
            Some(inside) => *inside = Some(this),
            None => shell = Arc::new(Some(this)),
        }
        SharedPooled(Some(shell))
    }
}

impl<T> Deref for Pooled<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.entry().value
    }
}

impl<T> DerefMut for Pooled<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.entry_mut().value
    }
}

impl<T: AsMut<U>, U: ?Sized> AsMut<U> for Pooled<T> {
    fn as_mut(&mut self) -> &mut U {
        T::as_mut(self)
    }
}

impl<T> Drop for Pooled<T> {
    #[inline]
    fn drop(&mut self) {
        self.give_back(thread_slot::current());
    }
}

/// A pooled value with several owners, from [`Pooled::share`]. The last of them gives it back.
///
/// It is the cheap way to send one pooled event to several reactors.
///
/// ```
/// use eventwire::prelude::*;
///
/// let pool = Pool::<String>::new();
/// let first = Pooled::share(pool.get());
/// let second = first.clone();
/// drop(first);
/// assert_eq!(pool.stats().in_use, 1);
/// drop(second);
/// assert_eq!(pool.stats().in_use, 0);
/// ```
pub struct SharedPooled<T: Send + Sync + 'static>(Option<Arc<Option<Pooled<T>>>>);

impl<T: Send + Sync + 'static> SharedPooled<T> {
    /// The guard again, to change the value.
    ///
    /// # Errors
    ///
    /// Gives this back if there are other owners.
    pub fn try_unshare(mut this: Self) -> Result<Pooled<T>, Self> {
        this.take_if_alone().ok_or(this)
    }

    #[inline]
    pub(crate) fn is_alone(&mut self) -> bool {
        // The count is checked first, since `get_mut` writes even when it fails.
        let alone =
            |shell: &mut Arc<_>| Arc::strong_count(shell) == 1 && Arc::get_mut(shell).is_some();
        self.0.as_mut().is_some_and(alone)
    }

    #[inline]
    fn take_if_alone(&mut self) -> Option<Pooled<T>> {
        let shell = self.0.as_mut().filter(|shell| Arc::strong_count(shell) == 1)?;
        let mut pooled = Arc::get_mut(shell)?.take()?;
        pooled.entry_mut().shell = Some(self.0.take()?);
        Some(pooled)
    }
}

impl<T: Send + Sync + 'static> Clone for SharedPooled<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Send + Sync + 'static> Deref for SharedPooled<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.0.as_deref().and_then(Option::as_ref).expect(TAKEN)
    }
}

/// If the last two owners race, the `Arc` is freed instead of kept, and the value still goes back.
impl<T: Send + Sync + 'static> Drop for SharedPooled<T> {
    #[inline]
    fn drop(&mut self) {
        drop(self.take_if_alone());
    }
}

/// Makes a guard look like its value.
macro_rules! transparent {
    ($guard:ident: $($bound:tt)*) => {
        impl<T: fmt::Debug + $($bound)*> fmt::Debug for $guard<T> {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                T::fmt(self, formatter)
            }
        }

        impl<T: fmt::Display + $($bound)*> fmt::Display for $guard<T> {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                T::fmt(self, formatter)
            }
        }

        impl<T: PartialEq + $($bound)*> PartialEq for $guard<T> {
            fn eq(&self, other: &Self) -> bool {
                **self == **other
            }
        }

        impl<T: Eq + $($bound)*> Eq for $guard<T> {}

        impl<T: AsRef<U> + $($bound)*, U: ?Sized> AsRef<U> for $guard<T> {
            fn as_ref(&self) -> &U {
                T::as_ref(self)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: Named + $($bound)*> Named for $guard<T> {
            const TYPE_NAME: &'static TypeName =
                &TypeName::new("", "", stringify!($guard), &[T::TYPE_NAME]);
        }
    };
}

transparent!(Pooled:);
transparent!(SharedPooled: Send + Sync + 'static);
pointer_event!(Pooled);
pointer_event!(SharedPooled, Sync);
