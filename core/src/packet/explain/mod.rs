//! Hex dumps with names.
//!
//! A derived decoder is generic over an [`Observer`](observer::Observer), which it tells of each
//! step. Decoding passes one that does nothing and compiles to nothing; `explain` passes a [`Log`].

mod dump;
mod log;
#[allow(
    missing_docs,
    missing_debug_implementations,
    clippy::missing_errors_doc,
    reason = "not API"
)]
pub(crate) mod observer;

use alloc::string::String;
use core::cell::RefCell;
use core::fmt;

use self::log::Log;
use super::{DecodeError, Decoded, Reader};

/// What a decoder made of some bytes. It prints as a hex dump with each field's range, name and value.
///
/// The text is for people, and may change. It holds no control characters but its line ends.
///
/// ```
/// use eventwire::Packet;
///
/// #[derive(Packet)]
/// struct Greeting {
///     version: u16,
///     name: String,
/// }
///
/// let explanation = Greeting::explain(b"\x00\x01\x03Ad");
/// assert!(explanation.error().is_some());
/// assert_eq!(explanation.to_string(), "\
/// 0..2  00 01  version = 1
/// 2..3  03     name (length) = 3
/// 3..5  41 64  (not decoded)
/// error: Greeting.name at byte 3: the input ends 1 byte too soon
/// ");
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Explanation {
    text: String,
    error: Option<DecodeError>,
}

impl Explanation {
    pub(super) fn of<'de, T>(
        bytes: &'de [u8],
        read: impl FnOnce(&mut Reader<'de>, &RefCell<Log>) -> Decoded<T>,
    ) -> Self {
        let (mut reader, log) = (Reader::new(bytes), RefCell::default());
        let error = read(&mut reader, &log).and_then(|_| reader.finish()).err();
        Self { text: dump::render(&log.into_inner().into_rows(bytes), error.as_ref()), error }
    }

    /// The error that decoding gives, if any.
    #[must_use]
    pub const fn error(&self) -> Option<&DecodeError> {
        self.error.as_ref()
    }
}

/// The fields of the `T` in `bytes` and their values, in one line.
#[cfg(feature = "journal")]
pub(crate) fn summarize<'de, T: super::Decode<'de>>(bytes: &'de [u8]) -> String {
    let log = RefCell::<Log>::default();
    let error = T::__decode(&mut Reader::new(bytes), super::ByteOrder::Big, false, &log).err();
    error.map_or_else(
        || dump::summarize(&log.into_inner().into_rows(bytes)),
        |error| format!("{error}"),
    )
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}
