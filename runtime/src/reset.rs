//! Clearing a value for reuse while it keeps its memory.

use alloc::boxed::Box;
use alloc::collections::{BTreeMap, BTreeSet, BinaryHeap, LinkedList, VecDeque};
use alloc::string::String;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::time::Duration;

/// Puts a value back into its fresh state, keeping what it has allocated.
///
/// Numbers become zero, options `None`, and strings and collections empty. [Derive
/// it](macro@crate::Reset) for your own types.
///
/// ```
/// use eventwire::Reset;
///
/// #[derive(Reset, Default, Debug, PartialEq)]
/// struct Line {
///     number: u32,
///     text: String,
/// }
///
/// let mut line = Line { number: 7, text: "seven".into() };
/// line.reset();
/// assert_eq!(line, Line::default());
/// assert!(line.text.capacity() >= 5);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be reset",
    label = "does not implement `Reset`",
    note = "derive `Reset` for it, or mark the field `#[reset(value = ..)]`, `#[reset(with = ..)]` \
            or `#[reset(skip)]`"
)]
pub trait Reset {
    /// Clears the value in place.
    fn reset(&mut self);
}

macro_rules! reset_to_default {
    ($($type:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl Reset for $type {
            #[inline]
            fn reset(&mut self) {
                *self = Default::default();
            }
        }
    )+};
}

reset_to_default!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64);
reset_to_default!(bool, char, (), Duration, &str);

macro_rules! reset_by_clearing {
    ($($name:ident $(<$($parameter:ident),+>)?),+) => {$(
        #[diagnostic::do_not_recommend]
        impl$(<$($parameter),+>)? Reset for $name$(<$($parameter),+>)? {
            #[inline]
            fn reset(&mut self) {
                self.clear();
            }
        }
    )+};
}

reset_by_clearing!(String, Vec<T>, VecDeque<T>, LinkedList<T>, BinaryHeap<T>);
reset_by_clearing!(BTreeMap<K, V>, BTreeSet<T>);

#[cfg(feature = "std")]
mod with_std {
    use std::collections::{HashMap, HashSet};

    use super::Reset;

    reset_by_clearing!(HashMap<K, V, S>, HashSet<T, S>);
}

#[diagnostic::do_not_recommend]
impl<T> Reset for Option<T> {
    #[inline]
    fn reset(&mut self) {
        *self = None;
    }
}

#[diagnostic::do_not_recommend]
impl<T: ?Sized> Reset for PhantomData<T> {
    #[inline]
    fn reset(&mut self) {}
}

#[diagnostic::do_not_recommend]
impl<T: Reset + ?Sized> Reset for Box<T> {
    #[inline]
    fn reset(&mut self) {
        T::reset(self);
    }
}

#[diagnostic::do_not_recommend]
impl<T: Reset, const N: usize> Reset for [T; N] {
    #[inline]
    fn reset(&mut self) {
        self.iter_mut().for_each(T::reset);
    }
}
