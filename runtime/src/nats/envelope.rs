//! An event as a message: its encoding, under a header with the fingerprint of its layout.

use async_nats::{HeaderMap, HeaderName, Message};
use bytes::Bytes;

use super::{BridgeError, BridgeErrorKind};
use crate::packet::{ByteOrder, Decode, DecodeError, Encode, Reader, Writer};

const LAYOUT: HeaderName = HeaderName::from_static("Eventwire-Layout");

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

fn decode<T: Portable>(bytes: &[u8]) -> Result<T, DecodeError> {
    let mut reader = Reader::new(bytes);
    let value = T::decode_from(&mut reader, ByteOrder::Big)?;
    reader.finish().map(|()| value)
}

type Decoder<T> = fn(&[u8]) -> Result<T, DecodeError>;

/// The layouts in which a `T` is accepted besides its own.
pub(super) struct Layouts<T>(Vec<(u64, Decoder<T>)>);

impl<T> Layouts<T> {
    pub(super) const fn new() -> Self {
        Self(Vec::new())
    }

    pub(super) fn add<Other: Portable + Into<T>>(&mut self) {
        self.0.push((fingerprint::<Other>(), |bytes| decode::<Other>(bytes).map(Into::into)));
    }

    /// The result shares no memory with the message, which would keep the client's whole read buffer.
    pub(super) fn open(&self, message: &Message) -> Result<T, BridgeError>
    where
        T: Portable,
    {
        let error = |kind, detail| BridgeError::new(kind, &message.subject, detail);
        let named = message.headers.as_ref().and_then(|headers| headers.get(LAYOUT));
        let Some(layout) = named.and_then(|text| u64::from_str_radix(text.as_str(), 16).ok())
        else {
            return Err(error(BridgeErrorKind::Layout, format!("no valid `{LAYOUT}` header")));
        };
        let decoded = if layout == fingerprint::<T>() {
            decode(&message.payload)
        } else if let Some((_, decode)) = self.0.iter().find(|other| other.0 == layout) {
            decode(&message.payload)
        } else {
            let (name, own) = (std::any::type_name::<T>(), fingerprint::<T>());
            let detail = format!("its layout is {layout:016x}, but that of `{name}` is {own:016x}");
            return Err(error(BridgeErrorKind::Layout, detail));
        };
        decoded.map_err(|cause| error(BridgeErrorKind::Codec, cause.to_string()))
    }
}

impl<T> Clone for Layouts<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// The headers of every message that holds a `T`.
pub(super) fn headers<T: Portable>() -> HeaderMap {
    let mut headers = HeaderMap::new();
    headers.insert(LAYOUT, format!("{:016x}", fingerprint::<T>()));
    headers
}

pub(super) fn payload(value: &impl Portable, subject: &str) -> Result<Bytes, BridgeError> {
    // With spare capacity, `Bytes` would need a second allocation.
    let mut bytes = Vec::with_capacity(Writer::fill(&mut [], value).1);
    let written = Writer::new(&mut bytes).write(value, ByteOrder::Big);
    written
        .map(|()| bytes.into())
        .map_err(|cause| BridgeError::new(BridgeErrorKind::Codec, subject, cause))
}
