//! The fields of two structs or variants.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::options::{is_of_value, leaves_end};
use super::types::is_varint;
use super::walk::{Pair, Place, Walk};
use crate::packet::schema::Schema;
use crate::packet::schema::model::{Body, Field, Options, Type, Value};

/// The words of the expressions that could name a field.
pub(super) fn mentions<'a>(shape: &'a Options, fields: &'a [Field]) -> BTreeSet<&'a str> {
    let options = fields.iter().flat_map(|field| &field.options.0).chain(&shape.0);
    let texts = options.filter_map(|(name, value)| match value {
        Value::Text(text) if name != "over" => Some(text),
        _ => None,
    });
    let is_outside = |each: char| each.is_ascii() && !each.is_ascii_alphanumeric() && each != '_';
    texts.flat_map(|text| text.split(is_outside)).collect()
}

pub(super) fn is_mentioned(field: &Field, words: &BTreeSet<&str>) -> bool {
    if field.name.parse::<usize>().is_ok() {
        words.contains(format!("_{}", field.name).as_str())
    } else {
        words.contains(field.name.as_str())
    }
}

/// Whether it takes what is left, less the fields after it.
fn takes_rest(Field { options, .. }: &Field) -> bool {
    let has_region = options.has("byte_len") || options.has("byte_count");
    (options.has("rest") && !has_region) || options.text("byte_len") == Some("rest")
}

fn is_whole_bytes(options: &Options) -> bool {
    let bits = options.text("bits").map(str::parse::<u32>);
    bits.is_none_or(|bits| bits.is_ok_and(|bits| bits.is_multiple_of(8))) || is_varint(options)
}

/// Whether the field has a value when no input is left.
fn may_be_missing(Field { options, .. }: &Field) -> bool {
    let is_open = options.has("rest")
        && !["byte_len", "byte_count", "converted", "when"].iter().any(|name| options.has(name));
    (options.has("default") || options.has("trailing") || is_open)
        && options.names().all(is_of_value)
        && is_whole_bytes(options)
}

/// Whether the field is known to take at least a byte. It looks into `depth` declarations.
fn takes_bytes(schema: &Schema, Field { ty, options, .. }: &Field, depth: u32) -> bool {
    let may_be_empty = |name| {
        matches!(name, "byte_count" | "count" | "padded" | "rest" | "tag" | "when")
            || !is_of_value(name)
    };
    if options.names().any(may_be_empty)
        || options.text("byte_len") == Some("rest")
        || !is_whole_bytes(options)
    {
        return false;
    }
    match ty {
        Type::Builtin(name, _) => {
            !matches!(name.as_str(), "array" | "line" | "opaque" | "tuple" | "unit")
        }
        Type::Declared(index) => match &schema.declarations[*index].body {
            Body::Enum(_) => true,
            Body::Struct(fields) => fields.first().is_some_and(|first| {
                depth > 0 && !first.options.has("trailing") && takes_bytes(schema, first, depth - 1)
            }),
        },
    }
}

impl<'a> Walk<'a> {
    /// `shape` has the options of the struct or the variant, which have been compared.
    pub(super) fn fields(
        &mut self,
        fields: Pair<&'a [Field]>,
        shape: Pair<&'a Options>,
        place: Place,
        path: &str,
    ) {
        let indices: Pair<BTreeMap<_, _>> =
            fields.map(|all| all.iter().map(|field| field.name.as_str()).zip(0_usize..).collect());
        let (words, count) = (mentions(shape.reader, fields.reader), fields.writer.len());
        let path_of = |field: &Field| format!("{path}.{}", field.name);
        let has_trailer = fields.any(|all| all.iter().rev().skip(1).any(takes_rest));
        let at_end = (place.at_end
            || fields.writer.iter().any(|each| each.options.has("rest_len")))
            && !has_trailer
            && !self.has_offsets;
        // A field that merely follows an added or a removed one has not moved.
        let shared: Vec<_> =
            fields.reader.iter().filter(|each| indices.writer.contains_key(&*each.name)).collect();
        let mut shared = shared.into_iter();
        for (index, writer) in fields.writer.iter().enumerate() {
            if self.has_enough() {
                return;
            }
            let Some(&other) = indices.reader.get(&*writer.name) else {
                let reason = self.only_written(fields.reader.get(index), &indices.writer);
                self.conflict(&path_of(writer), reason);
                continue;
            };
            if shared.next().is_none_or(|expected| expected.name != writer.name) {
                let positions = Pair { writer: index, reader: other };
                self.changed(&path_of(writer), "", positions.map(|at| format!("field {}", at + 1)));
            }
            let pair = Pair { writer, reader: &fields.reader[other] };
            let inspected = place.inspected || is_mentioned(writer, &words);
            let place = Place { at_end: at_end && index + 1 == count, inspected, ..place };
            self.field(pair, place, &path_of(writer));
        }

        let Pair { writer: writer_age, reader: reader_age } = self.ages();
        let ends_in_bits = fields.writer.last().is_some_and(|last| {
            !is_whole_bytes(&last.options) && !last.options.names().all(|name| name == "bits")
        });
        for (index, field) in fields.reader.iter().enumerate() {
            if self.has_enough() || indices.writer.contains_key(&*field.name) {
                continue;
            }
            let fault = if index < count {
                if !indices.reader.contains_key(&*fields.writer[index].name) {
                    // It has been reported as renamed.
                    continue;
                }
                "it is not among the last fields"
            } else if field.options.has("assert") {
                "its `assert` may refuse the default"
            } else if !may_be_missing(field) {
                "it cannot be left out, as a plain `default` or `trailing` field can"
            } else if !at_end || ends_in_bits {
                "more bytes may follow there, which would be read in its place"
            } else {
                continue;
            };
            let reason = format!("{reader_age} code reads it, but {writer_age} bytes lack it");
            self.conflict(&path_of(field), format!("{reason}, and {fault}"));
        }
    }

    /// The reason for a field that the reader lacks. `instead` is what it has in that position.
    fn only_written(&self, instead: Option<&Field>, written: &BTreeMap<&str, usize>) -> String {
        let Pair { writer, reader } = self.ages();
        match instead.filter(|instead| !written.contains_key(&*instead.name)) {
            Some(Field { name, .. }) => format!(
                "{reader} code reads `{name}` in its place; a renamed field counts as another field"
            ),
            None => format!("{writer} bytes have it, but {reader} code does not read it"),
        }
    }

    pub(super) fn field(&mut self, pair: Pair<&'a Field>, place: Place, path: &str) {
        let options = pair.map(|field| &field.options);
        let orders = place.orders.under(options);
        let presence: &[&str] =
            if self.is_found(pair, place) { &["default", "trailing"] } else { &[] };
        self.options(options, presence, [place.orders, orders], path);

        let has = |name| options.writer.has(name);
        // As a bit field, an enum has the field's byte order instead of its own.
        let bits = options.writer.text("bits").and_then(|bits| bits.parse::<u32>().ok());
        if bits.is_some_and(|bits| bits > 8) && !is_varint(options.writer) {
            self.same_order(orders, path);
        }
        let has_region = has("byte_len") || has("byte_count");
        let is_padded = |name| matches!(name, "pad_after" | "align_after");
        let at_end = (has_region || place.at_end)
            && options.writer.names().all(|name| leaves_end(name) || has_region && is_padded(name));
        // A conversion and the test for a last item are code that looks at the value.
        let inspected = place.inspected || has("converted") || has("last");
        let place = Place { orders, at_end, inspected };
        self.types(pair.map(|field| &field.ty), place, Some(options.writer), path);
    }

    /// Whether the reader finds the value exactly when it was written, whichever of `default` and
    /// `trailing` the two sides have.
    fn is_found(&self, pair: Pair<&Field>, place: Place) -> bool {
        let [default, trailing] =
            ["default", "trailing"].map(|name| pair.map(|field| field.options.has(name)));
        if trailing.writer != trailing.reader && place.inspected {
            return false;
        }
        if !default.reader && !trailing.reader {
            return !trailing.writer;
        }
        // A value of no bytes would be taken for a missing one.
        takes_bytes(self.schemas.writer, pair.writer, 8) && (!trailing.writer || place.at_end)
    }
}
