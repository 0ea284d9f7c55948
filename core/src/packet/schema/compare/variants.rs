//! The variants of two enums, which their tags pair up.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::vec::Vec;

use super::fields::{is_mentioned, mentions};
use super::types::is_bytes;
use super::walk::{Pair, Place, Walk};
use crate::packet::schema::model::{Field, Tags, Variant};
use crate::packet::schema::print::Spelled;

/// Every number, in ascending ranges, each with the index of the variant that it selects.
fn selections(variants: &[Variant]) -> Vec<(i128, i128, Option<usize>)> {
    let other = variants.iter().position(|variant| variant.tags == Tags::Other);
    let bounds = |(index, variant): (usize, &Variant)| Some((variant.tags.bounds()?, index));
    let mut named: Vec<_> = variants.iter().enumerate().filter_map(bounds).collect();
    named.retain(|((first, last), _)| first <= last);
    named.sort_unstable();
    let (mut ranges, mut next) = (Vec::new(), Some(i128::MIN));
    for ((first, last), index) in named {
        ranges.extend(next.filter(|next| *next < first).map(|next| (next, first - 1, other)));
        ranges.push((first, last, Some(index)));
        next = last.checked_add(1);
    }
    ranges.extend(next.map(|next| (next, i128::MAX, other)));
    ranges
}

/// Each variant of the writer with each of the reader that shares a tag with it, or with `None` if
/// it has a tag that the reader lacks.
fn meetings(variants: Pair<&[Variant]>) -> BTreeSet<(usize, Option<usize>)> {
    let (ranges, mut met) = (variants.map(selections), BTreeSet::new());
    for (first, last, writer) in ranges.writer {
        let Some(writer) = writer else { continue };
        let from = ranges.reader.partition_point(|(_, end, _)| *end < first);
        let overlapping = ranges.reader[from..].iter().take_while(|(start, ..)| *start <= last);
        met.extend(overlapping.map(|(.., reader)| (writer, *reader)));
    }
    met
}

/// The fields that are on the wire.
fn payload(variant: &Variant) -> &[Field] {
    variant.fields.get(usize::from(variant.holds_tag())..).unwrap_or_default()
}

impl<'a> Walk<'a> {
    pub(super) fn variants(
        &mut self,
        variants: Pair<&'a [Variant]>,
        string_tags: Option<usize>,
        place: Place,
        path: &str,
    ) {
        let named: Pair<BTreeMap<_, _>> =
            variants.map(|all| all.iter().map(|variant| (&variant.name, variant)).collect());
        let Pair { writer: writer_age, reader: reader_age } = self.ages();
        // A derived `PartialOrd` and a cast go by the order of the declaration.
        let mut beside = variants.writer.iter().zip(variants.reader);
        if place.inspected && beside.any(|(writer, reader)| writer.name != reader.name) {
            self.conflict(path, "an expression looks at it, and its variants have other places");
        }
        for (writer, reader) in meetings(variants) {
            if self.has_enough() {
                return;
            }
            let (writer, reader) =
                (&variants.writer[writer], reader.map(|index| &variants.reader[index]));
            let (path, tags) =
                (format!("{path}::{}", writer.name), Spelled(writer.tags, string_tags));
            let namesake = named.reader.get(&writer.name).copied();
            let Some(reader) = reader else {
                if let Some(reader) = namesake {
                    self.retagged(Pair { writer, reader }, string_tags, &path);
                } else {
                    let reason = format!("{writer_age} code writes it, with the tag {tags}");
                    self.conflict(
                        &path,
                        format!("{reason}, which {reader_age} code does not know"),
                    );
                }
                continue;
            };
            let (pair, is_known) =
                (Pair { writer, reader }, named.writer.contains_key(&reader.name));
            // One side has a name for a tag that the other keeps as a number.
            let is_refined = match (namesake, is_known) {
                (None, true) => reader.holds_tag(),
                (Some(_), false) => writer.holds_tag(),
                _ => false,
            };
            if writer.name == reader.name && writer.holds_tag() != reader.holds_tag() {
                self.retagged(pair, string_tags, &path);
            } else if writer.name == reader.name {
                let options = pair.map(|variant| &variant.options);
                let place = self.shape_options(options, place, &path);
                self.fields(pair.map(|variant| &variant.fields[..]), options, place, &path);
            } else if !is_refined || place.inspected {
                self.conflict(&path, format!("{reader_age} code reads it as `{}`", reader.name));
            } else if !self.reads_payload(pair, place, &path) {
                let reason = format!("{reader_age} code reads it as `{}`", reader.name);
                self.conflict(&path, format!("{reason}, whose fields do not fit"));
            }
        }
    }

    fn retagged(&mut self, pair: Pair<&Variant>, string_tags: Option<usize>, path: &str) {
        self.changed(path, "the tag ", pair.map(|variant| Spelled(variant.tags, string_tags)));
    }

    /// For variants of different names, whose fields can only be paired by position.
    fn reads_payload(&mut self, pair: Pair<&'a Variant>, place: Place, path: &str) -> bool {
        let (options, fields) = (pair.map(|variant| &variant.options), pair.map(payload));
        let keeps_all = matches!(fields.reader, [only] if is_bytes(&only.ty) && only.options.names().eq(["rest"]))
            && options.reader.names().all(|name| name == "byte_len");
        if keeps_all {
            // These only concern the bytes that the reader keeps as they are.
            self.options(options, &["assert", "magic"], [place.orders; 2], path);
            return (place.at_end || options.reader.has("byte_len")) && !self.has_offsets;
        }
        let names_fields = |variant: &Variant| {
            let words = mentions(&variant.options, &variant.fields);
            let has_span = variant.fields.iter().any(|field| field.options.has("over"));
            has_span || variant.fields.iter().any(|field| is_mentioned(field, &words))
        };
        let is_alike = |(writer, reader): (&Field, &Field)| {
            writer.options.has("rest") == reader.options.has("rest")
        };
        if fields.writer.len() != fields.reader.len()
            || !fields.writer.iter().zip(fields.reader).all(is_alike)
            || pair.any(names_fields)
        {
            return false;
        }
        let place = Place { at_end: false, ..self.shape_options(options, place, path) };
        for (writer, reader) in fields.writer.iter().zip(fields.reader) {
            self.field(Pair { writer, reader }, place, &format!("{path}.{}", writer.name));
        }
        true
    }
}
