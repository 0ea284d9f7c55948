//! What is known of a type's bytes at compile time.

use alloc::string::String;

use super::describe::Description;
use super::image::Image;

/// A type that has a [`WireLayout`].
///
/// ```
/// use eventwire::packet::HasLayout;
///
/// assert_eq!(<(u8, [u16; 3])>::LAYOUT.fixed_len(), Some(7));
/// assert_eq!(String::LAYOUT, <&str>::LAYOUT);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no packet layout",
    note = "derive `Packet` for it or for the type that it holds, or implement `HasLayout`, `Decode` and `Encode`"
)]
pub trait HasLayout {
    /// Decoders rely on its lengths: if they are wrong, valid input is refused.
    const LAYOUT: WireLayout;

    #[doc(hidden)]
    const IMAGE: Image<Self> = Image::NONE;

    /// The type's part of a schema.
    #[doc(hidden)]
    #[must_use]
    fn __describe() -> Description {
        Description::opaque::<Self>()
    }

    /// The value as an explanation shows it, if it has no fields.
    #[doc(hidden)]
    fn __show(&self) -> Option<String> {
        None
    }
}

/// The least length of a type's values, whether they all have that length, and a fingerprint.
///
/// ```
/// use eventwire::packet::WireLayout;
///
/// let line = WireLayout::fixed("sequence number", 2).then(WireLayout::at_least("line", 1));
/// assert_eq!((line.min_len(), line.fixed_len()), (3, None));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WireLayout {
    min_len: usize,
    fixed: bool,
    fingerprint: u64,
    ending: Ending,
    /// For an item of a bit stream, its width. Otherwise 0.
    bits: u32,
}

/// What every value of a type ends with, by which the next one can be found after a bad one.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Unknown,
    Bytes(&'static [u8]),
    /// LF, CR LF or CR.
    Line,
}

impl Ending {
    const fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Line, Self::Line) => self,
            (Self::Bytes(mut ours), Self::Bytes(mut theirs)) => loop {
                match (ours, theirs) {
                    ([], []) => break self,
                    ([a, x @ ..], [b, y @ ..]) if *a == *b => (ours, theirs) = (x, y),
                    _ => break Self::Unknown,
                }
            },
            _ => Self::Unknown,
        }
    }
}

impl WireLayout {
    /// Values of exactly `len` bytes. The fingerprint comes from `name`, so change it with the format.
    #[must_use]
    pub const fn fixed(name: &str, len: usize) -> Self {
        let fingerprint = 0xcbf2_9ce4_8422_2325;
        Self { min_len: len, fixed: true, fingerprint, ending: Ending::Unknown, bits: 0 }
            .noting(name)
            .numbered(len as i128)
    }

    /// Values of `len` bytes or more. The fingerprint comes from `name`.
    #[must_use]
    pub const fn at_least(name: &str, len: usize) -> Self {
        Self::fixed(name, len).or_longer()
    }

    /// This layout followed by `next`.
    #[must_use]
    pub const fn then(self, next: Self) -> Self {
        let min_len = self.min_len.saturating_add(next.min_len);
        let ending = if next.fixed && next.min_len == 0 { self.ending } else { next.ending };
        Self { min_len, fixed: self.fixed && next.fixed, ending, bits: 0, ..self }.holding(next)
    }

    /// No value takes fewer bytes than this.
    #[must_use]
    pub const fn min_len(self) -> usize {
        self.min_len
    }

    /// The length of every value, if they all have the same.
    #[must_use]
    pub const fn fixed_len(self) -> Option<usize> {
        if self.fixed { Some(self.min_len) } else { None }
    }

    /// A hash of the fields' order, layouts and options, and of the tags, but not of any name.
    ///
    /// It is the same in every build and on every target. It detects accidents, not forgery.
    #[must_use]
    pub const fn fingerprint(self) -> u64 {
        self.fingerprint
    }

    /// 64-bit FNV-1a.
    const fn hashing(mut self, mut bytes: &[u8]) -> Self {
        while let [byte, rest @ ..] = bytes {
            self.fingerprint = (self.fingerprint ^ *byte as u64).wrapping_mul(0x100_0000_01b3);
            bytes = rest;
        }
        self
    }
}

/// For generated code.
#[doc(hidden)]
impl WireLayout {
    /// The same lengths, with `text` in the fingerprint.
    #[must_use]
    pub const fn noting(self, text: &str) -> Self {
        self.hashing(text.as_bytes()).hashing(&[0xff])
    }

    #[must_use]
    pub const fn ending(self) -> Ending {
        self.ending
    }

    /// The same fingerprint, for values that all have this ending.
    #[must_use]
    pub const fn ending_in(self, ending: Ending) -> Self {
        if matches!(ending, Ending::Bytes([])) { self } else { Self { ending, ..self } }
    }

    /// An item of a bit stream. The stream counts the bytes.
    pub(super) const fn narrow(name: &str, bits: u32) -> Self {
        Self { bits, ..Self::fixed(name, 0) }.numbered(bits as i128)
    }

    pub(super) const fn bits(self) -> u32 {
        self.bits
    }

    #[must_use]
    pub const fn numbered(self, number: i128) -> Self {
        self.hashing(&number.to_be_bytes())
    }

    /// The same lengths, with `part` in the fingerprint.
    #[must_use]
    pub const fn holding(self, part: Self) -> Self {
        self.hashing(&part.fingerprint.to_be_bytes())
    }

    #[must_use]
    pub const fn or(self, other: Self) -> Self {
        let fixed = self.fixed && other.fixed && self.min_len == other.min_len;
        let min_len = if self.min_len < other.min_len { self.min_len } else { other.min_len };
        Self { min_len, fixed, ending: self.ending.or(other.ending), ..self }
            .noting("or")
            .holding(other)
    }

    #[must_use]
    pub const fn or_longer(self) -> Self {
        Self { fixed: false, ending: Ending::Unknown, ..self }.noting("or longer")
    }

    #[must_use]
    pub const fn or_absent(self) -> Self {
        Self { min_len: 0, fixed: false, ending: Ending::Unknown, ..self }.noting("or absent")
    }

    #[must_use]
    pub const fn times(self, count: usize) -> Self {
        Self { min_len: self.min_len.saturating_mul(count), ..self }.numbered(count as i128)
    }

    #[must_use]
    pub const fn aligned(self, to: usize) -> Self {
        Self { min_len: self.min_len.next_multiple_of(to), ending: Ending::Unknown, ..self }
            .noting("align")
            .numbered(to as i128)
    }
}
