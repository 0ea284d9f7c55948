//! What a schema holds. Options stay text, so that one which nothing here knows still counts.

use alloc::string::String;
use alloc::vec::Vec;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Type {
    /// Such as `u8` or `array<u8, 4>`, in which `4` is one too.
    Builtin(String, Vec<Self>),
    /// An index into the schema's declarations.
    Declared(usize),
}

/// A derived type.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Declaration {
    /// It ends in `#2` and so on where several types have one name.
    pub(super) name: String,
    pub(super) options: Options,
    pub(super) body: Body,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Body {
    Struct(Vec<Field>),
    Enum(Vec<Variant>),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Variant {
    pub(super) name: String,
    pub(super) tags: Tags,
    pub(super) options: Options,
    pub(super) fields: Vec<Field>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Tags {
    One(i128),
    /// The first and the last.
    Range(i128, i128),
    Other,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Field {
    pub(super) name: String,
    /// What is on the wire, inside whatever the options put around it.
    pub(super) ty: Type,
    pub(super) options: Options,
}

/// Sorted by name, with no name twice.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Options(pub(super) Vec<(String, Value)>);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Value {
    Flag,
    Text(String),
    /// Such as a length prefix of the user's own.
    Type(Type),
}

/// Whether a word in the place of a type is not the name of a declaration.
pub(super) fn is_builtin(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_lowercase() || first.is_ascii_digit())
        && !word.contains('#')
}

impl Type {
    /// Replaces the index of each declaration that it names.
    pub(super) fn renumber(&mut self, new: &mut dyn FnMut(usize) -> usize) {
        match self {
            Self::Builtin(_, parts) => parts.iter_mut().for_each(|part| part.renumber(new)),
            Self::Declared(index) => *index = new(*index),
        }
    }
}

impl Declaration {
    /// The name that the type has in Rust.
    pub(super) fn rust_name(&self) -> &str {
        self.name.split('#').next().unwrap_or_default()
    }

    /// The fields of the struct, or of all variants.
    pub(super) fn fields(&self) -> impl Iterator<Item = &Field> {
        let (own, variants) = match &self.body {
            Body::Struct(fields) => (&fields[..], &[][..]),
            Body::Enum(variants) => (&[][..], &variants[..]),
        };
        own.iter().chain(variants.iter().flat_map(|variant| &variant.fields))
    }

    /// Replaces the index of each declaration that it names, in the order of the text.
    pub(super) fn renumber(&mut self, new: &mut dyn FnMut(usize) -> usize) {
        fn in_fields(fields: &mut [Field], new: &mut dyn FnMut(usize) -> usize) {
            for field in fields {
                field.ty.renumber(new);
                field.options.renumber(new);
            }
        }

        self.options.renumber(new);
        match &mut self.body {
            Body::Struct(fields) => in_fields(fields, new),
            Body::Enum(variants) => {
                for variant in variants {
                    variant.options.renumber(new);
                    in_fields(&mut variant.fields, new);
                }
            }
        }
    }
}

impl Variant {
    /// Whether the first field keeps the tag, and so takes no bytes of its own.
    pub(super) fn holds_tag(&self) -> bool {
        !matches!(self.tags, Tags::One(_)) && !self.options.has("peek")
    }
}

impl Tags {
    /// The first and the last, unless it takes whatever is left.
    pub(super) const fn bounds(self) -> Option<(i128, i128)> {
        match self {
            Self::One(tag) => Some((tag, tag)),
            Self::Range(first, last) => Some((first, last)),
            Self::Other => None,
        }
    }
}

impl Options {
    pub(super) fn get(&self, name: &str) -> Option<&Value> {
        let index = self.0.binary_search_by(|(each, _)| each.as_str().cmp(name)).ok()?;
        Some(&self.0[index].1)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        if let Value::Text(text) = self.get(name)? { Some(text) } else { None }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// For an enum whose tags are strings, their length.
    pub(super) fn string_tags(&self) -> Option<usize> {
        let len = self.text("tag")?.strip_prefix("string(")?.strip_suffix(')')?;
        len.parse().ok().filter(|len| (1..=8).contains(len))
    }

    fn renumber(&mut self, new: &mut dyn FnMut(usize) -> usize) {
        for (_, value) in &mut self.0 {
            if let Value::Type(ty) = value {
                ty.renumber(new);
            }
        }
    }
}
