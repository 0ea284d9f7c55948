//! What can go wrong in decoding and encoding, and where.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::error::Error;
use core::fmt;

/// Bytes that are not a valid packet. It names the field and the byte offset.
///
/// ```
/// use eventwire::Packet;
///
/// #[derive(Packet, Debug)]
/// struct Publish {
///     id: u16,
///     topic: String,
/// }
///
/// let error = Publish::decode(b"\x00\x07\x02a\xff").unwrap_err();
/// assert_eq!(error.to_string(), "Publish.topic at byte 4: invalid UTF-8");
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct DecodeError(Box<(Path, usize, DecodeErrorKind, Detail, Later)>);

/// How many of the bytes that are missing belong to items after the one that was being read.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Later(usize);

/// What makes the message of a kind clearer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Detail {
    None,
    /// The terminator that did not come.
    Terminator(&'static [u8]),
    /// The enum's tags are written as text of this many bytes.
    Spelled(usize),
}

/// The reason for a [`DecodeError`].
///
/// ```
/// use eventwire::packet::{ByteOrder, DecodeErrorKind, Reader};
///
/// let error = Reader::new(&[1]).read::<u32>(ByteOrder::Big).unwrap_err();
/// assert_eq!(error.kind(), &DecodeErrorKind::Truncated { missing: 3 });
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecodeErrorKind {
    /// The input ends too soon. This is the only kind that more input could cure.
    Truncated {
        /// At least this many more bytes are needed.
        missing: usize,
    },
    /// A value runs past the end of a region whose length the input gave.
    Overrun {
        /// By at least this many bytes.
        bytes: usize,
    },
    /// Bytes are left after the packet, or at the end of a region.
    LeftOver {
        /// How many.
        bytes: usize,
    },
    /// Text is not UTF-8.
    InvalidUtf8,
    /// No variant of an enum, an `Option` or a `bool` has this tag.
    UnknownTag(i128),
    /// A count is negative or too large to compute.
    InvalidCount,
    /// A number is not a value of the field's type.
    OutOfRange,
    /// A magic value or fixed bits are not as declared.
    WrongMagic,
    /// A checksum does not match the bytes that it covers.
    WrongChecksum,
    /// A set or a map has a key twice.
    DuplicateKey,
    /// The value would take more memory than [`Limits::memory`](super::Limits::memory) allows.
    TooMuchMemory,
    /// The field's `assert`, given here, does not hold.
    Assertion(&'static str),
    /// Boxes and collections nest deeper than [`Limits::depth`](super::Limits::depth).
    TooDeep,
    /// More items take no bytes than [`Limits::empty_items`](super::Limits::empty_items) allows.
    TooManyEmptyItems,
    /// Offsets lead back to a value that is still being read.
    OffsetLoop,
    /// A conversion, an `assert` with a `message` or a hand-written decoder refused the bytes.
    Invalid(Cow<'static, str>),
}

impl DecodeError {
    #[cold]
    pub(crate) fn new(offset: usize, kind: DecodeErrorKind) -> Self {
        Self(Box::new((Path::default(), offset, kind, Detail::None, Later(0))))
    }

    /// The input or the region ends while `terminator` is awaited.
    #[cold]
    pub(crate) fn awaiting(mut self, terminator: &'static [u8]) -> Self {
        self.0.3 = Detail::Terminator(terminator);
        self
    }

    /// The terminator that did not come, if that is the fault.
    #[cfg(feature = "std")]
    pub(crate) fn terminator(&self) -> Option<&'static [u8]> {
        if let Detail::Terminator(terminator) = self.0.3 { Some(terminator) } else { None }
    }

    /// An unknown tag is shown as text of `len` bytes.
    #[cold]
    pub(super) fn spelled(mut self, len: usize) -> Self {
        self.0.3 = Detail::Spelled(len);
        self
    }

    #[cold]
    pub(super) fn at(mut self, offset: usize) -> Self {
        self.0.1 = offset;
        self
    }

    /// An error for a hand-written decoder: the value at `offset` is wrong, for `reason`.
    #[cold]
    pub fn invalid(offset: usize, reason: impl Into<Cow<'static, str>>) -> Self {
        Self::new(offset, DecodeErrorKind::Invalid(reason.into()))
    }

    /// For an error in one of `count` items: the later ones, of `min_len` bytes or more, are missing
    /// too. That spares a stream an attempt for each of them.
    #[cold]
    pub(super) fn among(mut self, count: usize, min_len: usize) -> Self {
        if let (path, _, DecodeErrorKind::Truncated { missing }, _, Later(added)) = &mut *self.0
            && let Some(Step::Item(index)) = path.steps.last()
        {
            let later = count.saturating_sub(index + 1);
            let all = missing.saturating_add(later.saturating_mul(min_len));
            *added += all - *missing;
            *missing = all;
        }
        self
    }

    /// How many of the missing bytes [`among`](Self::among) has added.
    #[cfg(feature = "std")]
    pub(crate) fn missing_later(&self) -> usize {
        self.0.4.0
    }

    /// How far into the input the fault is, in bytes.
    #[must_use]
    pub fn offset(&self) -> usize {
        self.0.1
    }

    /// What is wrong.
    #[must_use]
    pub fn kind(&self) -> &DecodeErrorKind {
        &self.0.2
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, offset, kind, detail, _) = &*self.0;
        let space = if path.is_empty() { "" } else { " " };
        write!(formatter, "{path}{space}at byte {offset}: {kind}")?;
        match (*detail, kind) {
            (Detail::Terminator(terminator), _) => {
                write!(formatter, ", without the terminator \"{}\"", terminator.escape_ascii())
            }
            (Detail::Spelled(len), DecodeErrorKind::UnknownTag(tag)) => {
                let (bytes, quote) = (tag.to_be_bytes(), if len == 1 { '\'' } else { '"' });
                write!(formatter, " ({quote}{}{quote})", bytes[16 - len..].escape_ascii())
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Display for DecodeErrorKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truncated { missing } => {
                write!(formatter, "the input ends {} too soon", Bytes(*missing))
            }
            Self::LeftOver { bytes } => write!(formatter, "{} left over", Bytes(*bytes)),
            Self::Overrun { bytes } => {
                write!(formatter, "runs {} past the length given for it", Bytes(*bytes))
            }
            Self::OutOfRange => formatter.write_str("the number is out of range"),
            Self::WrongMagic => formatter.write_str("wrong magic value or fixed bits"),
            Self::WrongChecksum => formatter.write_str("wrong checksum"),
            Self::DuplicateKey => formatter.write_str("a key appears twice"),
            Self::TooMuchMemory => formatter.write_str("takes more memory than the limit allows"),
            Self::InvalidUtf8 => formatter.write_str("invalid UTF-8"),
            Self::UnknownTag(tag) => write!(formatter, "unknown tag {tag}"),
            Self::InvalidCount => formatter.write_str("the count is negative or too large"),
            Self::Assertion(condition) => write!(formatter, "`{condition}` does not hold"),
            Self::TooDeep => formatter.write_str("nested deeper than the depth limit"),
            Self::OffsetLoop => formatter.write_str("the offsets form a loop"),
            Self::TooManyEmptyItems => formatter.write_str("too many items that take no bytes"),
            Self::Invalid(reason) => formatter.write_str(reason),
        }
    }
}

/// A value that does not fit its layout. It names the field.
///
/// ```
/// use eventwire::Packet;
///
/// #[derive(Packet)]
/// struct Flags {
///     #[packet(bits = 3)]
///     level: u8,
///     #[packet(bits = 5)]
///     channel: u8,
/// }
///
/// let error = Flags { level: 9, channel: 0 }.encode_to_vec().unwrap_err();
/// assert_eq!(error.to_string(), "Flags.level: the value does not fit in 3 bits");
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct EncodeError(Box<(Path, EncodeErrorKind)>);

/// The reason for an [`EncodeError`].
///
/// ```
/// use eventwire::packet::{EncodeError, EncodeErrorKind};
///
/// assert!(matches!(EncodeError::invalid("odd").kind(), EncodeErrorKind::Invalid(_)));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncodeErrorKind {
    /// A number is too large for its bit field.
    OutOfRange {
        /// The width of the field.
        bits: u32,
    },
    /// A string or a collection is too long for its length prefix.
    TooLong {
        /// Its length.
        len: usize,
        /// The width of the prefix.
        bits: u32,
    },
    /// A string or a collection is not as long as its `count` or `byte_count` says.
    WrongCount {
        /// Its length.
        len: usize,
        /// What the expression gives, unless that is negative or too large.
        count: Option<usize>,
    },
    /// A variant would be written with this tag, which does not select it.
    WrongTag(i128),
    /// The slice is too short.
    NoRoom {
        /// The length of the whole packet.
        needed: usize,
    },
    /// The field's `assert`, given here, does not hold.
    Assertion(&'static str),
    /// The value nests deeper than [`Limits::encode_depth`](super::Limits::encode_depth) allows.
    TooDeep,
    /// The value could not be read back, or was refused, for this reason.
    Invalid(Cow<'static, str>),
}

impl EncodeError {
    #[cold]
    pub(crate) fn new(kind: EncodeErrorKind) -> Self {
        Self(Box::new((Path::default(), kind)))
    }

    /// An error for a hand-written encoder: the value is wrong, for `reason`.
    #[cold]
    pub fn invalid(reason: impl Into<Cow<'static, str>>) -> Self {
        Self::new(EncodeErrorKind::Invalid(reason.into()))
    }

    /// What is wrong.
    #[must_use]
    pub fn kind(&self) -> &EncodeErrorKind {
        &self.0.1
    }
}

impl fmt::Display for EncodeError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, kind) = &*self.0;
        let colon = if path.is_empty() { "" } else { ": " };
        // How deep a value gets before the stack is spent differs between builds.
        let most = if *kind == EncodeErrorKind::TooDeep { 16 } else { Path::LONGEST };
        path.write_within(most, formatter)?;
        write!(formatter, "{colon}{kind}")
    }
}

impl fmt::Display for EncodeErrorKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfRange { bits } => write!(formatter, "the value does not fit in {bits} bits"),
            Self::TooLong { len, bits } => {
                write!(formatter, "a length of {len} does not fit in a prefix of {bits} bits")
            }
            Self::WrongCount { len, count: Some(count) } => {
                write!(formatter, "the length is {len}, but its count is {count}")
            }
            Self::WrongCount { len, count: None } => {
                write!(formatter, "the length is {len}, but its count is negative or too large")
            }
            Self::WrongTag(tag) => write!(formatter, "tag {tag} does not select this variant"),
            Self::NoRoom { needed } => {
                write!(formatter, "the output needs room for {}", Bytes(*needed))
            }
            Self::Assertion(condition) => write!(formatter, "`{condition}` does not hold"),
            Self::TooDeep => formatter.write_str("nested deeper than the limit for encoding"),
            Self::Invalid(reason) => formatter.write_str(reason),
        }
    }
}

macro_rules! located_error {
    ($error:ident) => {
        impl $error {
            /// The way from the outermost type to the field, such as `Message.names[2]`.
            #[must_use]
            pub fn path(&self) -> impl fmt::Display + '_ {
                &self.0.0
            }

            /// The error came from `step`, such as `.topic` or `::Publish.topic`, of the type `root`.
            #[doc(hidden)]
            #[cold]
            #[must_use]
            pub fn in_field(mut self, root: &'static str, step: &'static str) -> Self {
                self.0.0.root = root;
                self.0.0.steps.push(Step::Field(step));
                self
            }

            #[cold]
            pub(crate) fn in_item(mut self, index: usize) -> Self {
                self.0.0.root = "";
                self.0.0.steps.push(Step::Item(index));
                self
            }
        }

        impl fmt::Debug for $error {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(formatter, "{}({self})", stringify!($error))
            }
        }

        impl Error for $error {}
    };
}

located_error!(DecodeError);
located_error!(EncodeError);

#[derive(Clone, Default, PartialEq, Eq)]
struct Path {
    root: &'static str,
    /// Innermost first.
    steps: Vec<Step>,
}

#[derive(Clone, PartialEq, Eq)]
enum Step {
    Field(&'static str),
    Item(usize),
}

impl Path {
    /// Only an error about depth comes near this many steps, and its path repeats itself.
    const LONGEST: usize = 512;

    fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Writes the path, or only its start if it has over `most` steps.
    fn write_within(&self, most: usize, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.root)?;
        let shown = if self.steps.len() > most { 4 } else { self.steps.len() };
        self.steps.iter().rev().take(shown).try_for_each(|step| match step {
            Step::Field(field) => formatter.write_str(field),
            Step::Item(index) => write!(formatter, "[{index}]"),
        })?;
        match self.steps.len() - shown {
            0 => Ok(()),
            more => write!(formatter, " and {more} more steps"),
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_within(Self::LONGEST, formatter)
    }
}

struct Bytes(usize);

impl fmt::Display for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} byte{}", self.0, if self.0 == 1 { "" } else { "s" })
    }
}
