//! Binary formats as plain types. Declare one with [`derive(Packet)`](../derive.Packet.html).
//!
//! [`Packet`] has the everyday methods. For a type that the derive cannot describe, implement
//! [`HasLayout`], [`Decode`] and [`Encode`]; to give one field a layout of its own, a [`Codec`].

mod bits;
pub mod checksum;
mod codec;
mod context;
mod depth;
pub(crate) mod derived;
#[allow(missing_docs, missing_debug_implementations, reason = "not API")]
pub(crate) mod describe;
mod error;
pub(crate) mod explain;
mod foreign;
mod image;
mod items;
mod layout;
mod limits;
mod line;
mod message;
#[cfg(feature = "bytes")]
mod origin;
mod output;
mod placement;
mod plan;
mod reader;
mod replay;
#[cfg(feature = "schema")]
pub(crate) mod schema;
mod traits;
pub mod transform;
pub(crate) mod types;
#[cfg(feature = "std")]
pub(crate) mod unordered;
mod utf8;
mod varint;
mod writer;

pub use self::bits::BitField;
pub use self::codec::Codec;
pub use self::context::Contextual;
pub use self::error::{DecodeError, DecodeErrorKind, EncodeError, EncodeErrorKind};
pub use self::explain::Explanation;
#[doc(hidden)]
pub use self::layout::Ending;
pub use self::layout::{HasLayout, WireLayout};
pub use self::limits::Limits;
pub use self::line::Line;
pub use self::message::Packet;
pub use self::reader::Reader;
#[cfg(feature = "schema")]
pub use self::schema::{Compatibility, Conflict, ParseSchemaError, Schema};
pub use self::traits::{Decode, Encode};
pub use self::writer::Writer;
#[cfg(feature = "std")]
pub(crate) use self::{
    items::Extent,
    origin::Origin,
    utf8::validate as validate_utf8,
    varint::{read_count, write_count},
};

type Decoded<T> = Result<T, DecodeError>;
type Encoded<T = ()> = Result<T, EncodeError>;

/// The order of a number's bytes. A type or a field that names none takes its parent's.
///
/// ```
/// use eventwire::packet::{ByteOrder, Reader};
///
/// assert_eq!(Reader::new(&[1, 0]).read::<u16>(ByteOrder::Little)?, 1);
/// assert_eq!(Reader::new(&[1, 0]).read::<u16>(ByteOrder::Big)?, 256);
/// # Ok::<(), eventwire::packet::DecodeError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    /// The most significant byte first.
    #[default]
    Big,
    /// The least significant byte first.
    Little,
}
