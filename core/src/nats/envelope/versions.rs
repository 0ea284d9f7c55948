//! The types that a receiver can decode, and which of them reads the messages of some sender.

use super::{Portable, fingerprint};
use crate::packet::schema::names::NameDigest;
use crate::packet::{ByteOrder, Compatibility, DecodeError, Reader, Schema};

/// A type whose values become a `T`.
pub(super) struct Version<T> {
    fingerprint: u64,
    schema: fn() -> Schema,
    pub(super) decode: fn(&[u8]) -> Result<T, DecodeError>,
    pub(super) decode_known_part: fn(&[u8]) -> Result<T, DecodeError>,
}

/// The versions that are accepted besides `T` itself.
pub(in crate::nats) struct Versions<T>(Vec<Version<T>>);

/// All versions with their schemas, `T` itself first.
pub(super) struct Judge<T>(Vec<(Version<T>, Schema)>);

/// What is known of a sender's type, besides its fingerprint.
pub(super) enum Evidence<'a> {
    Nothing,
    Schema(&'a Schema),
    /// With the reason why its schema cannot be had.
    Missing(Option<NameDigest>, &'a str),
}

/// The numbers are indices of versions.
#[derive(Clone)]
pub(super) enum Verdict {
    Read(usize),
    /// The sender has the same layout, but may allow values that this version does not.
    ReadIfAllowed(usize),
    /// The sender has a later version, which reads all that this one writes.
    ReadKnownPart(usize),
    Refuse(String),
}

impl<T> Version<T> {
    fn of<Other: Portable + Into<T>>() -> Self {
        Self {
            fingerprint: fingerprint::<Other>(),
            schema: Schema::of::<Other>,
            decode: |bytes| decode::<Other>(bytes).map(Into::into),
            decode_known_part: |bytes| decode_known_part::<Other>(bytes).map(Into::into),
        }
    }
}

pub(super) fn decode<T: Portable>(bytes: &[u8]) -> Result<T, DecodeError> {
    let mut reader = Reader::new(bytes);
    let value = T::decode_from(&mut reader, ByteOrder::Big)?;
    reader.finish().map(|()| value)
}

/// The sender's type reads all that `T` writes, so whatever `T` decodes means the same to both. What is
/// left at the end of the message, or of a region, can only be fields that have been appended since.
fn decode_known_part<T: Portable>(bytes: &[u8]) -> Result<T, DecodeError> {
    T::decode_from(&mut Reader::new(bytes).skipping_tails(), ByteOrder::Big)
}

impl<T> Versions<T> {
    pub(in crate::nats) const fn new() -> Self {
        Self(Vec::new())
    }

    pub(in crate::nats) fn add<Other: Portable + Into<T>>(&mut self) {
        self.0.push(Version::of::<Other>());
    }
}

impl<T: Portable> Judge<T> {
    pub(super) fn new(others: &Versions<T>) -> Self {
        let versions = [Version::of::<T>()].into_iter().chain(others.0.iter().copied());
        Self(versions.map(|version| (version, (version.schema)())).collect())
    }

    pub(super) fn version(&self, index: usize) -> &Version<T> {
        &self.0[index].0
    }

    pub(super) fn identities(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|(_, schema)| schema.identity())
    }

    pub(super) fn judge(&self, layout: u64, evidence: &Evidence<'_>) -> Verdict {
        let (name, own) = (std::any::type_name::<T>(), fingerprint::<T>());
        let mut mix_up = None;
        // With the same layout, names may differ, as long as none stands for other bytes.
        for (index, (version, schema)) in self.0.iter().enumerate() {
            if version.fingerprint != layout {
                continue;
            }
            let moved = match evidence {
                Evidence::Schema(sent) => schema.misreading(sent),
                Evidence::Missing(Some(digest), _)
                    if digest.is_shuffle_of(schema.name_digest()) =>
                {
                    Some("fields or variants have changed places".into())
                }
                _ => None,
            };
            let Some(moved) = moved else {
                let reads_all = match evidence {
                    Evidence::Nothing => true,
                    Evidence::Schema(sent) => Schema::compare(sent, schema).new_reads_old(),
                    Evidence::Missing(..) => false,
                };
                return if reads_all {
                    Verdict::Read(index)
                } else {
                    Verdict::ReadIfAllowed(index)
                };
            };
            mix_up.get_or_insert(moved);
        }
        let other_layout =
            format!("its layout is {layout:016x}, but that of `{name}` is {own:016x}");
        let refusal = match (evidence, mix_up) {
            (_, Some(moved)) => format!("`{name}` would misread it: {moved}"),
            (Evidence::Nothing, None) => other_layout,
            (Evidence::Missing(_, cause), None) => {
                format!("{other_layout}, and its schema cannot be had: {cause}")
            }
            (Evidence::Schema(sent), None) => match self.find_compatible(sent) {
                Ok(verdict) => return verdict,
                Err(conflicts) => format!("{other_layout}; {conflicts}"),
            },
        };
        Verdict::Refuse(refusal)
    }

    /// Fails with the first conflict between `sent` and `T`, for each of them as the newer.
    fn find_compatible(&self, sent: &Schema) -> Result<Verdict, String> {
        let all: Vec<_> = self.0.iter().map(|(_, schema)| Schema::compare(sent, schema)).collect();
        let Some(conflict) = all[0].conflicts_reading_old().first() else {
            return Ok(Verdict::Read(0));
        };
        let whole = all.iter().position(Compatibility::new_reads_old);
        let part = || all.iter().position(Compatibility::old_reads_new);
        let verdict = whole.map(Verdict::Read).or_else(|| part().map(Verdict::ReadKnownPart));
        verdict.ok_or_else(|| {
            let reverse = Schema::compare(&self.0[0].1, sent);
            let reverse = reverse.conflicts_reading_old().first().unwrap_or(conflict);
            format!("if the sender is the older, {conflict}; if the newer, {reverse}")
        })
    }
}

impl<T> Copy for Version<T> {}

impl<T> Clone for Version<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Clone for Versions<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}
