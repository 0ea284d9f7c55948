//! UTF-8 validation. The `web logs` benchmarks justify the `unsafe`.

#![expect(unsafe_code)]

use alloc::string::String;

/// `is_ascii` covers less than this; longer text goes to the vector validator.
const LONG: usize = 64;

/// The text, or how many of the bytes are valid.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn validate(bytes: &[u8]) -> Result<&str, usize> {
    if bytes.len() < LONG && is_ascii(bytes) {
        // SAFETY: ASCII is valid UTF-8.
        return Ok(unsafe { str::from_utf8_unchecked(bytes) });
    }
    validate_in_full(bytes)
}

fn validate_in_full(bytes: &[u8]) -> Result<&str, usize> {
    simdutf8::compat::from_utf8(bytes).map_err(|error| error.valid_up_to())
}

/// Four overlapping loads cover a whole range of lengths, so that no loop depends on the length.
#[cfg_attr(not(debug_assertions), inline(always))]
fn is_ascii(bytes: &[u8]) -> bool {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn covered<const N: usize>(bytes: &[u8], middle: usize) -> bool {
        let last = bytes.len() - N;
        let mut all = [0; N];
        for at in [0, middle, last - middle, last] {
            all.iter_mut().zip(&bytes[at..at + N]).for_each(|(all, byte)| *all |= byte);
        }
        let mut word = [0; 16];
        word[..N].copy_from_slice(&all);
        u128::from_ne_bytes(word) & u128::from_ne_bytes([0x80; 16]) == 0
    }

    match bytes.len() {
        len @ 16.. => covered::<16>(bytes, len / 32 * 16),
        len @ 4.. => covered::<4>(bytes, len / 8 * 4),
        len @ 1.. => covered::<1>(bytes, len / 2),
        0 => true,
    }
}

/// ASCII that is checked and copied as one word, so that no branch depends on its length.
#[derive(Clone, Copy)]
pub(crate) struct Short {
    /// Zero after the text, so that a neighbouring secret is not copied with it.
    word: u128,
    len: usize,
}

impl Short {
    pub(crate) const LONGEST: usize = 16;

    /// The first `len` bytes, if they qualify and `bytes` has a whole word.
    #[inline]
    pub(crate) fn at_front_of(bytes: &[u8], len: usize) -> Option<Self> {
        if !(1..=Self::LONGEST).contains(&len) {
            return None;
        }
        let word = u128::from_le_bytes(*bytes.first_chunk()?) & u128::MAX >> (128 - 8 * len);
        (word & u128::from_ne_bytes([0x80; 16]) == 0).then_some(Self { word, len })
    }

    #[inline]
    pub(crate) fn assign_to(self, text: &mut String) {
        text.clear();
        // SAFETY: every byte of the word is ASCII, so every prefix of it is valid UTF-8.
        let bytes = unsafe { text.as_mut_vec() };
        bytes.extend_from_slice(&self.word.to_le_bytes());
        bytes.truncate(self.len);
    }
}

#[cfg(test)]
mod tests {
    use super::{LONG, Short, String, validate};

    #[test]
    fn short_text_ends_at_its_length_and_is_all_ascii() {
        for (len, stray) in (0..20).flat_map(|len| (0..20).map(move |stray| (len, stray))) {
            let (mut bytes, mut text) = (*b"abcdefghijklmnopqrst", String::from("earlier"));
            bytes[stray] = 0x80;
            let short = Short::at_front_of(&bytes, len);
            assert_eq!(short.is_some(), (1..=16).contains(&len) && stray >= len);
            if let Some(short) = short {
                short.assign_to(&mut text);
                assert_eq!(text.as_bytes(), &bytes[..len]);
            }
        }
    }

    #[test]
    fn a_stray_byte_is_found_at_every_place_in_every_length() {
        for len in 0..LONG + 20 {
            let mut bytes = alloc::vec![b'a'; len];
            assert_eq!(validate(&bytes).map(str::len), Ok(len));
            for at in 0..len {
                bytes[at] = 0x80;
                assert_eq!(validate(&bytes), Err(at));
                bytes[at] = b'a';
            }
        }
    }
}
