//! How types describe themselves, for a schema to be gathered from.
//!
//! A description names the types inside it by their functions, which are called later. So a type
//! can hold itself, and the derive emits only a string and a list.

#![cfg_attr(not(feature = "schema"), expect(dead_code, reason = "only a schema reads them"))]

pub(crate) mod constant;
pub(super) mod text;

use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use self::constant::bare_name;
use self::text::Quoted;
use crate::packet::{HasLayout, WireLayout};

pub type Describe = fn() -> Description;

/// One level of a type.
pub struct Description(pub(super) Level);

pub(super) enum Level {
    /// A name, the types inside, and last arguments that are no types.
    Builtin(&'static str, Vec<Describe>, Vec<String>),
    /// A string or a list, and its capacity.
    AtMost(Box<Self>, usize),
    Derived(String, Vec<Describe>),
}

impl Description {
    /// `name` starts with a small letter, and never changes, since committed schemas hold it.
    pub(crate) fn builtin(name: &'static str, parts: &[Describe]) -> Self {
        Self(Level::Builtin(name, parts.into(), Vec::new()))
    }

    pub(crate) fn sized(name: &'static str, parts: &[Describe], len: usize) -> Self {
        Self(Level::Builtin(name, parts.into(), [len.to_string()].into()))
    }

    #[cfg_attr(not(any(feature = "arrayvec", feature = "smallvec")), expect(dead_code))]
    pub(crate) fn at_most(self, capacity: usize) -> Self {
        Self(Level::AtMost(Box::new(self.0), capacity))
    }

    /// A type that was written by hand. Two may share a layout, so the name counts too.
    pub(crate) fn opaque<T: HasLayout + ?Sized>() -> Self {
        Self::named(&bare_name::<T>(), T::LAYOUT)
    }

    pub(crate) fn opaque_codec<C: ?Sized, T>(layout: WireLayout) -> Self {
        Self::named(&format!("{} for {}", bare_name::<C>(), bare_name::<T>()), layout)
    }

    fn named(name: &str, layout: WireLayout) -> Self {
        let bound = if layout.fixed_len().is_some() { "len" } else { "min_len" };
        let words = [
            Quoted(name.as_bytes()).to_string(),
            format!("{bound}_{}", layout.min_len()),
            format!("{:#018x}", layout.fingerprint()),
        ];
        Self(Level::Builtin("opaque", Vec::new(), words.into()))
    }

    /// `text` is a declaration in which `T3` stands for `parts[3]`, and `$3$` for `values[3]`.
    /// Each `$tag$` or `$range$` stands for the next of `tags`.
    #[must_use]
    pub fn derived(
        text: &str,
        parts: &[Describe],
        values: &[String],
        tags: &[(i128, i128)],
    ) -> Self {
        let mut tags = tags.iter();
        let mut fill = |key: &str| match key {
            "tag" => tags.next().map(|(tag, _)| tag.to_string()),
            "range" => tags.next().map(|(first, last)| format!("{first}..={last}")),
            _ => values.get(key.parse::<usize>().ok()?).cloned(),
        };
        let pieces = text.split('$').enumerate().map(|(index, piece)| match index % 2 {
            0 => piece.into(),
            _ => fill(piece).unwrap_or_default(),
        });
        Self(Level::Derived(pieces.collect(), parts.into()))
    }
}
