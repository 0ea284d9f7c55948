//! An event as a message: its encoding, under headers that tell its layout and its schema.
//!
//! ```text
//! Eventwire-Layout: <fingerprint>
//! Eventwire-Schema: <identity><tab><the lines of the schema, joined by tabs>
//! Eventwire-Schema: <identity> <digest of its names>       (instead, for a long schema)
//! ```
//!
//! Each number has 16 hexadecimal digits. The first release sends and reads only the first header.

mod catalog;
mod encoder;
mod opener;
mod stamp;
mod versions;

use async_nats::{HeaderMap, HeaderName};
use bytes::Bytes;

pub(super) use self::encoder::Encoder;
pub(super) use self::opener::Opener;
pub(super) use self::stamp::Stamp;
pub(super) use self::versions::Versions;
use super::{BridgeError, BridgeErrorKind};
use crate::packet::{ByteOrder, Decode, Encode, Writer};

const LAYOUT: &str = "Eventwire-Layout";
pub(super) const SCHEMA: &str = "Eventwire-Schema";
const DIGITS: usize = 16;

/// A type that can cross a [`Bridge`](super::Bridge): one with an encoding, that borrows nothing.
///
/// ```
/// fn crosses<T: eventwire::nats::Portable>() {}
/// crosses::<Vec<String>>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no encoding, so it cannot cross a bridge",
    label = "no encoding",
    note = "put `#[derive(Packet)]` on it, and let it own its data"
)]
pub trait Portable: Encode + for<'de> Decode<'de> + Send + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Encode + for<'de> Decode<'de> + Send + 'static> Portable for T {}

const fn fingerprint<T: Portable>() -> u64 {
    const { T::LAYOUT.fingerprint() }
}

/// For one value. Many go through an [`Encoder`].
pub(super) fn payload(value: &impl Portable, subject: &str) -> Result<Bytes, BridgeError> {
    // With spare capacity, `Bytes` would need a second allocation.
    let mut bytes = Vec::with_capacity(Writer::fill(&mut [], value).1);
    let written = Writer::new(&mut bytes).write(value, ByteOrder::Big);
    written
        .map(|()| bytes.into())
        .map_err(|cause| BridgeError::new(BridgeErrorKind::Codec, subject, cause))
}

/// The bytes that one header adds to a message.
pub(super) const fn header_size(name: &str, value: &str) -> usize {
    name.len() + ": ".len() + value.len() + "\r\n".len()
}

/// The bytes that `headers` add to a message.
pub(super) fn headers_size(headers: &HeaderMap) -> usize {
    let lines = headers.iter().flat_map(|(name, values)| {
        values.iter().map(move |value| header_size(text_of(name), value.as_str()))
    });
    "NATS/1.0\r\n\r\n".len() + lines.sum::<usize>()
}

pub(super) fn text_of(name: &HeaderName) -> &str {
    name.as_ref()
}
