//! Identities of types that `const` code can compare and print, which `TypeId` does not allow.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::fmt;
use std::marker::PhantomData;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use crate::support::text::Text;

/// A type that the compile-time checks can tell from every other.
///
/// The type arguments of a generic event need it, so that `Batch<Trade>` and `Batch<Quote>` are
/// routed and checked as two events. Events and the common standard types have it already. Derive
/// it for other types; a type from another crate needs a newtype.
///
/// ```
/// use eventwire::{Event, Named};
///
/// #[derive(Named)]
/// struct Trade;
///
/// #[derive(Event)]
/// struct Batch<T>(Vec<T>);
///
/// fn is_event<E: Event>() {}
/// is_event::<Batch<Trade>>();
/// is_event::<Batch<(u32, String)>>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a type argument of an event",
    label = "has no compile-time name",
    note = "put `#[derive(eventwire::Named)]` on it, or wrap it in a type that has it"
)]
pub trait Named {
    #[doc(hidden)]
    const TYPE_NAME: &'static TypeName;
}

/// Equal for two types exactly when they are the same type, barring a 128-bit hash collision.
pub type Id = u128;

/// The identity and the spelling of a type.
#[derive(Debug)]
pub struct TypeName {
    pub(crate) id: Id,
    pub(crate) module: &'static str,
    spelling: Spelling,
    arguments: &'static [&'static TypeName],
}

#[derive(Debug)]
enum Spelling {
    /// `Name` or `Name<A, B>`.
    Path(&'static str),
    /// What stands before, between and after the arguments of a tuple, an array or a reference.
    Symbols([&'static str; 3]),
    /// A `const` argument.
    Number(i128),
}

/// One step of 128-bit FNV-1a, with a rotation so that high bits reach the low ones.
const fn mix(hash: Id, value: u128) -> Id {
    (hash ^ value).wrapping_mul(0x0100_0000_0000_0000_0000_013b).rotate_left(23)
}

const fn mix_text(mut hash: Id, text: &str) -> Id {
    let mut bytes = text.as_bytes();
    while let [byte, rest @ ..] = bytes {
        hash = mix(hash, *byte as u128);
        bytes = rest;
    }
    mix(hash, 0x100)
}

const fn identify(origin: &str, name: &str, mut arguments: &[&TypeName]) -> Id {
    let mut hash = mix_text(mix_text(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, origin), name);
    while let [argument, rest @ ..] = arguments {
        hash = mix(hash, argument.id);
        arguments = rest;
    }
    hash
}

impl TypeName {
    /// A type declared in `module`. `place` tells apart types of one name in one module, as in two
    /// function bodies or two versions of a crate.
    #[must_use]
    pub const fn new(
        module: &'static str,
        place: &str,
        name: &'static str,
        arguments: &'static [&'static Self],
    ) -> Self {
        let id = mix_text(identify(module, name, arguments), place);
        Self { id, module, spelling: Spelling::Path(name), arguments }
    }

    /// A `const` argument.
    #[must_use]
    pub const fn number(value: i128) -> Self {
        let id = mix(identify("", "const", &[]), value.cast_unsigned());
        Self { id, module: "", spelling: Spelling::Number(value), arguments: &[] }
    }

    const fn symbols(symbols: [&'static str; 3], arguments: &'static [&'static Self]) -> Self {
        let id = identify("", symbols[0], arguments);
        Self { id, module: "", spelling: Spelling::Symbols(symbols), arguments }
    }

    /// Writes the type as its user would, with module paths if `qualified`.
    pub(crate) const fn write<const N: usize>(&self, text: &mut Text<N>, qualified: bool) {
        let [before, between, after] = match self.spelling {
            Spelling::Symbols(symbols) => symbols,
            Spelling::Number(value) => {
                text.push_number(value);
                return;
            }
            Spelling::Path(name) => {
                if qualified && !self.module.is_empty() {
                    // Users know only one crate, and a journal stores this text.
                    let (first, rest) = match self.module.split_at_checked("eventwire_core::".len())
                    {
                        Some((first, rest)) if matches!(first.as_bytes(), b"eventwire_core::") => {
                            ("eventwire::", rest)
                        }
                        _ => ("", self.module),
                    };
                    text.push(first).push(rest).push("::");
                }
                text.push(name);
                if self.arguments.is_empty() { ["", "", ""] } else { ["<", ", ", ">"] }
            }
        };
        text.push(before);
        let mut arguments = self.arguments;
        while let [argument, rest @ ..] = arguments {
            argument.write(text, qualified);
            text.push(if rest.is_empty() { "" } else { between });
            arguments = rest;
        }
        text.push(after);
    }

    /// The name without module paths and arguments, if it has one.
    pub(crate) const fn base(&self) -> &'static str {
        if let Spelling::Path(name) = self.spelling { name } else { "" }
    }

    pub(crate) const fn first_argument(&self) -> Option<&'static Self> {
        self.arguments.first().copied()
    }

    /// The name without module paths.
    pub(crate) const fn short(&self) -> Text<256> {
        let mut text = Text::new();
        self.write(&mut text, false);
        text
    }
}

impl fmt::Display for TypeName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.short().as_str())
    }
}

macro_rules! name_types {
    ($($name:ident $(<$($argument:ident $(: ?$unsized:ident)?),+>)?),+ $(,)?) => {$(
        #[diagnostic::do_not_recommend]
        #[allow(clippy::implicit_hasher, reason = "a hasher has no name")]
        impl$(<$($argument: Named $(+ ?$unsized)?),+>)? Named for $name$(<$($argument),+>)? {
            const TYPE_NAME: &'static TypeName =
                &TypeName::new("", "", stringify!($name), &[$($($argument::TYPE_NAME),+)?]);
        }
    )+};
}

name_types!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64, bool, char);
name_types!(str, String, PathBuf, Duration, Instant, SystemTime);
name_types!(IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr);
name_types!(Option<T>, Result<T, E>, Box<T: ?Sized>, Arc<T: ?Sized>, PhantomData<T: ?Sized>);
name_types!(Vec<T>, VecDeque<T>, HashSet<T>, BTreeSet<T>, HashMap<K, V>, BTreeMap<K, V>);

macro_rules! name_tuples {
    ($(($($item:ident),*)),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($item: Named),*> Named for ($($item,)*) {
            const TYPE_NAME: &'static TypeName =
                &TypeName::symbols(["(", ", ", ")"], &[$($item::TYPE_NAME),*]);
        }
    )+};
}

name_tuples!((), (A), (A, B), (A, B, C), (A, B, C, D), (A, B, C, D, E), (A, B, C, D, E, F));

#[diagnostic::do_not_recommend]
impl<T: Named + ?Sized> Named for &T {
    const TYPE_NAME: &'static TypeName = &TypeName::symbols(["&", "", ""], &[T::TYPE_NAME]);
}

#[diagnostic::do_not_recommend]
impl<T: Named + ToOwned + ?Sized> Named for Cow<'_, T> {
    const TYPE_NAME: &'static TypeName = &TypeName::new("", "", "Cow", &[T::TYPE_NAME]);
}

#[diagnostic::do_not_recommend]
impl<T: Named> Named for [T] {
    const TYPE_NAME: &'static TypeName = &TypeName::symbols(["[", "", "]"], &[T::TYPE_NAME]);
}

#[diagnostic::do_not_recommend]
impl<T: Named, const N: usize> Named for [T; N] {
    const TYPE_NAME: &'static TypeName =
        &TypeName::symbols(["[", "; ", "]"], &[T::TYPE_NAME, &TypeName::number(N as i128)]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn similar_types_are_spelt_right_and_stay_distinct() {
        let names = [
            (<(u8, u16)>::TYPE_NAME, "(u8, u16)"),
            (<(u16, u8)>::TYPE_NAME, "(u16, u8)"),
            (<[u8; 2]>::TYPE_NAME, "[u8; 2]"),
            (<[u8; 3]>::TYPE_NAME, "[u8; 3]"),
            (<&[u8]>::TYPE_NAME, "&[u8]"),
            (<Vec<Option<u8>>>::TYPE_NAME, "Vec<Option<u8>>"),
            (<Option<Vec<u8>>>::TYPE_NAME, "Option<Vec<u8>>"),
            (<Result<(), Box<str>>>::TYPE_NAME, "Result<(), Box<str>>"),
        ];
        for (name, spelling) in names {
            assert_eq!(name.to_string(), spelling);
        }
        assert_eq!(HashSet::from(names.map(|(name, _)| name.id)).len(), names.len());
    }
}
