//! `Reset` for the standard types.

use alloc::borrow::{Cow, ToOwned};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::string::String;
use alloc::vec::Vec;
use core::cell::{Cell, OnceCell, RefCell};
use core::marker::PhantomData;
use core::num::{Saturating, Wrapping};
use core::time::Duration;

use super::Footprint;
use super::Reset;
use super::fields::Shrink;

/// For types that keep no memory.
macro_rules! to_default {
    ($([$($generics:tt)*] $type:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Reset for $type {
            #[inline]
            fn reset(&mut self) {
                *self = Default::default();
            }
        }
    )+};
    ($($type:ty),+) => { to_default!($([] $type),+); };
}

to_default!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64);
to_default!(bool, char, (), Duration, &str, Box<str>);
to_default!([T] Option<T>, [T] &[T], [T: ?Sized] PhantomData<T>, [T] OnceCell<T>);
to_default!([T] LinkedList<T>, [K, V] BTreeMap<K, V>, [T] BTreeSet<T>, [T] Box<[T]>);
to_default!([T] alloc::rc::Weak<T>);

#[cfg(target_has_atomic = "64")]
mod atomics {
    #[allow(clippy::wildcard_imports)]
    use core::sync::atomic::*;

    use super::Reset;

    to_default!(AtomicBool, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize);
    to_default!(AtomicI8, AtomicI16, AtomicI32, AtomicI64, AtomicIsize);
    to_default!([T] alloc::sync::Weak<T>);
}

/// For collections that keep their capacity. The bounds after `shrinks` are those of `shrink_to`.
macro_rules! by_clearing {
    ($name:ident $(<$($parameter:ident),+>)? of $item:ty, $len:expr $(, shrinks if $($bound:tt)+)?) => {
        #[diagnostic::do_not_recommend]
        impl$(<$($parameter),+>)? Reset for $name$(<$($parameter),+>)? {
            #[inline]
            fn reset(&mut self) {
                self.clear();
            }

            #[inline]
            fn reset_footprint(&self) -> Footprint {
                let len: fn(&Self) -> usize = $len;
                Footprint::of::<$item>(len(self), self.capacity())
            }
        }

        #[diagnostic::do_not_recommend]
        impl$(<$($parameter),+>)? Shrink for $name$(<$($parameter),+>)? $(where $($bound)+)? {
            #[inline]
            fn shrink(&mut self, most: usize) {
                self.shrink_to(most);
            }
        }
    };
}

by_clearing!(String of u8, Self::len);
by_clearing!(Vec<T> of T, Self::len);
by_clearing!(VecDeque<T> of T, Self::len);
by_clearing!(BinaryHeap<T> of T, Self::len);

/// For types that hold one other, which `$inner` reaches.
macro_rules! through {
    ($($name:ident: |$outer:ident| $inner:expr),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Reset> Reset for $name<T> {
            #[inline]
            fn reset(&mut self) {
                let $outer = self;
                T::reset($inner);
            }
        }
    )+};
}

through!(Cell: |cell| cell.get_mut(), RefCell: |cell| cell.get_mut());
through!(Wrapping: |number| &mut number.0, Saturating: |number| &mut number.0);

#[cfg(feature = "std")]
mod with_std {
    use std::collections::{HashMap, HashSet};
    use std::ffi::OsString;
    use std::hash::{BuildHasher, Hash};
    use std::path::PathBuf;
    use std::sync::{Mutex, OnceLock, PoisonError, RwLock};

    use super::{Footprint, Reset, Shrink};

    to_default!([T] OnceLock<T>);
    by_clearing!(OsString of u8, |text| text.len());
    by_clearing!(PathBuf of u8, |path| path.as_os_str().len());
    by_clearing!(HashMap<K, V, S> of (K, V), Self::len, shrinks if K: Eq + Hash, S: BuildHasher);
    by_clearing!(HashSet<T, S> of T, Self::len, shrinks if T: Eq + Hash, S: BuildHasher);
    through!(
        Mutex: |lock| { lock.clear_poison(); lock.get_mut().unwrap_or_else(PoisonError::into_inner) },
        RwLock: |lock| { lock.clear_poison(); lock.get_mut().unwrap_or_else(PoisonError::into_inner) }
    );
}

#[diagnostic::do_not_recommend]
impl<T: Reset> Reset for Box<T> {
    #[inline]
    fn reset(&mut self) {
        T::reset(self);
    }

    #[inline]
    fn reset_footprint(&self) -> Footprint {
        T::reset_footprint(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T: ToOwned<Owned: Reset + Default> + ?Sized> Reset for Cow<'_, T> {
    #[inline]
    fn reset(&mut self) {
        match self {
            Self::Owned(owned) => owned.reset(),
            Self::Borrowed(_) => *self = Self::default(),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<T: Reset, const N: usize> Reset for [T; N] {
    #[inline]
    fn reset(&mut self) {
        self.iter_mut().for_each(T::reset);
    }

    #[inline]
    fn reset_footprint(&self) -> Footprint {
        self.iter().fold(Footprint::NONE, |sum, item| sum + item.reset_footprint())
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $($others:ident)*) => {
        #[diagnostic::do_not_recommend]
        #[allow(non_snake_case)]
        impl<$first: Reset, $($others: Reset),*> Reset for ($first, $($others),*) {
            #[inline]
            fn reset(&mut self) {
                let ($first, $($others),*) = self;
                $first.reset();
                $($others.reset();)*
            }

            #[inline]
            fn reset_footprint(&self) -> Footprint {
                let ($first, $($others),*) = self;
                $first.reset_footprint() $(+ $others.reset_footprint())*
            }
        }

        tuples!($($others)*);
    };
}

tuples!(A B C D E F G H);

/// Lets go of the memory, which is shared.
#[cfg(feature = "bytes")]
#[diagnostic::do_not_recommend]
impl Reset for bytes::Bytes {
    #[inline]
    fn reset(&mut self) {
        *self = Self::new();
    }
}
