//! What is known of a type's bytes at compile time.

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
    note = "derive `Packet` for it, or implement `HasLayout`, `Decode` and `Encode`"
)]
pub trait HasLayout {
    /// Decoders rely on its lengths: if they are wrong, valid input is refused.
    const LAYOUT: WireLayout;

    #[doc(hidden)]
    const IMAGE: Image<Self> = Image::NONE;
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
}

impl WireLayout {
    /// Values of exactly `len` bytes. The fingerprint comes from `name`, so change it with the format.
    #[must_use]
    pub const fn fixed(name: &str, len: usize) -> Self {
        Self { min_len: len, fixed: true, fingerprint: 0xcbf2_9ce4_8422_2325 }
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
        Self { min_len, fixed: self.fixed && next.fixed, ..self }.holding(next)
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
        Self { min_len, fixed, ..self }.noting("or").holding(other)
    }

    #[must_use]
    pub const fn or_longer(self) -> Self {
        Self { fixed: false, ..self }.noting("or longer")
    }

    #[must_use]
    pub const fn or_absent(self) -> Self {
        Self { min_len: 0, fixed: false, ..self }.noting("or absent")
    }

    #[must_use]
    pub const fn times(self, count: usize) -> Self {
        Self { min_len: self.min_len.saturating_mul(count), ..self }.numbered(count as i128)
    }

    #[must_use]
    pub const fn aligned(self, to: usize) -> Self {
        Self { min_len: self.min_len.next_multiple_of(to), ..self }
            .noting("align")
            .numbered(to as i128)
    }
}
