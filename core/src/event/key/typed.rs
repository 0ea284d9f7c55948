//! An event's key as a value, for `Entities`.

use std::any::Any;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use super::probe::Printer;

/// The key of one event.
#[derive(Debug)]
pub enum Key<'a, K> {
    /// It is one field.
    Borrowed(&'a K),
    /// It is a tuple of several.
    Owned(K),
    /// The event has none.
    Missing,
}

impl<'a, K: 'static> Key<'a, K> {
    #[inline]
    pub(crate) const fn get(&self) -> Option<&K> {
        match self {
            Self::Borrowed(key) => Some(key),
            Self::Owned(key) => Some(key),
            Self::Missing => None,
        }
    }

    /// For a field whose type the derive cannot name. Entities do not start if that is not `K`.
    #[inline]
    pub fn at<T: 'static>(field: &'a T) -> Self {
        (field as &dyn Any).downcast_ref().map_or(Self::Missing, Self::Borrowed)
    }
}

/// An event whose key is a `K`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no key of type `{K}`, so these entities cannot handle it",
    label = "the key of these entities is `{K}`",
    note = "mark a field of that type in `{Self}` with `#[event(key)]`, or change the `K` of `Entities<K, _>`",
    note = "if the event is for all entities, mark its handler `#[on(every_shard)]`"
)]
pub trait HasKey<K> {
    /// `T`. A bound on this is looked at only if the trait holds, so that one mistake is one error.
    type Then<T>;

    /// The key.
    fn event_key(&self) -> Key<'_, K>;
    /// What spells it, if it is `Debug`.
    fn key_printer() -> Printer;

    /// The name of the type at the end of its path, if that is not `K` after all.
    #[must_use]
    fn other_key_type() -> Option<&'static str> {
        None
    }
}

/// References to the fields that make up the key `K`.
pub trait IntoKey<'a, K> {
    /// The key.
    fn into_key(self) -> Key<'a, K>;
}

impl<'a, K> IntoKey<'a, K> for (&'a K,) {
    #[inline]
    fn into_key(self) -> Key<'a, K> {
        Key::Borrowed(self.0)
    }
}

macro_rules! tuples {
    ($(($($type:ident $index:tt),+)),+) => {$(
        impl<'a, $($type: Clone),+> IntoKey<'a, ($($type),+)> for ($(&'a $type),+) {
            #[inline]
            fn into_key(self) -> Key<'a, ($($type),+)> {
                Key::Owned(($(self.$index.clone()),+))
            }
        }
    )+};
}

tuples!((A 0, B 1), (A 0, B 1, C 2), (A 0, B 1, C 2, D 3));

/// The type at the end of a path, by its number in the list of common keys, and its length if it is an array.
///
/// A bound cannot name that type, but it can hold a constant. The number 0 stands for any other type.
#[derive(Debug)]
pub struct Listed<const NUMBER: u64, const LENGTH: usize>;

/// A type in that list.
pub trait InList {
    /// Its number in the low byte, and its length above that.
    const NUMBER: u64;
}

/// Holds if the type may be `K`.
pub trait Admits<K> {}

impl<K> Admits<K> for Listed<0, 0> {}

impl<const LENGTH: usize> InList for [u8; LENGTH] {
    const NUMBER: u64 = 1 | (LENGTH as u64) << 8;
}

impl<const LENGTH: usize> Admits<[u8; LENGTH]> for Listed<1, LENGTH> {}

macro_rules! list {
    ($number:expr;) => {};
    ($number:expr; $type:ty, $($rest:ty,)*) => {
        impl InList for $type {
            const NUMBER: u64 = $number;
        }

        impl Admits<$type> for Listed<{ $number }, 0> {}

        list!($number + 1; $($rest,)*);
    };
}

list! {
    2;
    u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, bool, char,
    String, &'static str, Box<str>, Arc<str>, Vec<u8>, IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr,
}
