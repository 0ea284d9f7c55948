//! What can go wrong in reading and writing bytes.

use std::error::Error;
use std::sync::Arc;
use std::{fmt, io};

use crate::packet::{DecodeError, DecodeErrorKind, EncodeError};

/// Why bytes could not be read or written. Offsets count from where the failed read began.
///
/// ```
/// use eventwire::buffer::{BufferError, Rope};
/// use eventwire::packet::ByteOrder;
///
/// let error = Rope::from("x").read_number::<u32>(ByteOrder::Big).unwrap_err();
/// assert!(matches!(error, BufferError::Truncated { missing: 3 }));
/// assert_eq!(error.to_string(), "the input ends at least 3 bytes too soon");
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum BufferError {
    /// The input ends too soon. This is the only error that more input could cure.
    Truncated {
        /// At least this many more bytes are needed.
        missing: usize,
    },
    /// A line, a frame or another run of bytes is longer than it may be.
    TooLong {
        /// The most bytes that it may have.
        limit: usize,
    },
    /// A [`Chunk`](super::Chunk), or the space that a [`ByteWriter`](super::ByteWriter) has lent, has
    /// no room for this.
    NoRoom {
        /// How many more bytes it would take.
        missing: usize,
    },
    /// Bytes are not text in the encoding that they are read as.
    InvalidText {
        /// Where the first invalid byte is.
        offset: usize,
        /// The name of the encoding.
        encoding: &'static str,
    },
    /// Text that is read as UTF-8 starts with the byte-order mark of UTF-16.
    Utf16,
    /// An encoding has no bytes for a character.
    Unmappable {
        /// The character.
        character: char,
        /// The name of the encoding.
        encoding: &'static str,
    },
    /// Bytes are not a valid packet or varint, however many more follow.
    Decode(DecodeError),
    /// A value does not fit its layout.
    Encode(EncodeError),
    /// The source or the sink of the bytes failed.
    Io(io::Error),
    /// One end of a byte channel has been closed.
    Closed,
    /// The other end of a byte channel was dropped without being closed.
    Dropped,
    /// The other end of a byte channel gave up, for this cause.
    Aborted(Arc<dyn Error + Send + Sync>),
    /// A stream of frames has ended inside a field that lacks its terminator.
    Unterminated {
        /// The bytes that would have ended the field.
        terminator: &'static [u8],
    },
    /// A bad frame cannot be skipped, since nothing says where the next one starts.
    CannotSkip,
}

impl fmt::Display for BufferError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = |count: &usize| format!("{count} byte{}", if *count == 1 { "" } else { "s" });
        match self {
            Self::Truncated { missing } => {
                write!(formatter, "the input ends at least {} too soon", bytes(missing))
            }
            Self::TooLong { limit } => {
                write!(formatter, "longer than the limit of {}", bytes(limit))
            }
            Self::NoRoom { missing } => {
                write!(formatter, "the chunk lacks room for {}", bytes(missing))
            }
            Self::InvalidText { offset, encoding } => {
                write!(formatter, "invalid {encoding} at byte {offset}")
            }
            Self::Utf16 => formatter.write_str(
                "the text is UTF-16, not UTF-8: convert it with `TextDecoder` (feature `encoding`)",
            ),
            Self::Unmappable { character, encoding } => {
                write!(formatter, "{character:?} cannot be written in {encoding}")
            }
            Self::Decode(error) => error.fmt(formatter),
            Self::Encode(error) => error.fmt(formatter),
            Self::Io(error) => error.fmt(formatter),
            Self::Closed => formatter.write_str("the byte channel has been closed"),
            Self::Dropped => formatter.write_str("the other end of the byte channel was dropped"),
            Self::Aborted(cause) => {
                write!(formatter, "the other end of the byte channel gave up: {cause}")
            }
            Self::Unterminated { terminator } => {
                let terminator = terminator.escape_ascii();
                write!(formatter, "the last frame ends without the terminator \"{terminator}\"")
            }
            Self::CannotSkip => formatter.write_str(
                "the bad frame cannot be skipped: it has neither a valid length prefix \
                 nor a terminator that ends every packet of its type",
            ),
        }
    }
}

/// The message includes that of an inner error, so the source is that error's own.
impl Error for BufferError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Io(error) => error.source(),
            Self::Aborted(cause) => cause.source(),
            _ => None,
        }
    }
}

impl From<DecodeError> for BufferError {
    fn from(error: DecodeError) -> Self {
        match *error.kind() {
            DecodeErrorKind::Truncated { missing } => Self::Truncated { missing },
            _ => Self::Decode(error),
        }
    }
}

impl From<EncodeError> for BufferError {
    fn from(error: EncodeError) -> Self {
        Self::Encode(error)
    }
}

impl From<io::Error> for BufferError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<BufferError> for io::Error {
    fn from(error: BufferError) -> Self {
        let kind = match error {
            BufferError::Io(error) => return error,
            BufferError::Truncated { .. } | BufferError::Unterminated { .. } => {
                io::ErrorKind::UnexpectedEof
            }
            BufferError::NoRoom { .. } => io::ErrorKind::WriteZero,
            BufferError::Encode(_) | BufferError::Unmappable { .. } => io::ErrorKind::InvalidInput,
            BufferError::Closed | BufferError::Dropped => io::ErrorKind::BrokenPipe,
            BufferError::Aborted(_) => io::ErrorKind::ConnectionAborted,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

/// Checks that `needed` bytes are among the `available` ones.
#[inline]
pub(super) fn require(needed: usize, available: usize) -> super::Result {
    if needed <= available {
        Ok(())
    } else {
        Err(BufferError::Truncated { missing: needed - available })
    }
}
