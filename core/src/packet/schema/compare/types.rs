//! The types of two fields.

use alloc::format;

use super::walk::{Pair, Place, Walk};
use crate::packet::schema::Schema;
use crate::packet::schema::model::{Body, Declaration, Options, Type};
use crate::packet::schema::print::In;

/// The builtins whose own bytes are the same in either order.
const UNORDERED: &[&str] = &[
    "array", "at_most", "bool", "heap", "i8", "ip", "ipv4", "ipv6", "line", "list", "map",
    "nonzero", "nullable", "option", "set", "text", "tuple", "u8", "unit", "uuid",
];

/// Whether it is signed, and its width.
fn integer(name: &str) -> Option<(bool, u32)> {
    Some((name.starts_with('i'), name.strip_prefix(['u', 'i'])?.parse().ok()?))
}

pub(super) fn is_varint(options: &Options) -> bool {
    options.has("varint") || options.has("zigzag")
}

/// Whether the options write each value of one integer type as they would of the other.
fn widens(writer: &str, reader: &str, options: &Options) -> bool {
    let (Some(writer), Some(reader)) = (integer(writer), integer(reader)) else { return false };
    writer.0 == reader.0
        && (options.has("bits") || (is_varint(options) && writer.1 <= reader.1))
        && !options.has("twos_complement")
        && !options.has("converted")
}

pub(super) fn is_bytes(ty: &Type) -> bool {
    matches!(ty, Type::Builtin(list, item) if list == "list"
        && matches!(&item[..], [Type::Builtin(byte, _)] if byte == "u8"))
}

/// The number in the place of a type, as in `array<u8, 4>`.
fn length(ty: &Type) -> Option<u64> {
    if let Type::Builtin(digits, _) = ty { digits.parse().ok() } else { None }
}

/// What is inside the writer's type, if that only restricts its values and the reader's does not.
fn loosened(Pair { writer, reader }: Pair<&Type>) -> Option<&Type> {
    let Type::Builtin(name, parts) = writer else { return None };
    let is_same = matches!(reader, Type::Builtin(other, _) if other == name);
    parts.first().filter(|_| !is_same && matches!(name.as_str(), "nonzero" | "at_most"))
}

impl<'a> Walk<'a> {
    /// `options` are the field's, which may say how its numbers are written.
    pub(super) fn types(
        &mut self,
        pair: Pair<&'a Type>,
        place: Place,
        options: Option<&Options>,
        path: &str,
    ) {
        if !self.reads(pair, place, options, path) && !self.has_enough() {
            let spelled = |(schema, ty)| format!("`{}`", In(schema, ty));
            self.changed(path, "", self.schemas.zip(pair).map(spelled));
        }
    }

    /// Whether the types match, apart from the byte order and the insides of declarations.
    fn reads(
        &mut self,
        pair: Pair<&'a Type>,
        place: Place,
        options: Option<&Options>,
        path: &str,
    ) -> bool {
        if !place.inspected
            && let Some(writer) = loosened(pair)
        {
            return self.reads(Pair { writer, ..pair }, place, options, path);
        }
        let (name, parts, other, counterparts) = match (pair.writer, pair.reader) {
            (&Type::Declared(writer), &Type::Declared(reader)) => {
                let is_same = self.may_be_same(Pair { writer, reader });
                if is_same {
                    self.visit(Pair { writer, reader }, place);
                }
                return is_same;
            }
            (Type::Builtin(name, parts), Type::Builtin(other, counterparts)) => {
                (name.as_str(), parts, other.as_str(), counterparts)
            }
            _ => return false,
        };
        let is_looser = !place.inspected
            && match (name, other) {
                ("text", _) => return name == other || is_bytes(pair.reader),
                ("heap" | "set", "list") => true,
                _ => options.is_some_and(|options| widens(name, other, options)),
            };
        if !(name == other || is_looser) || parts.len() != counterparts.len() {
            return false;
        }
        let is_type = name.starts_with(|first: char| first.is_ascii_lowercase());
        if is_type && !UNORDERED.contains(&name) && !options.is_some_and(is_varint) {
            self.same_order(place.orders, path);
        }
        parts.iter().zip(counterparts).enumerate().all(|(index, (writer, reader))| {
            if let ("at_most", Some(written), Some(read)) = (name, length(writer), length(reader)) {
                return written <= read;
            }
            let is_last = matches!(name, "nullable" | "option")
                || (name == "tuple" && index + 1 == parts.len());
            // Keys that differ must still differ when they are read.
            let is_key = other == "set" || (other == "map" && index == 0);
            let (at_end, inspected) = (place.at_end && is_last, place.inspected || is_key);
            self.reads(Pair { writer, reader }, Place { at_end, inspected, ..place }, options, path)
        })
    }

    /// A type may be renamed. But it is another type if both names are in both schemas, or if its
    /// name is all that says what its fields mean.
    fn may_be_same(&self, indices: Pair<usize>) -> bool {
        let pair = self.declared(indices);
        let names = pair.map(Declaration::rust_name);
        let is_root = |(schema, index): (&Schema, _)| schema.root == Type::Declared(index);
        let is_tuple = |each: &Declaration| {
            matches!(&each.body, Body::Struct(fields)
                if fields.first().is_some_and(|field| field.name.parse::<usize>().is_ok()))
        };
        names.writer == names.reader
            || !self.schemas.zip(indices).any(|each| !is_root(each))
            || (!pair.any(is_tuple) && names.any(|name| !self.shared_names.contains(name)))
    }
}
