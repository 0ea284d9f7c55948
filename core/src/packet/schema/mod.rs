//! Layouts with names: gathered from types, printed, parsed and compared.

mod compare;
mod gather;
#[cfg(feature = "std")]
mod guard;
mod model;
#[cfg(feature = "nats")]
pub(crate) mod names;
mod parse;
mod print;

use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt;

pub use self::compare::{Compatibility, Conflict};
use self::model::{Declaration, Type};
pub use self::parse::ParseSchemaError;
use super::{Codec, HasLayout, WireLayout};

/// The layout of a type with its names: fields, variants, tags, widths and options.
///
/// It prints as text that is the same in every build, and parses back from that.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::Schema;
///
/// #[derive(Packet)]
/// struct Order {
///     quantity: u32,
///     price: u32,
/// }
///
/// let new = Schema::of::<Order>();
/// let old: Schema = "schema 1 of Order
///     struct Order {
///         price: u32
///         quantity: u32
///     }"
/// .parse()?;
/// assert!(!Schema::compare(&old, &new).new_reads_old());
/// assert_eq!(new.to_string().parse::<Schema>()?, new);
/// # Ok::<(), eventwire::packet::ParseSchemaError>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Schema {
    root: Type,
    declarations: Vec<Declaration>,
}

impl Schema {
    /// The schema of `T`, and of all the types in it. It is built anew by each call.
    #[must_use]
    pub fn of<T: HasLayout + ?Sized>() -> Self {
        gather::gather(T::__describe)
    }

    /// As [`of`](Self::of), for a type with `#[packet(context(..))]`.
    #[must_use]
    pub fn of_contextual<'de, T: Codec<'de, T>>() -> Self {
        gather::gather(T::__describe_codec)
    }

    /// Whether code with either schema reads the messages of the other, and why not.
    #[must_use]
    pub fn compare(old: &Self, new: &Self) -> Compatibility {
        Compatibility::between(old, new)
    }

    /// A hash of the text, the same in every build. Unlike a fingerprint, it covers the names.
    ///
    /// Schemas with different identities may still be compatible. It detects accidents, not forgery.
    #[must_use]
    pub fn identity(&self) -> u64 {
        WireLayout::fixed(&self.to_string(), 0).fingerprint()
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
