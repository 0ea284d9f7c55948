//! The state of a comparison in one direction.

use alloc::collections::{BTreeSet, VecDeque};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;

use super::Conflict;
use super::options::Orders;
use crate::packet::schema::Schema;
use crate::packet::schema::model::{Body, Declaration};
use crate::packet::schema::print::In;

const MAX_CONFLICTS: usize = 100;
/// Each type of one schema can meet each of the other, so the work needs a bound of its own. It is
/// counted in bytes of the declarations compared.
const MAX_WORK: usize = 32 << 20;

/// Something of the code that writes, and its counterpart in the code that reads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pair<T> {
    pub(super) writer: T,
    pub(super) reader: T,
}

impl<T> Pair<T> {
    pub(super) fn map<U>(self, mut each: impl FnMut(T) -> U) -> Pair<U> {
        Pair { writer: each(self.writer), reader: each(self.reader) }
    }

    pub(super) fn zip<U>(self, other: Pair<U>) -> Pair<(T, U)> {
        Pair { writer: (self.writer, other.writer), reader: (self.reader, other.reader) }
    }

    pub(super) fn any(self, mut holds: impl FnMut(T) -> bool) -> bool {
        holds(self.writer) || holds(self.reader)
    }
}

/// What surrounds a value, as far as that decides which changes to it are harmless.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) orders: Orders,
    /// The input or a region ends with the value, so a reader notices that a field is missing.
    pub(super) at_end: bool,
    /// An expression looks at the value, so even a value that means the same may change the layout.
    pub(super) inspected: bool,
}

pub(super) struct Walk<'a> {
    pub(super) schemas: Pair<&'a Schema>,
    pub(super) reader_is_new: bool,
    /// The names of the types in both schemas.
    pub(super) shared_names: BTreeSet<&'a str>,
    /// Whether values are reached through offsets, and so can lie after what seems to be the end.
    pub(super) has_offsets: bool,
    /// Declarations that have been met. Meeting them again adds nothing, which ends recursion.
    seen: BTreeSet<(Pair<usize>, Place)>,
    waiting: VecDeque<(Pair<usize>, Place)>,
    conflicts: Vec<Conflict>,
}

impl<'a> Walk<'a> {
    pub(super) fn run(
        writer: &'a Schema,
        reader: &'a Schema,
        reader_is_new: bool,
    ) -> Vec<Conflict> {
        let schemas = Pair { writer, reader };
        let names: Pair<BTreeSet<_>> =
            schemas.map(|schema| schema.declarations.iter().map(Declaration::rust_name).collect());
        let mut walk = Self {
            schemas,
            reader_is_new,
            shared_names: &names.writer & &names.reader,
            has_offsets: schemas.any(|schema| {
                let mut fields = schema.declarations.iter().flat_map(Declaration::fields);
                fields.any(|field| field.options.has("at"))
            }),
            seen: BTreeSet::new(),
            waiting: VecDeque::new(),
            conflicts: Vec::new(),
        };
        let root = walk.old_and_new(schemas).1;
        let path = In(root, &root.root).to_string();
        let place = Place { orders: Orders::AT_ROOT, at_end: true, inspected: false };
        walk.types(schemas.map(|schema| &schema.root), place, None, &path);

        let mut work = 0;
        while let Some((indices, place)) = walk.waiting.pop_front()
            && !walk.has_enough()
        {
            let pair = walk.declared(indices);
            work += weight(pair.writer) + weight(pair.reader);
            if work > MAX_WORK {
                walk.conflict(&path, "the schemas are too large to compare");
                break;
            }
            walk.declarations(pair, place);
        }
        walk.conflicts
    }

    fn declarations(&mut self, pair: Pair<&'a Declaration>, place: Place) {
        let (path, options) = (&self.old_and_new(pair).1.name, pair.map(|each| &each.options));
        let place = self.shape_options(options, place, path);
        match (&pair.writer.body, &pair.reader.body) {
            (Body::Struct(writer), Body::Struct(reader))
                if options.any(|each| each.has("flags")) =>
            {
                self.flags(Pair { writer, reader }, place, path);
            }
            (Body::Struct(writer), Body::Struct(reader)) => {
                self.fields(Pair { writer, reader }, options, place, path);
            }
            (Body::Enum(writer), Body::Enum(reader)) => {
                let string_tags = pair.writer.options.string_tags();
                self.variants(Pair { writer, reader }, string_tags, place, path);
            }
            _ => {
                let kind = |each: &Declaration| match each.body {
                    Body::Struct(_) => "a struct",
                    Body::Enum(_) => "an enum",
                };
                self.changed(path, "", pair.map(kind));
            }
        }
    }

    pub(super) fn declared(&self, indices: Pair<usize>) -> Pair<&'a Declaration> {
        self.schemas.zip(indices).map(|(schema, index)| &schema.declarations[index])
    }

    /// Compares two declarations later, so that a long chain of types needs no stack.
    pub(super) fn visit(&mut self, indices: Pair<usize>, place: Place) {
        if self.seen.insert((indices, place)) {
            self.waiting.push_back((indices, place));
        }
    }

    pub(super) fn old_and_new<T>(&self, Pair { writer, reader }: Pair<T>) -> (T, T) {
        if self.reader_is_new { (writer, reader) } else { (reader, writer) }
    }

    /// `old` and `new`, for each side.
    pub(super) const fn ages(&self) -> Pair<&'static str> {
        let (writer, reader) = if self.reader_is_new { ("old", "new") } else { ("new", "old") };
        Pair { writer, reader }
    }

    pub(super) const fn has_enough(&self) -> bool {
        self.conflicts.len() >= MAX_CONFLICTS
    }

    pub(super) fn conflict(&mut self, path: &str, reason: impl Into<String>) {
        if !self.has_enough() {
            let conflict = Conflict { path: path.into(), reason: reason.into() };
            if !self.conflicts.contains(&conflict) {
                self.conflicts.push(conflict);
            }
        }
    }

    /// `subject` is empty, or ends in a space.
    pub(super) fn changed(&mut self, path: &str, subject: &str, pair: Pair<impl Display>) {
        if !self.has_enough() {
            let (old, new) = self.old_and_new(pair);
            self.conflict(path, format!("{subject}was {old}, and is now {new}"));
        }
    }
}

/// The length of its text, roughly.
fn weight(declaration: &Declaration) -> usize {
    struct Length(usize);

    impl core::hash::Hasher for Length {
        fn write(&mut self, bytes: &[u8]) {
            self.0 += bytes.len();
        }

        fn finish(&self) -> u64 {
            self.0 as u64
        }
    }

    let mut length = Length(0);
    core::hash::Hash::hash(declaration, &mut length);
    length.0
}
