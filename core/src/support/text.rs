//! Strings built in `const fn`, for the messages of compile-time checks.

const CUT: &str = "...";

/// A string of at most `N` bytes. What does not fit is replaced by an ellipsis.
#[derive(Debug)]
pub struct Text<const N: usize> {
    bytes: [u8; N],
    len: usize,
    full: bool,
}

impl<const N: usize> Text<N> {
    pub(crate) const fn new() -> Self {
        Self { bytes: [0; N], len: 0, full: false }
    }

    /// Whether nothing has been written.
    #[must_use]
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// What has been written.
    #[must_use]
    pub const fn as_str(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => CUT,
        }
    }

    pub(crate) const fn push(&mut self, piece: &str) -> &mut Self {
        self.push_bytes(piece.as_bytes())
    }

    pub(crate) const fn push_number(&mut self, number: i128) -> &mut Self {
        if number < 0 {
            self.push("-");
        }
        let mut digits = [0; 39];
        let mut start = digits.len();
        let mut rest = number.unsigned_abs();
        while rest > 0 || start == digits.len() {
            start -= 1;
            digits[start] = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
        self.push_bytes(digits.split_at(start).1)
    }

    /// Pieces go in whole or not at all, which keeps the buffer valid UTF-8.
    const fn push_bytes(&mut self, mut piece: &[u8]) -> &mut Self {
        if self.full {
            return self;
        }
        if self.len + piece.len() + CUT.len() > N {
            self.full = true;
            piece = CUT.as_bytes();
        }
        let free = self.bytes.split_at_mut(self.len).1;
        free.split_at_mut(piece.len()).0.copy_from_slice(piece);
        self.len += piece.len();
        self
    }
}

#[cfg(test)]
mod tests {
    use super::Text;

    #[test]
    fn overflow_ends_in_an_ellipsis_and_splits_no_character() {
        assert_eq!(Text::<8>::new().push("né").push("éé").push("x").as_str(), "né...");
    }

    #[test]
    fn numbers_are_written_in_decimal() {
        for number in [0, 7, -40, i128::MAX, i128::MIN] {
            assert_eq!(Text::<64>::new().push_number(number).as_str(), number.to_string());
        }
    }
}
