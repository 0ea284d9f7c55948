//! Finding out what a key's type can do, where the derive cannot even name that type.
//!
//! Each method is called on a `&KeyType<T>`. The trait that needs something of `T` is tried first, and
//! [`Fallback`] only after a further borrow. No trait's method can run in a constant, so a fact that a constant
//! needs is in the type that the method returns, where [`measure`] reads it.

use std::any::{Any, TypeId, type_name};
use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use super::shape::Shaped;
use super::typed::InList;
use crate::packet::{ByteOrder, Encode, EncodeError, Writer};

/// Spells a key, if that is of the type that it was made for.
pub type Printer = fn(&dyn Any) -> Option<String>;

/// Stands for the type `T`.
#[derive(Debug)]
pub struct KeyType<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> KeyType<T> {
    /// For a type that can be named.
    pub const NAMED: Self = Self(PhantomData);

    /// The type of the field that `path` leads to.
    pub const fn at<Root>(_path: fn(&Root) -> &T) -> Self {
        Self::NAMED
    }

    /// Its name, unless it is `K`.
    #[must_use]
    pub fn name_unless<K: 'static>(&self) -> Option<&'static str>
    where
        T: 'static,
    {
        (TypeId::of::<T>() != TypeId::of::<K>()).then(type_name::<T>)
    }
}

/// A number that is part of a type.
pub trait Fact {
    /// The number.
    const VALUE: u64;
}

/// The fact that `probe` would return.
pub const fn measure<F: Fact>(_probe: fn() -> F) -> u64 {
    F::VALUE
}

/// The fact `N`.
#[derive(Debug)]
pub struct Flag<const N: u64>;

impl<const N: u64> Fact for Flag<N> {
    const VALUE: u64 = N;
}

/// Holds for `Flag<1>`.
pub trait True {}

impl True for Flag<1> {}

/// The shape of `T`, as a fact.
#[derive(Debug)]
pub struct ShapeOf<T: ?Sized>(PhantomData<T>);

impl<T: Shaped + ?Sized> Fact for ShapeOf<T> {
    const VALUE: u64 = T::SHAPE;
}

/// The number of `T` in the list of common keys, as a fact.
#[derive(Debug)]
pub struct NumberOf<T>(PhantomData<T>);

impl<T: InList> Fact for NumberOf<T> {
    const VALUE: u64 = T::NUMBER;
}

/// For a key whose `Hash` is known.
pub trait IsShaped<T: ?Sized> {
    /// Its shape.
    fn key_shape(&self) -> ShapeOf<T> {
        ShapeOf(PhantomData)
    }
}

impl<T: Shaped + ?Sized> IsShaped<T> for KeyType<T> {}

/// For a key that is in the list of common ones.
pub trait IsListed<T> {
    /// Its number there.
    fn key_number(&self) -> NumberOf<T> {
        NumberOf(PhantomData)
    }
}

impl<T: InList> IsListed<T> for KeyType<T> {}

/// For a key that has an encoding.
pub trait IsEncoded<T: Encode> {
    /// It has.
    fn key_has_encoding(&self) -> Flag<1> {
        Flag
    }

    /// Writes it.
    ///
    /// # Errors
    ///
    /// If it cannot be encoded.
    #[inline]
    fn encode_key(&self, key: &T, writer: &mut Writer<'_>) -> Result<(), EncodeError> {
        writer.write(key, ByteOrder::Big)
    }
}

impl<T: Encode> IsEncoded<T> for KeyType<T> {}

/// For a key that is `Debug`.
pub trait IsDebug<T: Debug + 'static> {
    /// What spells it.
    fn key_printer(&self) -> Printer {
        |key| Some(format!("{:?}", key.downcast_ref::<T>()?))
    }
}

impl<T: Debug + 'static> IsDebug<T> for KeyType<T> {}

/// For a key that lacks what the trait with the same method needs.
#[expect(missing_docs, clippy::missing_errors_doc, reason = "see those traits")]
pub trait Fallback<T: ?Sized> {
    fn key_shape(&self) -> Flag<0> {
        Flag
    }

    fn key_number(&self) -> Flag<0> {
        Flag
    }

    fn key_has_encoding(&self) -> Flag<0> {
        Flag
    }

    fn encode_key(&self, _key: &T, _writer: &mut Writer<'_>) -> Result<(), EncodeError> {
        unreachable!("`EncodeKey` applies only if the key has an encoding")
    }

    fn key_printer(&self) -> Printer {
        |_| None
    }
}

impl<T: ?Sized> Fallback<T> for &KeyType<T> {}

/// `Hash`, with advice that fits a key.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a key, because it is not `Hash`",
    label = "marked as the key",
    note = "if the key is one field inside it, name that field on the event: `#[event(key = header.field)]`",
    note = "if all of it is the key, it needs `#[derive(Hash)]`; events that differ in any part of it may then \
            go to different shards"
)]
pub trait KeyField {
    /// `Hash::hash`.
    fn hash_into<H: Hasher>(&self, hasher: &mut H);
}

#[diagnostic::do_not_recommend]
impl<T: Hash + ?Sized> KeyField for T {
    #[inline]
    fn hash_into<H: Hasher>(&self, hasher: &mut H) {
        self.hash(hasher);
    }
}
