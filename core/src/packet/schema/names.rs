//! Whether the names of two schemas with one fingerprint stand for the same bytes.
//!
//! Such schemas read each other's messages. A name that only one has does no harm, but one that both
//! have in different places puts values where they do not belong.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::Schema;
use super::model::{Body, Declaration, Field, Options, Tags, Type, Variant};
use crate::packet::WireLayout;

const MOST_MEETINGS: usize = 4096;
/// Options that shape bytes, and whose constants a fingerprint knows only by name.
const WITH_CONSTANTS: [&str; 5] = ["byte_count", "count", "magic", "tag", "when"];

/// Two sums of hashes, of 32 bits each: over the names of a schema's fields and variants, and over the
/// same names with their places. It is sent in headers, so it must stay as it is, as must the places' words.
#[derive(Clone, Copy)]
pub(crate) struct NameDigest(pub(crate) u64);

impl NameDigest {
    /// Whether the two have the same names, but not in the same places.
    pub(crate) const fn is_shuffle_of(self, other: Self) -> bool {
        self.0 >> 32 == other.0 >> 32 && self.0 != other.0
    }
}

/// Each name with its place. A flag's is its mask, and the rest of the fields have positions.
fn places_of_fields(fields: &[Field]) -> impl Iterator<Item = (&str, String)> {
    fields.iter().enumerate().map(|(index, field)| match field.options.text("mask") {
        Some(mask) => (field.name.as_str(), format!("the flag {mask}")),
        None => (field.name.as_str(), format!("field {}", index + 1)),
    })
}

fn places_of_variants(variants: &[Variant]) -> impl Iterator<Item = (&str, String)> {
    variants.iter().map(|variant| {
        let place = match variant.tags {
            Tags::One(tag) => format!("the tag {tag}"),
            Tags::Range(first, last) => format!("the tags {first} to {last}"),
            Tags::Other => "any other tag".into(),
        };
        (variant.name.as_str(), place)
    })
}

impl Schema {
    pub(crate) fn name_digest(&self) -> NameDigest {
        let mut places = Vec::new();
        for declaration in &self.declarations {
            match &declaration.body {
                Body::Struct(fields) => places.extend(places_of_fields(fields)),
                Body::Enum(variants) => {
                    places.extend(places_of_variants(variants));
                    places.extend(variants.iter().flat_map(|each| places_of_fields(&each.fields)));
                }
            }
        }
        // Texts that differ in their last byte have FNV hashes whose differences cancel out in a sum.
        let hash = |text: &str| {
            let plain = WireLayout::fixed(text, 0).fingerprint();
            (plain ^ plain >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32
        };
        let (alone, in_place) = places.iter().fold((0, 0), |(alone, in_place), (name, place)| {
            (alone + hash(name), in_place + hash(&format!("{place} {name}")))
        });
        NameDigest(alone << 32 | in_place & u64::from(u32::MAX))
    }

    /// Says which name has another place in `sent`, or which constant has another value, if any has.
    pub(crate) fn misreading(&self, sent: &Self) -> Option<String> {
        let [own_types, sent_types] = [self, sent].map(|schema| {
            schema.declarations.iter().map(Declaration::rust_name).collect::<BTreeSet<_>>()
        });
        let (mut waiting, mut seen) = (Vec::from([(&self.root, &sent.root)]), BTreeSet::new());
        while let Some(pair) = waiting.pop() {
            let (own, other) = match pair {
                (Type::Builtin(_, own), Type::Builtin(_, other)) => {
                    waiting.extend(own.iter().zip(other));
                    continue;
                }
                // Types that agree in layout meet few others. A made-up schema could meet them all.
                (&Type::Declared(own), &Type::Declared(other))
                    if seen.len() < self.declarations.len() + MOST_MEETINGS
                        && seen.insert((own, other)) =>
                {
                    (&self.declarations[own], &sent.declarations[other])
                }
                _ => continue,
            };
            let (name, other_name) = (own.rust_name(), other.rust_name());
            if name != other_name && sent_types.contains(name) && own_types.contains(other_name) {
                return Some(format!("the sender has a `{other_name}` in the place of a `{name}`"));
            }
            if let Some(changed) = changed_constant(&own.options, &other.options) {
                return Some(format!("{name} {changed}"));
            }
            let mut lists = Vec::new();
            match (&own.body, &other.body) {
                (Body::Struct(own), Body::Struct(other)) => lists.push((name.into(), own, other)),
                (Body::Enum(own), Body::Enum(other)) => {
                    if let Some(moved) =
                        first_moved(places_of_variants(own), places_of_variants(other))
                    {
                        return Some(format!("{name}::{moved}"));
                    }
                    let by_tags: BTreeMap<_, _> =
                        other.iter().map(|each| (each.tags, each)).collect();
                    lists.extend(own.iter().filter_map(|own| {
                        let path = format!("{name}::{}", own.name);
                        Some((path, &own.fields, &by_tags.get(&own.tags)?.fields))
                    }));
                }
                _ => {}
            }
            for (path, own, other) in lists {
                if let Some(moved) = first_moved(places_of_fields(own), places_of_fields(other)) {
                    return Some(format!("{path}.{moved}"));
                }
                for (own, other) in own.iter().zip(other) {
                    if let Some(changed) = changed_constant(&own.options, &other.options) {
                        return Some(format!("{path}.{} {changed}", own.name));
                    }
                    waiting.push((&own.ty, &other.ty));
                }
            }
        }
        None
    }
}

fn first_moved<'a>(
    mut own: impl Iterator<Item = (&'a str, String)>,
    sent: impl Iterator<Item = (&'a str, String)>,
) -> Option<String> {
    let sent: BTreeMap<_, _> = sent.collect();
    own.find_map(|(name, here)| {
        let there = sent.get(name).filter(|there| **there != here)?;
        Some(format!("{name} is {here} here, and {there} at the sender"))
    })
}

fn changed_constant(own: &Options, sent: &Options) -> Option<String> {
    WITH_CONSTANTS.iter().find_map(|name| {
        let (here, there) =
            own.text(name).zip(sent.text(name)).filter(|(own, sent)| own != sent)?;
        Some(format!("has `{name} = {here}` here, and `{name} = {there}` at the sender"))
    })
}
